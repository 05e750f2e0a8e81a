"""The page, in real Chromium."""

import re
from urllib.parse import quote

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from samples import AWKWARD, FALLS, changed, quoted, result_of

pytestmark = pytest.mark.needs("chromium")
LINES = "#figures:not(.old) .scatterlayer .js-line"
WARNED_TWICE = """steps: 4 x 1 clusters
sampling: cross-sectional
size: 344
outcome: binary, risk 0.2
effect: odds ratio 0.5
components: cluster 0.1
analysis: bonferroni
"""


def field(page, label):
    return page.get_by_label(label, exact=True)


def shows_power_of(page, text):
    expect(page.locator("#power")).to_have_text(f"Power {result_of(text).power:.1%}")


def test_the_form_writes_the_text_and_keeps_what_was_typed(visit):
    page = visit()
    editor = page.locator("#text")
    editor.fill(editor.input_value().replace("icc 0.05", "icc 0.07  # from the pilot"))
    page.get_by_label("Design", exact=True).select_option("stepped-wedge")
    field(page, "Clusters at each step").fill("2")
    field(page, "Standard deviation").focus()
    page.keyboard.press("Control+A")
    page.keyboard.type("12.5")
    meant = (
        "steps: 4 x 2 clusters\nsampling: cross-sectional\nsize: 20\noutcome: continuous, sd 12.5\n"
    )
    shows_power_of(page, meant + "effect: 4\ncorrelation: icc 0.07, cac 0.8")
    expect(page.locator(LINES)).to_have_count(3)
    expect(page.locator("#check")).to_contain_text("simulated trials")
    page.reload()
    expect(editor).to_have_value(re.compile("sd 12.5.*# from the pilot", re.DOTALL))


def retype(page, label, keys):
    field(page, label).focus()
    page.keyboard.press("Control+A")
    page.keyboard.type(keys)


