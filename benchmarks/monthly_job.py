"""Time and memory of `factormodel run`: a first run, and next month's, beside an earlier commit's.

Last month's files are made from this month's: they end a month sooner, and their adjusted closes
lack the latest dividend. Run it in a clone, since the earlier commit comes from `git archive`.
"""

import io
import re
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from common import arguments, markdown, usage_of

KINDS = ("crypto", "factors", "assets")
DATE = re.compile(r"(?:^|,)(\d{4})-?(\d\d)-?(\d\d)\b")
DIVIDEND = 0.004
FIRST, UNCACHED = "First run", "Next month, with --no-cache"


def write_market(source: Path, folder: Path, day: pd.Timestamp, scale: float = 1.0) -> None:
    """The files as they stood on that day, with adjusted closes times `scale`."""
    for kind in KINDS:
        (folder / kind).mkdir(parents=True, exist_ok=True)
        for file in (source / kind).glob("*.csv"):
            lines = [line for line in file.read_text().splitlines() if not is_after(line, day)]
            if kind != "crypto" and lines[0] == "Date,Close":
                lines[1:] = [rescaled(line, scale) for line in lines[1:]]
            (folder / kind / file.name).write_text("\n".join(lines) + "\n")


def is_after(line: str, day: pd.Timestamp) -> bool:
    date = DATE.search(line)
    return date is not None and tuple(map(int, date.groups())) > (day.year, day.month, day.day)


def rescaled(line: str, scale: float) -> str:
    """Rounded to single precision, as Yahoo's are, so that every return changes a little."""
    date, close = line.split(",")
    return f"{date},{float(np.float32(float(close) * scale))}"


def write_book(source: Path, target: Path, seed: int, new: str = "") -> None:
    """Every weight differs from one seed to the next."""
    weights = pd.read_csv(source, index_col="Asset")["Weight"]
    weights *= np.random.default_rng(seed).uniform(0.9, 1.1, len(weights))
    if new:
        weights[new] = 0.02
    (weights / weights.sum()).to_csv(target)


def check_out(commit: str, folder: Path) -> Path:
    """Laid out as its wheel is, so that the folder can go on Python's path."""
    clone = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", commit], cwd=clone, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"{clone} is not a clone with the commit {commit}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    for package in ("crypto", "mappings", "reports"):
        (folder / package).rename(folder / "factormodel" / package)
    return folder


def cells(workbook: bytes) -> list[Any]:
    sheets = openpyxl.load_workbook(io.BytesIO(workbook), read_only=True, data_only=True)
    return [cell for sheet in sheets for row in sheet.values for cell in row]


def largest_difference(ours: list[Any], theirs: list[Any]) -> float:
    """Among the numbers of two workbooks: relative or, for those under 0.01, as a share of that."""
    if len(ours) != len(theirs):
        raise SystemExit("The workbooks with and without the cache differ in size.")
    largest = 0.0
    for one, other in zip(ours, theirs, strict=True):
        if isinstance(one, int | float) and isinstance(other, int | float):
            largest = max(largest, abs(one - other) / max(abs(other), 0.01))
        elif one != other:
            print(f"With the cache: {one}\nWithout: {other}")
    return largest


def measure(data: Path, work: Path, day: pd.Timestamp, peer: str, repeats: int) -> None:
    book, month_before = data / "holdings" / "endowment.csv", day - pd.offsets.BMonthEnd()
    job = ["-m", "factormodel", "run", "--holdings", "book.csv", "--out", "report.xlsx"]
    job += [word for kind in KINDS for word in (f"--{kind}", kind)]
    job += ["--benchmark", data / "holdings" / "policy.csv", "--as-of"]

    def run(as_of: pd.Timestamp, store: Path | None, *flags: str, **options: Path) -> Any:
        shutil.rmtree(work / "models", ignore_errors=True)
        if store:
            shutil.copytree(store, work / "models")
        return usage_of([*job, f"{as_of:%Y-%m-%d}", *flags], work, **options)

    # These two runs also compile each version's kernels.
    write_market(data / "market", work, month_before, 1 / (1 - DIVIDEND))
    write_book(book, work / "book.csv", seed=0)
    earlier = check_out(peer, work / "peer")
    run(month_before, None, path=earlier)
    run(month_before, None)
    last_month = (work / "models").rename(work / "last month")

    write_market(data / "market", work, day)
    cases: dict[str, tuple[str, Path | None, list[str], dict[str, Path]]] = {
        f"First run of commit {peer}": ("", None, [], {"path": earlier}),
        FIRST: ("", None, [], {}),
        "Next month": ("", last_month, [], {}),
        "Next month, with an asset that was never held": ("AAPL", last_month, [], {}),
        UNCACHED: ("", last_month, ["--no-cache"], {}),
    }
    rows, workbooks = [], {}
    for _ in range(repeats):
        for name, (new, store, flags, options) in cases.items():
            write_book(book, work / "book.csv", seed=1, new=new)
            rows.append((name, *run(day, store, *flags, **options)))
            workbooks[name] = (work / "report.xlsx").read_bytes()

    table = pd.DataFrame(rows, columns=["Work", "Seconds", "CPU seconds", "Peak MB"])
    table = table.groupby("Work", sort=False).min()
    table["CPU over the peer's"] = table["CPU seconds"] / table["CPU seconds"].iloc[0]
    table["CPU over a first run's"] = table["CPU seconds"] / table.at[FIRST, "CPU seconds"]
    print(markdown(table.astype({"Peak MB": int}), 2))
    pair = [cells(workbooks[name]) for name in ("Next month", UNCACHED)]
    print(f"Largest difference in next month's workbook: {largest_difference(*pair):.0e}")
    size = sum(file.stat().st_size for file in (last_month / ".cache").iterdir())
    print(f"The cache after a first run: {size / 1e6:.0f} MB")


def main() -> None:
    options = {"date": "2023-12-29", "peer": "4d26b88", "repeats": 3}
    args = arguments(__doc__, "holds market/ and holdings/", **options)
    with tempfile.TemporaryDirectory() as work:
        measure(args.folder, Path(work), pd.Timestamp(args.date), args.peer, args.repeats)


if __name__ == "__main__":
    main()
