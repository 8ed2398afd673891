"""`factormodel export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.cli import flags as flag
from factormodel.cli.output import print_json, say, warn


def export(
    folder: Annotated[Path, Argument(help="Where to write the three tables.")] = Path("export"),
    format: Annotated[str, Option(help="The files' format: csv, parquet or xlsx.")] = "csv",
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.xlsx", help="Write one workbook instead.")
    ] = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Write the joint model for an optimiser: exposures, factor covariance and specific risk."""
    from factormodel.cli import parsing
    from factormodel.reports import export as exporting

    model, _ = parsing.stored_model(config, as_of, store=store)
    warn(model.notes)
    if out:
        from factormodel.reports.sheets.factors import model_sheets
        from factormodel.reports.workbook import write_sheets

        paths = [write_sheets(model_sheets(exporting.model_tables(model)), out)]
    else:
        paths = exporting.export(model, folder, format)
    files = list(map(str, paths))
    say(f"Wrote {', '.join(files)}, in annual fractions")
    if json:
        print_json({"as_of": model.as_of, "files": files, "units": "annual fractions"})
