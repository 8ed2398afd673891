"""Speed at full scale, on simulated data, beside a peer's and an earlier commit's in the same run.

skfolio is the peer for estimation, and must be installed. Run it in a clone, since the earlier commit
comes from `git archive`. GARCH refits and Vectors-at-Risk, which are timed on real prices, are
included when a data folder is given.
"""

import argparse
import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

import pandas as pd
import speed_cases as cases
from common import check_out, markdown, usage_of
from speed_cases import Timing

Result = TypeVar("Result")
CASES = (cases.estimation, cases.large_book, cases.vendor_assets, cases.reading, cases.mixed_book)
COMMANDS = {"--help": "import typer", "risk": "import pandas, pyarrow.parquet, scipy.special"}


def alone(work: Callable[[], Result], source: Path | None = None) -> Result:
    """In a new process, so that the peak memory is its own. It imports the package from `source`."""
    path = sys.path.copy()
    sys.path[:0] = [str(source)] if source else []
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(work).result()
    finally:
        sys.path[:] = path


def commands(source: Path | None) -> dict[str, Timing]:
    """On that version's own demo."""
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        usage_of(["-m", "factormodel", "demo", "demo"], folder, source)
        for command, peer in COMMANDS.items():
            ours, theirs = (
                min(usage_of(words, Path(folder, "demo"), source)[0] for _ in range(7))
                for words in (["-m", "factormodel", command], ["-c", peer])
            )
            rows[f"`factormodel {command}`"] = Timing(ours, f"`{peer}`", theirs)
    return rows


def measure(commit: str, earlier: Path, rounds: int) -> pd.DataFrame:
    """The two versions take turns, so that both meet the machine in the same state. The best counts."""
    now: dict[str, Timing] = {}
    then: dict[str, Timing] = {}
    runs = [*(partial(alone, case) for case in CASES), commands]
    for run, _, (best, source) in product(runs, range(rounds), [(now, None), (then, earlier)]):
        for work, timing in run(source).items():
            best[work] = min(best.get(work, timing), timing, key=attrgetter("seconds"))
    table = pd.DataFrame(now.values(), pd.Index(now, name="Work"))
    table.columns = pd.Index(["Seconds", "Peer", "Peer's seconds", "Peak MB"])
    table.loc[cases.ESTIMATION, "Peer's seconds"] = alone(cases.skfolio_seconds)
    table["Over the peer's"] = table["Seconds"] / table["Peer's seconds"]
    table[f"Over {commit}'s"] = table["Seconds"] / [then[work].seconds for work in now]
    table["Peak MB"] = table.pop("Peak MB").map("{:,.0f}".format, na_action="ignore")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds market/ and papers/")
    parser.add_argument("--commit", default="4d26b88", help="the earlier one")
    parser.add_argument("--rounds", type=int, default=3, help="turns that each version takes")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(markdown(measure(given.commit, check_out(given.commit, Path(folder)), given.rounds)))
    if given.folder:
        # Each new process imports this file, and the earlier commit lacks what that one imports.
        import tail_speed

        tail_speed.report(given.folder.resolve())


if __name__ == "__main__":
    main()
