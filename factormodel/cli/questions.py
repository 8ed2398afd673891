"""The commands that ask a stored model about a book."""

from typing import Annotated

from typer import Option

from factormodel.cli import options as flag
from factormodel.cli.output import print_json, warn


def risk(
    holdings: flag.HoldingsArgument = None,
    benchmark: flag.Benchmark = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    method: flag.Method = None,
    no_events: flag.NoEvents = False,
    calendar_days: Annotated[
        int | None, Option(help="Calendar days that the horizon spans: 3 for Friday to Monday.")
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Also sum by factor, or by this column.")
    ] = None,
    allow_uncovered: flag.Uncovered = False,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """A book's volatility, VaR and ES, and where they come from."""
    from factormodel.risk.engine import both_ways

    model, settings = flag.open_stored(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store
    )
    settings = flag.with_risk_flags(settings, confidence, horizon, method, allow_uncovered)
    source = flag.required(settings.inputs.holdings, "holdings", "Name the holdings file")
    market, total = both_ways(model, source, settings, settings.inputs.benchmark, calendar_days)
    shown = market if no_events else total
    groups = [column for column in by or [] if column.lower() != "factor"]
    for column in groups:
        shown.by(column)
    warn([*model.notes, *shown.notes])
    if json:
        other = {} if no_events else {"without_events": market}
        print_json({**shown.to_dict(), **other, "notes": [*model.notes, *shown.notes]})
        return
    from factormodel.reports import terminal
    from factormodel.reports.content import Block, Text
    from factormodel.reports.sheets import factors, positions, summary

    blocks: list[Block] = [Text(summary.subtitle(shown))]
    blocks += [summary.headline(market, None if no_events else total), summary.crypto_table(shown)]
    blocks += [positions.positions_table(shown, model.volatilities(), "Positions")]
    blocks += [positions.group_table(shown, column) for column in groups]
    if len(groups) < len(by or []):
        blocks.append(factors.factor_table(shown, model, "By factor"))
    terminal.show([*blocks, Text(positions.units(shown), "note")])
