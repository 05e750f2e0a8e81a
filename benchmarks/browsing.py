"""Time the web page in Chromium."""

import re
import shutil
import subprocess
from urllib.parse import quote

from playwright.sync_api import sync_playwright

# Timed in the page, from the input event until the new power is shown.
EDIT = """(text) => new Promise((done) => {
  const editor = document.getElementById("text"), start = performance.now();
  new MutationObserver(() => done((performance.now() - start) / 1000))
    .observe(document.getElementById("power"), { childList: true });
  editor.value = text;
  editor.dispatchEvent(new Event("input"));
})"""


def seconds_for_edits(command: str, text: str) -> list[float]:
    """Each edit follows the last at once, while its chart is still being drawn."""
    words = [command, "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(
                    executable_path=shutil.which("chromium")
                ).new_page()
                page.goto(f"{address}#trial={quote(text)}")
                page.wait_for_selector("#chart .js-line", state="attached", timeout=90_000)
                return [
                    page.evaluate(EDIT, text.replace("size: 100", f"size: {n}"))
                    for n in range(20, 35)
                ]
        finally:
            server.terminate()
