"""Files, folders and DataFrames joined into a Market."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.settings import Settings
from factormodel.data.dates import is_stamp
from factormodel.data.grid import Grid, data_files, fits, read_grids
from factormodel.data.market import Market, with_levels_as_changes
from factormodel.data.prices.columns import coin_name
from factormodel.data.prices.frames import frame_panels
from factormodel.data.prices.joining import Remark, one_source_each, side_by_side
from factormodel.data.prices.series import Panel, Role
from factormodel.data.prices.tables import read_panels
from factormodel.data.vendor import read_host
from factormodel.mappings.host import HostModel
from factormodel.support.errors import InputError, listing, suggestion
from factormodel.support.tickers import coin_ticker, is_cash

OneSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Sequence[OneSource]

_MOST_BAD_PRICES = 0.02
"""A series that is negative on more than this share of its days is a level, not a price."""


def load_market(
    crypto: Source,
    factors: Source | None = None,
    assets: Source | None = None,
    *,
    host: HostModel | None = None,
    settings: SettingsLike = None,
) -> Market:
    """Read coins, the host's factors and listed assets.

    Each is a file, a folder, a DataFrame with a column for each series, or a list of those. Only
    `crypto` is required. The market keeps `settings` for `estimate`. `host` is a vendor's model from
    `load_host_model`, whose factors' returns are then `factors`.
    """
    chosen = load_settings(settings)
    if crypto is None:
        raise InputError("There are no coin prices. Give a file, a folder or a DataFrame.")
    if assets is not None and factors is None:
        raise InputError(
            "Stocks and funds are modelled through the host's factors, and none were given. "
            "Give factors too: the prices of a few broad funds will do."
        )
    sources: dict[Role, Source | None] = {"crypto": crypto, "factors": factors, "assets": assets}
    read = {role: _read_all(source, role, chosen.data) for role, source in sources.items()}
    joined = {role: one_source_each(group) for role, group in read.items()}
    panels = {role: group for role, (group, _) in joined.items()}
    remarks = [remark for _, found in joined.values() for remark in found]
    coins, listed = (
        side_by_side([_closes(p, remarks) for p in panels[role]]) for role in ("crypto", "assets")
    )
    levels = side_by_side([panel.values for panel in panels["factors"] if panel.kind != "return"])
    returns = side_by_side(list(map(_returns, panels["factors"])))
    # A fund given as a factor and as an asset is one series: the factor, which can be held.
    listed = listed.loc[:, ~listed.columns.str.upper().isin(returns.columns.str.upper())]
    _refuse_shared_names(coins.columns, [*returns.columns, *listed.columns])
    left_out = _excluded(chosen.data, [*coins.columns, *returns.columns, *listed.columns])

    def kept(table: pd.DataFrame) -> pd.DataFrame:
        return table.loc[:, ~table.columns.isin(left_out)].dropna(how="all")

    def extra(name: str, *roles: Role) -> pd.DataFrame:
        found = [p.extras[name] for role in roles for p in panels[role] if name in p.extras]
        return kept(side_by_side([table.where(table > 0) for table in found]))

    market = Market(
        coins=kept(coins),
        factors=kept(returns),
        assets=kept(listed),
        high=extra("high", "crypto"),
        low=extra("low", "crypto"),
        volume=extra("volume", *sources),
        market_cap=extra("market_cap", "crypto"),
        levels=kept(levels),
        remarks=pd.DataFrame(remarks, columns=["date", "name", "issue", "action"])
        .astype({"date": "datetime64[ns]"})
        .set_index("date")
        .sort_index(),
        inputs={panel.label: panel.digest for group in read.values() for panel in group},
        host=_host(host, chosen, kept(returns).columns),
        settings=chosen,
        declared_levels=frozenset(
            name for p in panels["factors"] if p.kind == "level" for name in p.values
        ),
        ever_negative=frozenset(levels.columns[(levels < 0).any()]),
        file_names=frozenset(panel.file_name for group in read.values() for panel in group),
    )
    return with_levels_as_changes(market)


def unused_file_options(settings: Settings, market: Market) -> list[str]:
    """The patterns under [data.files] that fit neither the market's files nor the settings' others."""
    inputs, host = settings.inputs, settings.host
    others = (
        inputs.holdings,
        inputs.benchmark,
        host.covariance,
        host.exposures,
        host.specific_risk,
    )
    names = [file.name for path in others if path for file in data_files(path)]
    names += market.file_names
    return [
        pattern for pattern in settings.data.files if not any(fits(name, pattern) for name in names)
    ]


def _host(host: HostModel | None, settings: Settings, factors: pd.Index) -> HostModel | None:
    files = settings.host
    if host is None and files.covariance:
        host = read_host(
            files.covariance, files.exposures, files.specific_risk, files, settings.data
        )
    if host is None:
        if files.exposures or files.specific_risk:
            raise InputError(
                "A vendor's exposures need its factor covariance. Set covariance under [host]."
            )
        return None
    if len(absent := host.covariance.columns.difference(factors)):
        raise InputError(
            f"The vendor's covariance has {listing(absent)}, and the factor returns do not. Add "
            "their returns."
        )
    if len(extra := factors.difference(host.covariance.columns)):
        raise InputError(
            f"The factor returns have {listing(extra)}, and the vendor's covariance does not. "
            "List them in exclude under [data]."
        )
    names = settings.data.asset_names
    return replace(
        host, exposures=host.exposures.rename(names), specific_risk=host.specific_risk.rename(names)
    )


def _read_all(source: Source | None, role: Role, data: Data) -> list[Panel]:
    return (
        [] if source is None else [_named(panel, role, data) for panel in _read(source, role, data)]
    )


def _read(source: Source, role: Role, data: Data) -> Iterator[Panel]:
    if isinstance(source, pd.DataFrame | pd.Series):
        yield from frame_panels(source, role, data)
    elif isinstance(source, str | os.PathLike):
        for path in data_files(Path(source)):
            yield from _tables(read_grids(path, data), role)
    elif isinstance(source, Sequence) and source:
        for item in source:
            yield from _read(item, role, data)
    else:
        raise InputError(f"{role} must be a file, a folder, a DataFrame or a list of those.")


def _tables(grids: list[Grid], role: Role) -> Iterator[Panel]:
    """A workbook's sheets of notes are passed over, unless it has no others."""
    if wanted := grids[0].options.sheet:
        grids = [grid for grid in grids if grid.sheet.lower() == wanted.lower()] or grids[:0]
    dated = [
        grid
        for grid in grids
        if not grid.sheet or sum(any(map(is_stamp, row[:4])) for row in grid.rows[:200]) > 2
    ]
    if not grids:
        raise InputError(f"There is no sheet {wanted}. Correct sheet under [data.files].")
    for grid in dated or grids:
        yield from read_panels(grid, role)