@pytest.mark.parametrize(
    ("label", "first", "rest", "mended", "old", "new"),
    [
        ("Intracluster correlation (ICC)", "0", ",02", "0.02", "icc 0.1", "icc 0.02"),
        ("Cluster size", "1", ",000", "1000", "size: 5", "size: 1000"),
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
    expect(field(page, label)).to_have_value(first + rest)
    for answer in ("#power", "#paragraph", "#word"):
        expect(page.locator(answer)).to_be_hidden()
    retype(page, label, mended)
    expect(page.locator("#text")).to_have_value(FALLS.replace(old, new))
    expect(page.locator("#power")).to_be_visible()


@pytest.mark.parametrize("typed", ["", "7", "7,5"])
def test_a_link_replaces_the_number_under_the_cursor(visit, typed):
    page, linked = visit(FALLS), changed(FALLS, "size: 9")
    retype(page, "Cluster size", typed)
    page.evaluate("hash => { location.hash = hash; }", f"#trial={quote(linked)}")
    shows_power_of(page, linked)
    expect(field(page, "Cluster size")).to_be_focused()
    expect(field(page, "Cluster size")).to_have_value("9")
    expect(page.locator("#power")).to_be_visible()


def test_a_link_that_comes_as_the_page_saves_an_edit_is_opened(visit):
    page, linked = visit(FALLS), changed(FALLS, "size: 9")
    # The pause after an edit ends between the link's arrival and the browser's word of it.
    page.evaluate(
        """hash => {
            const wait = window.setTimeout, waiting = [];
            window.setTimeout = (action, _, ...more) => waiting.push(() => action.call(window, ...more));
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
    expect(page.locator("#editor [data-line='6'] .has-error")).to_have_text("10")
    page.locator("#fields").get_by_role("button", name="Write `10%`").press("Enter")
    shows_power_of(page, FALLS)
    expect(page.locator(LINES)).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_each_reading_is_one_click_and_a_fix_can_add_a_line(visit):
    typed = FALLS.replace("size: 5", "size: 1,500").replace("effect: 5", "effect: 5, alpha 1%")
    page = visit(typed, width=360)
    titles = ["Write `1500`", "Write `1.500`", "Write `analysis: alpha 1%` on a line of its own"]
    expect(page.locator("#problems .fixes button")).to_have_text(titles)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.locator("#problems").get_by_role("button", name=titles[1]).click()
    expect(page.locator("#problems .fixes button")).to_have_count(1)
    page.locator("#problems").get_by_role("button", name=titles[2]).click()
    expect(page.locator("#text")).to_have_value(
        typed.replace("1,500", "1.500").replace(", alpha", "\nanalysis: alpha")
    )
    shows_power_of(page, changed(FALLS, "size: 1.5", "alpha: 0.01"))


def test_a_visitor_reads_only_their_own_uploads(visit, write):
    rows = "".join(f"{name},30,{size}\n" for size, name in enumerate("abcdef", 4))
    sizes = write(f"home,beds,eligible\n{rows}", "sizes.csv")
    page = visit(FALLS)
    field(page, "Upload cluster sizes").set_input_files(sizes)
    field(page, "Read the column").select_option("eligible")
    expect(page.locator(".preview .read")).to_have_text([*"45678"])
    expect(page.locator(".preview > p")).to_contain_text("gives the sizes in C2:C7")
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
    page.get_by_role("button", name="Simulate", exact=True).click()
    expect(page.locator("#progress")).to_have_attribute("value", re.compile("0"))
    shows_power_of(visit(FALLS), FALLS)
    page.get_by_role("button", name="Stop").click()
    page.locator("#text").fill(FALLS)
    page.get_by_role("button", name="Simulate", exact=True).click()
    expect(page.locator("#check")).to_contain_text("10,000 simulated trials")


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
    expect(page.locator("#check")).not_to_contain_text("Checking")
    expect(page.locator(LINES)).to_have_count(3)
    expect(page.locator(".warnings li")).to_have_count(0)


def test_downloads_and_text_that_stays_text(visit):
    name = AWKWARD + "<img src=x onerror=alert(1)>"
    text = FALLS.replace("outcome:", f"outcome {quoted(name)}:")
    page = visit(text)
    expect(page.locator("#paragraph")).to_contain_text(name)
    expect(page.locator("#details")).to_contain_text(name)
    expect(page.locator(LINES)).to_have_count(3)
    for button, start in (
        ("Download .trial", text.encode()),
        ("Save data", b"clusters,icc,power"),
        ("Save PNG", b"\x89PNG"),
        ("Save SVG", b"<svg"),
        ("R script", b"#"),
        ("Word report", b"PK"),
    ):
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=button).click()
        assert download.value.path().read_bytes().startswith(start)


def test_arrowing_through_the_designs_loses_nothing(visit):
    page = visit()
    numbers = {
        "Clusters in each arm": "23",
        "Cluster size": "47",
        "Intracluster correlation (ICC)": "0.013",
    }
    for label, number in numbers.items():
        retype(page, label, number)
    expect(page.locator("#text")).to_have_value(re.compile("icc 0.013"))
    before = page.locator("#text").input_value()
    field(page, "Design").focus()
    for _ in range(6):
        page.keyboard.press("ArrowDown")
    expect(page.locator("#text")).to_have_value(re.compile("100 people"))
    expect(page.locator("#notice")).to_contain_text("size: 47")
    page.reload()
    field(page, "Design").focus()
    for _ in range(6):
        page.keyboard.press("ArrowUp")
    expect(page.locator("#text")).to_have_value(before)
    expect(page.locator(".example label")).to_have_text(
        ["Standard deviation", "Difference to detect"]
    )


def test_undo_goes_by_edits(visit):
    page, editor = visit(FALLS), "#text"
    page.get_by_role("button", name="More: unequal sizes").click()
    for label, keys in (("Cluster size", "125"), ("CV of the sizes", "0.35")):
        field(page, label).focus()
        page.keyboard.press("Control+A")
        page.keyboard.type(keys, delay=250)
    expect(page.locator(editor)).to_have_value(FALLS.replace("size: 5", "size: 125, cv 0.35"))
    page.keyboard.press("Control+Z")
    expect(page.locator(editor)).to_have_value(FALLS.replace("size: 5", "size: 125"))
    expect(field(page, "CV of the sizes")).to_have_value("")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator(editor)).to_have_value(FALLS)
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    page.get_by_role("button", name="Redo").click()
    expect(field(page, "Cluster size")).to_have_value("125")


def test_a_chart_can_be_hovered_and_its_axes_chosen(visit):
    name = "<b>wards</b>"
    page = visit(changed(FALLS, f"nouns: people {quoted(name)}"))
    expect(page.locator(LINES)).to_have_count(3)
    page.get_by_role("combobox", name="Against").select_option("size")
    page.get_by_role("combobox", name="A line for each").select_option("none")
    expect(page.locator(LINES)).to_have_count(1)
    expect(page.locator("#chart .xtitle")).to_contain_text(name)
    page.locator("#chart .trace").last.locator(".point").hover(force=True)
    expect(page.locator("#chart .hovertext")).to_contain_text("Power: 75.3%")


def test_there_is_one_answer_at_a_time(visit):
    page = visit(changed(WARNED_TWICE, "analysis:"))
    by_formula = [page.inner_text(part) for part in ("#power", "#paragraph")]
    page.get_by_role("button", name="Simulate", exact=True).click()
    expect(page.locator("#check")).to_contain_text("10,000 simulated trials")
    assert all(page.inner_text(part) not in by_formula for part in ("#power", "#paragraph"))
    expect(page.locator("#caption")).to_contain_text("by simulation")
    with page.expect_download(timeout=240_000) as download:
        page.get_by_role("button", name="HTML report").click()
    figure = page.inner_text("#power").removeprefix("Power ")
    assert f"The trial has {figure} power" in download.value.path().read_text()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save SVG").click()
    assert "The ring is the plan, by simulation." in download.value.path().read_text()
    page.get_by_role("button", name="Back to the formula").click()
    expect(page.locator("#power")).to_have_text(by_formula[0])


def test_the_gallery_the_panels_and_a_file_of_ones_own(visit, write):
    page = visit()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("tab", name="Examples").click()
    page.get_by_role("link", name="Why does another figure differ?").click()
    expect(page.locator("#power")).to_have_text("10 clusters in each arm")
    page.get_by_role("button", name="Copy the paragraph").click()
    expect(page.locator("#notice")).to_contain_text("is copied")
    assert page.evaluate("navigator.clipboard.readText()").startswith(
        "We will randomize 20 clusters"
    )
    page.get_by_role("tab", name="Compare").click()
    expect(page.locator("#compare")).to_contain_text("Reproduced by")
    field(page, "Reported clusters").fill("33")
    expect(page.locator("#compare")).to_contain_text("taken as 33 clusters")
    page.locator("#opened").set_input_files(write(FALLS.encode("utf-16")))
    shows_power_of(page, FALLS)
    page.get_by_role("tab", name="What if").click()
    expect(page.locator("#what_if tr").nth(1)).to_contain_text("75.3%")
    page.get_by_role("button", name="More: choose").click()
    field(page, "Standard deviation: values").fill("4, 6")
    wider = result_of(FALLS.replace("sd 5", "sd 6")).power
    expect(page.locator("#scenarios tr").nth(2)).to_have_text(f"6{wider:.1%}")


def test_back_leaves_a_worked_trial_for_ones_own(visit):
    page = visit(FALLS)
    page.get_by_role("tab", name="Examples").click()
    page.get_by_role("link", name="Why does another figure differ?").click()
    expect(page.locator("#power")).to_have_text("10 clusters in each arm")
    page.go_back()
    shows_power_of(page, FALLS)


def test_what_is_taken_away_comes_with_a_reminder_of_the_examples(visit):
    page = visit()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    expect(page.locator("#examples")).to_contain_text("5 entries")
    page.get_by_role("button", name="Copy the paragraph").click()
    expect(page.locator("#notice")).to_contain_text("5 entries are still our examples")
    with page.expect_download():
        page.get_by_role("button", name="R script").click()
    expect(page.locator("#aside")).to_contain_text("It rests on our examples")


def test_what_no_longer_applies_is_listed_by_the_answer(visit):
    page = visit(FALLS)
    field(page, "Design").select_option("parallel")
    expect(page.locator("#idle")).to_contain_text("iac 0.6")
    field(page, "Design").select_option("stepped-wedge")
    expect(page.locator("#idle")).to_be_hidden()


def test_a_grid_that_is_cut_says_so(visit):
    page = visit(changed(FALLS, "steps: 12 x 1 clusters"), width=390)
    expect(page.get_by_text("Scroll sideways for all 13 periods.")).to_be_visible()
    field(page, "Steps").fill("3")
    expect(page.get_by_text("Scroll sideways for all 4 periods.")).to_be_attached()
    expect(page.get_by_text("Scroll sideways")).to_be_hidden()


def test_on_a_phone_the_answer_stays_in_view_and_the_chart_can_be_read(visit):
    page = visit(FALLS, width=390)
    expect(page.locator(LINES)).to_have_count(3)
    for part in (field(page, "Significance level"), page.locator("#chart"), page.locator("#share")):
        part.scroll_into_view_if_needed()
        expect(page.locator("#power")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#chart .xtick text").first.bounding_box()["height"] >= 13
    assert page.locator("#chart .nsewdrag").bounding_box()["width"] >= 250


@pytest.mark.parametrize("width", [1440, 390])
def test_no_rule_of_accessibility_is_broken(visit, width):
    page = visit(changed(WARNED_TWICE, "vary size: [10, 20]"), width)
    page.locator("#text").press("Tab")
    expect(page.locator("#text")).not_to_be_focused()
    field(page, "Design").select_option("staircase")
    expect(page.locator("#grid")).to_contain_text("Remove period")
    expect(page.locator("#figures:not(.old) .js-line")).not_to_have_count(0)
    for toggle in page.locator("#form .more:visible").all()[::-1]:
        toggle.click()
    faults = []
    for tab in ("What if", "Compare", "Assumptions", "Answer", "Examples", "Language"):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(".old:visible, .stale")).to_have_count(0)
        found = Axe().run(page, options={"preload": False}).response["violations"]
        faults += [(tab, each["id"], each["nodes"][0]["html"][:150]) for each in found]
    assert faults == []
