"""The page, in real Chromium, against a server that the tests start on this machine."""

import http.client
import re
import shutil
import subprocess
from urllib.parse import quote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from samples import AWKWARD, COMMAND, FALLS, changed, quoted, result_of

pytestmark = pytest.mark.needs("chromium")
expect.set_options(timeout=90_000)
WARNED_TWICE = """steps: 4 x 1 clusters
sampling: cross-sectional
size: 344
outcome: binary, risk 0.2
effect: odds ratio 0.5
components: cluster 0.1
analysis: bonferroni
"""


@pytest.fixture(scope="module")
def address():
    with subprocess.Popen(
        [*COMMAND, "serve", "--port", "0", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as server:
        yield re.search(r"http://\S+", server.stdout.readline())[0]
        server.terminate()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(address, browser):
    pages, faults = [], []

    def opened(text=None, width=1400):
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on(
            "request",
            lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url),
        )
        page.goto(address + (f"#trial={quote(text)}" if text else ""))
        expect(page.locator("#power")).not_to_have_text("Starting...")
        pages.append(page)
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []


def shows_power_of(page, text):
    expect(page.locator("#power")).to_have_text(f"Power {result_of(text).power:.1%}")


def test_the_form_writes_the_text_and_keeps_what_was_typed(visit):
    page = visit()
    editor = page.locator("#text")
    editor.fill(editor.input_value().replace("icc 0.05", "icc 0.07  # from the pilot"))
    page.get_by_label("Design", exact=True).select_option("stepped-wedge")
    page.get_by_label("Clusters per step").fill("2")
    page.get_by_label("Standard deviation").focus()
    page.keyboard.press("Control+A")
    page.keyboard.type("12.5")
    meant = (
        "steps: 4 x 2 clusters\nsampling: cross-sectional\nsize: 20\noutcome: continuous, sd 12.5\n"
    )
    shows_power_of(page, meant + "effect: 4\ncorrelation: icc 0.07, cac 0.8")
    expect(page.locator("#figures img")).to_have_count(2)
    expect(page.locator("#check")).to_contain_text("simulated trials")
    page.reload()
    expect(editor).to_have_value(re.compile("sd 12.5.*# from the pilot", re.DOTALL))


def retype(page, label, keys):
    page.get_by_label(label).focus()
    page.keyboard.press("Control+A")
    page.keyboard.type(keys)


@pytest.mark.parametrize(
    ("label", "first", "rest", "mended", "old", "new"),
    [
        ("Intracluster", "0", ",02", "0.02", "icc 0.1", "icc 0.02"),
        ("People per", "1", ",000", "1000", "size: 5", "size: 1000"),
    ],
)
def test_a_field_that_cannot_be_read_says_so_and_has_no_answer(
    visit, label, first, rest, mended, old, new
):
    page = visit(FALLS)
    retype(page, label, first)
    expect(page.locator("#text")).not_to_have_value(FALLS)
    page.keyboard.type(rest)
    page.keyboard.press("Tab")
    expect(page.locator("#fields")).to_contain_text("cannot be read")
    expect(page.locator("#text")).to_have_value(FALLS)
    shows_power_of(page, FALLS)
    expect(page.get_by_label(label)).to_have_value(first + rest)
    for answer in ("#power", "#paragraph", "#word"):
        expect(page.locator(answer)).to_be_hidden()
    retype(page, label, mended)
    expect(page.locator("#text")).to_have_value(FALLS.replace(old, new))
    expect(page.locator("#power")).to_be_visible()


@pytest.mark.parametrize("typed", ["", "7", "7,5"])
def test_a_link_replaces_the_number_under_the_cursor(visit, typed):
    page, linked = visit(FALLS), changed(FALLS, "size: 9")
    retype(page, "People per", typed)
    page.evaluate("hash => { location.hash = hash; }", f"#trial={quote(linked)}")
    shows_power_of(page, linked)
    expect(page.get_by_label("People per")).to_be_focused()
    expect(page.get_by_label("People per")).to_have_value("9")
    expect(page.locator("#power")).to_be_visible()


def test_a_link_that_comes_as_the_page_saves_an_edit_is_opened(visit):
    page, linked = visit(FALLS), changed(FALLS, "size: 9")
    # The pause after an edit ends between the link's arrival and the browser's word of it.
    page.evaluate(
        """hash => {
            const wait = window.setTimeout, waiting = [];
            window.setTimeout = (action) => waiting.push(action);
            document.getElementById("text").dispatchEvent(new Event("input"));
            window.setTimeout = wait;
            location.hash = hash;
            for (const action of waiting) action();
        }""",
        f"#trial={quote(linked)}",
    )
    expect(page.locator("#text")).to_have_value(linked)
    shows_power_of(page, linked)
    page.reload()
    expect(page.locator("#text")).to_have_value(linked)


def test_an_error_is_at_its_line_and_one_key_fixes_it(visit):
    page = visit(FALLS.replace("icc 0.1", "icc 10"), width=360)
    expect(page.locator("#gutter .error")).to_have_text("6")
    page.get_by_role("button", name="Write `10%`").press("Enter")
    shows_power_of(page, FALLS)
    expect(page.locator("#figures img")).to_have_count(2)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_each_reading_is_one_click_and_a_fix_can_add_a_line(visit):
    typed = FALLS.replace("size: 5", "size: 1,500").replace("effect: 5", "effect: 5, alpha 1%")
    page = visit(typed, width=360)
    titles = ["Write `1500`", "Write `1.500`", "Write `analysis: alpha 1%` on a line of its own"]
    expect(page.locator("#problems .fixes button")).to_have_text(titles)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("button", name=titles[1]).click()
    expect(page.locator("#problems .fixes button")).to_have_count(1)
    page.get_by_role("button", name=titles[2]).click()
    expect(page.locator("#text")).to_have_value(
        typed.replace("1,500", "1.500").replace(", alpha", "\nanalysis: alpha")
    )
    shows_power_of(page, changed(FALLS, "size: 1.5", "alpha: 0.01"))


def test_a_visitor_reads_only_their_own_uploads(visit, write):
    sizes = write("4\n5\n6\n7\n8\n9\n", "sizes.csv")
    page = visit(FALLS)
    page.get_by_label("Upload cluster sizes").set_input_files(sizes)
    shows_power_of(page, changed(FALLS, "size: [4, 5, 6, 7, 8, 9]"))
    for name in ("sizes.csv", sizes, "../sizes.csv"):
        other = visit(changed(FALLS, f'size: from "{name}"'))
        expect(other.locator("#problems")).to_contain_text("not among your uploads")


def test_slow_work_runs_aside_and_can_be_stopped(visit):
    slow = changed(
        FALLS,
        "steps: 5 x 6 clusters",
        "size: 30",
        "outcome: binary, risk 0.3",
        "effect: odds ratio 0.8",
        "correlation:",
        "components: cluster 0.1, person 1",
    )
    page = visit(slow)
    page.get_by_role("button", name="Simulate").click()
    expect(page.locator("#progress")).to_have_attribute("value", re.compile("0"))
    shows_power_of(visit(FALLS), FALLS)
    page.get_by_role("button", name="Stop").click()
    page.locator("#text").fill(FALLS)
    page.get_by_role("button", name="Simulate").click()
    expect(page.locator("#aside")).to_contain_text("10,000 simulated trials")


def test_the_headline_and_the_paragraph_have_the_same_warnings(visit):
    page = visit(WARNED_TWICE)
    for after in ("#check", "#paragraph"):
        expect(page.locator(f"{after} + .warnings li")).to_contain_text(
            ["changes nothing", "simulated trials"]
        )
    with page.expect_download(timeout=120_000):
        page.get_by_role("button", name="R script").click()
    expect(page.locator("#aside")).to_contain_text("simulated trials")
    page.locator("#text").fill(changed(FALLS, "steps: 4 x 10 clusters"))
    expect(page.locator("#figures:not(.old) img")).to_have_count(2)
    expect(page.locator(".warnings li")).to_have_count(0)


def test_downloads_and_text_that_stays_text(visit):
    name = AWKWARD + "<img src=x onerror=alert(1)>"
    text = FALLS.replace("outcome:", f"outcome {quoted(name)}:")
    page = visit(text)
    expect(page.locator("#paragraph")).to_contain_text(name)
    expect(page.locator("#details")).to_contain_text(name)
    for button, start in (
        ("Download .trial", text.encode()),
        ("R script", b"#"),
        ("Word report", b"PK"),
    ):
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=button).click()
        assert download.value.path().read_bytes().startswith(start)


UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}
PROXIED = {"Origin": "https://trials.invalid:8443", "X-Forwarded-Host": "trials.invalid:8443"}


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/", {"Host": "elsewhere.invalid"}, 403),
        ("POST", "/", {}, 403),
        ("GET", "/websocket/", UPGRADE, 101),
        ("GET", "/websocket/", {**UPGRADE, "Origin": "http://elsewhere.invalid"}, 403),
        ("GET", "/websocket/", {**UPGRADE, **PROXIED}, 101),
        ("GET", "/websocket/", {**UPGRADE, **PROXIED, "Origin": "https://other.invalid"}, 403),
    ],
)
def test_other_sites_are_refused(address, method, path, headers, status):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request(method, path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()
