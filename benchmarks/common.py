"""What the benchmarks share: their arguments, timing, and Markdown tables."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import factormodel as fm


def arguments(description: str | None, folder: str, **extra: Any) -> argparse.Namespace:
    """A required folder of data, and an option for each keyword, with that default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=lambda text: Path(text).resolve(), help=folder)
    for name, default in extra.items():
        parser.add_argument(f"--{name}", default=default, type=type(default))
    return parser.parse_args()


def market_in(folder: Path) -> fm.Market:
    return fm.load_market(folder / "crypto", folder / "factors", folder / "assets")


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(words: list[Any], folder: Path | str) -> tuple[float, float]:
    """Seconds and peak megabytes of a new Python process."""
    elapsed, _, megabytes = usage_of(words, folder)
    return elapsed, megabytes


def usage_of(
    words: list[Any], folder: Path | str, path: Path | None = None
) -> tuple[float, float, float]:
    """Seconds, CPU seconds and peak megabytes of a new Python process, which imports from `path`."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | ({"PYTHONPATH": str(path)} if path else {})
    command = [sys.executable, *map(str, words)]
    child = subprocess.Popen(command, cwd=folder, env=environment, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: python {' '.join(map(str, words))}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def markdown(table: pd.DataFrame, digits: int = 3) -> str:
    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:.{digits}f}"
        return str(value)

    table = table.reset_index() if any(table.index.names) else table
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(text, row)) + " |" for row in rows) + "\n"
