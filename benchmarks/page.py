"""How soon the page answers an edit of a simulated 500-line book, beside `factormodel whatif`.

The time in the browser runs from the keystroke to the new figures in the page. It needs the extra
`test`, and Chromium on the PATH.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, process
from playwright.sync_api import Page, sync_playwright
from speed import simulated

import factormodel as fm

LINES, COINS, EDITS = 500, 50, 30
LIMITS = """
[[limits]]
measure = "es"
max = 0.05

[[limits]]
measure = "weight"
group = "crypto"
max = 0.2

[[limits]]
measure = "volatility_share"
group = "crypto"
max = 0.5
"""
TIMED_EDIT = """([field, text]) => new Promise((done) => {
    const input = document.getElementsByName(field)[0], start = performance.now();
    const swapped = ({detail}) => {
        if (detail.target.id !== "answer") return;
        document.removeEventListener("htmx:afterSwap", swapped);
        done((performance.now() - start) / 1000);
    };
    document.addEventListener("htmx:afterSwap", swapped);
    input.value = text;
    input.dispatchEvent(new Event("input", {bubbles: true}));
})"""


def write_book(folder: Path) -> None:
    """Coins and stocks, with a benchmark and three limits."""
    (coins, factors), random = simulated(COINS), np.random.default_rng(2)
    moves = factors.pct_change().fillna(0.0)
    exposures = random.normal(0, 0.1, (factors.shape[1], LINES - COINS))
    exposures[0] += 1
    returns = moves @ exposures + random.normal(0, 0.015, (len(moves), LINES - COINS))
    stocks = (100 * (1 + returns).cumprod()).add_prefix("S")
    fm.estimate(fm.load_market(coins, factors, stocks)).save(folder / "models")
    values = {**dict.fromkeys(coins, 1e6), **dict.fromkeys(stocks, 2e6), "Cash": 5e7}
    pd.Series(values, name="Market Value").to_csv(folder / "book.csv", index_label="Asset")
    policy = pd.Series(1 / stocks.shape[1], stocks.columns, name="Weight")
    policy.to_csv(folder / "policy.csv", index_label="Asset")
    inputs = '[inputs]\nholdings = "book.csv"\nbenchmark = "policy.csv"\n'
    (folder / "factormodel.toml").write_text(inputs + LIMITS)


def edits(page: Page, address: str, field: str) -> list[float]:
    page.goto(f"{address}&view=whatif&{field}=0.5")
    page.wait_for_selector("#slider", timeout=120_000)
    return [page.evaluate(TIMED_EDIT, [field, f"{1 + edit / 10}"]) for edit in range(EDITS)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        write_book(folder)
        command = ["-m", "factormodel", "whatif", "--set", "BTC=3%", "--json"]
        peer = min(process(command, folder)[0] for _ in range(3))
        serve = [sys.executable, "-m", "factormodel", "serve", "--no-browser", "--port", "0"]
        with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().strip()
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page()
                times = {
                    "A coin's weight": edits(page, address, "set.BTC"),
                    "A stock's, paid for pro rata": edits(
                        page, f"{address}&fund=pro-rata", "set.S7"
                    ),
                    "A new future's": edits(page, address, "set.BTC-PERPETUAL"),
                }
            finally:
                server.terminate()
    table = pd.DataFrame(
        {"Median, seconds": {edit: np.median(each) for edit, each in times.items()}}
    )
    table["Slowest"] = [max(each) for each in times.values()]
    table["`whatif`'s seconds"] = peer
    table["Median over `whatif`'s"] = table["Median, seconds"] / peer
    print(markdown(table.rename_axis("Edit")))


if __name__ == "__main__":
    main()
