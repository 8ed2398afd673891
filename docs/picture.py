"""Makes the manual's pictures from the demo. Needs LibreOffice, poppler, Chromium and the extra `test`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
FACTORMODEL = [sys.executable, "-m", "factormodel"]


def first_page(demo: Path) -> None:
    for command in (
        ["soffice", "--headless", "--convert-to", "pdf", "report.xlsx"],
        ["pdftoppm", "-f", "1", "-singlefile", "-r", "80", "-png", "report.pdf", DOCS / "summary"],
    ):
        subprocess.run(command, cwd=demo, check=True, capture_output=True)


def what_if_view(demo: Path) -> None:
    serve = [*FACTORMODEL, "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(serve, cwd=demo, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1366, "height": 800})
                page.goto(f"{server.stdout.readline().strip()}&view=whatif&set.BTC=9&fund=pro-rata")
                page.wait_for_selector("#slider", timeout=120_000)
                page.wait_for_selector("#measures")
                page.screenshot(path=DOCS / "page.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*FACTORMODEL, "demo"], cwd=folder, check=True, capture_output=True)
        first_page(Path(folder) / "demo")
        what_if_view(Path(folder) / "demo")
