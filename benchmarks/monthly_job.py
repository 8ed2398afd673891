"""Time and memory of `factormodel run`, beside a process that only reads the files with pandas."""

import tempfile

import pandas as pd
from common import arguments, markdown, process

PEER = """
import pathlib, sys, pandas
for path in pathlib.Path(sys.argv[1]).rglob("*.csv"):
    pandas.read_csv(path, names=range(12), dtype=str)
"""


def main() -> None:
    args = arguments(__doc__, "holds market/ and holdings/", date="2023-12-29")
    market, books = args.folder / "market", args.folder / "holdings"
    job = ["-m", "factormodel", "run", "--as-of", args.date, "--out", "report.xlsx"]
    job += [
        word for name in ("crypto", "factors", "assets") for word in (f"--{name}", market / name)
    ]
    job += ["--holdings", books / "endowment.csv", "--benchmark", books / "policy.csv"]
    with tempfile.TemporaryDirectory() as folder:
        rows = {
            "pandas reads the files": process(["-c", PEER, market], folder),
            "factormodel run": process(job, folder),
        }
    table = pd.DataFrame(rows, ["Seconds", "Peak MB"]).T.rename_axis("Work")
    table["Time over the peer's"] = table["Seconds"] / table["Seconds"].iloc[0]
    print(markdown(table, 1))


if __name__ == "__main__":
    main()
