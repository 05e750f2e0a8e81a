"""Real Chromium, and a server that the tests start on this machine."""

import re
import shutil
import subprocess
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright
from samples import COMMAND

expect.set_options(timeout=90_000)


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

    def opened(text=None, width=1440):
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.set_default_timeout(90_000)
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