def _named(panel: Panel, role: Role, data: Data) -> Panel:
    def name(text: str) -> str:
        return (
            coin_name(text, panel.label) if role == "crypto" else data.asset_names.get(text, text)
        )

    extras = {key: table.rename(columns=name) for key, table in panel.extras.items()}
    return replace(panel, values=panel.values.rename(columns=name), extras=extras)


def _closes(panel: Panel, remarks: list[Remark]) -> pd.DataFrame:
    if panel.kind == "return":
        return (1 + _returns(panel)).cumprod()
    values = panel.values
    rows, columns = np.nonzero(values.to_numpy() <= 0)
    signed = (
        values.columns[(values < 0).sum() > _MOST_BAD_PRICES * values.count()] if len(rows) else []
    )
    if panel.kind == "level" or len(signed):
        raise InputError(
            f"{panel.label}: {listing(signed if len(signed) else values)} is a level, not a "
            "price. Put it among the factors."
        )
    remarks += [
        (values.index[r], values.columns[c], "A price of zero or less", "Left out")
        for r, c in zip(rows, columns, strict=True)
    ]
    return values.where(values > 0) if len(rows) else values


def _returns(panel: Panel) -> pd.DataFrame:
    """Those of levels are only placeholders: the market turns them into changes."""
    if panel.kind != "return":
        closes = panel.values.where(panel.values > 0)
        return closes / closes.ffill().shift() - 1
    ruined = panel.values <= -1
    if ruined.any(axis=None):
        name = ruined.any().idxmax()
        raise InputError(
            f"{panel.label}: {name} loses 100% or more on {ruined[name].idxmax():%Y-%m-%d}. "
            'Correct it or, if the returns are in percent, set units = "percent" for the file.'
        )
    return panel.values


def _refuse_shared_names(coins: pd.Index, others: list[str]) -> None:
    if shared := [name for name in others if name.upper() in coins]:
        raise InputError(
            f"{listing(shared)} is both a coin and a stock or factor. Give the stock another "
            f'name: set asset_names = {{ {shared[0]} = "{shared[0]}.US" }} under [data] in the '
            "settings, and use that name in the holdings."
        )
    if reserved := [name for name in [*coins, *others] if is_cash(name)]:
        raise InputError(f"A series is named {reserved[0]}, which means cash. Rename it.")


def _excluded(data: Data, names: list[str]) -> list[str]:
    by_key = {name.upper(): name for name in names}
    found = []
    for name in data.exclude:
        match = by_key.get(name.upper()) or by_key.get(coin_ticker(name))
        if match is None:
            raise InputError(
                f"data.exclude names {name}, which is in no file.{suggestion(name, names)} "
                "Correct or remove it."
            )
        found.append(match)
    return found
