"""Files, folders and DataFrames joined into a Market."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.settings import Settings
from factormodel.data.grid import data_files, fits
from factormodel.data.market import Market, with_levels_as_changes
from factormodel.data.namesakes import apart_from
from factormodel.data.prices.clashes import refuse_clashes
from factormodel.data.prices.files import read_file
from factormodel.data.prices.frames import frame_panels
from factormodel.data.prices.implied import joined_indices, read_indices
from factormodel.data.prices.joining import Remark, one_source_each, side_by_side
from factormodel.data.prices.naming import coin_name
from factormodel.data.prices.series import Panel, Role
from factormodel.data.vendor import read_host
from factormodel.mappings.host import HostModel
from factormodel.support.errors import InputError, listing, suggestion
from factormodel.support.tickers import STYLE_FACTORS, coin_ticker, is_cash, stock_name

OneSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Sequence[OneSource]
IndexSource: TypeAlias = Source | Mapping[str, OneSource]

_MOST_BAD_PRICES = 0.02
"""A series that is negative on more than this share of its days is a level, not a price."""
_SATURDAY, _MOVES_THAT_SHOW_A_WEEK = 5, 14


def load_market(
    crypto: Source,
    factors: Source | None = None,
    assets: Source | None = None,
    *,
    implied: IndexSource | None = None,
    host: HostModel | None = None,
    settings: SettingsLike = None,
) -> Market:
    """Read the price history of coins (`crypto`), the host's `factors` and listed `assets`.

    Each is a file, a folder, a DataFrame with a column for each series, or a list of those. Only
    `crypto` is required. The market keeps `settings` for `estimate`. `host` is a vendor's model from
    `load_host_model`, whose factors' returns are then `factors`.

    `implied` has indices of 30-day implied volatility, such as Deribit's DVOL, in percent or as
    fractions. Each is named by its asset, also as the key of a mapping. Only options use them.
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
    _refuse_swapped(read["crypto"], read["assets"])
    tickers = {name for panel in read["crypto"] for name in panel.values}
    for role in ("factors", "assets"):
        read[role] = [panel.renamed(apart_from(tickers)) for panel in read[role]]
    styles = {name for panel in read["factors"] for name in panel.values} & STYLE_FACTORS
    read["assets"] = [panel.renamed(apart_from(styles)) for panel in read["assets"]]
    for group in read.values():
        refuse_clashes(group, chosen.data.exclude)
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
    others = [*returns.columns, *listed.columns]
    _refuse_cash_names([*coins.columns, *others])
    left_out = _excluded(chosen.data, [*coins.columns, *others])
    # A vendor's asset needs another name beside a coin that is modelled, or to match its own prices.
    taken = {name for name in tickers if name not in left_out or stock_name(name) in others}

    def kept(table: pd.DataFrame) -> pd.DataFrame:
        return table.loc[:, ~table.columns.isin(left_out)].dropna(how="all")

    def extra(name: str, *roles: Role) -> pd.DataFrame:
        found = [p.extras[name] for role in roles for p in panels[role] if name in p.extras]
        return kept(side_by_side([table.where(table > 0) for table in found]))

    indices = [] if implied is None else read_indices(implied, chosen.data, tickers)
    every_panel = [panel for group in (*read.values(), indices) for panel in group]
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
        inputs={panel.label: panel.digest for panel in every_panel},
        host=_host(host, chosen, kept(returns).columns, taken),
        settings=chosen,
        declared_levels=frozenset(
            name for p in panels["factors"] if p.kind == "level" for name in p.values
        ),
        ever_negative=frozenset(levels.columns[(levels < 0).any()]),
        file_names=frozenset(panel.file_name for panel in every_panel),
        implied=joined_indices(indices),
        unadjusted=extra("unadjusted", "factors", "assets"),
    )
    _refuse_foreign_coins(market)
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


def _host(
    host: HostModel | None, settings: Settings, factors: pd.Index, coins: set[str]
) -> HostModel | None:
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

    def name(text: str) -> str:
        return apart_from(coins)(settings.data.asset_names.get(text, text))

    def factor(text: str) -> str:
        return text if text in factors else name(text)

    host = replace(
        host,
        covariance=host.covariance.rename(index=factor, columns=factor),
        exposures=host.exposures.rename(index=name, columns=factor),
        specific_risk=host.specific_risk.rename(name),
    )
    if len(twice := host.exposures.index[host.exposures.index.duplicated()]):
        raise InputError(f"The vendor's exposures have {listing(twice)} under two names. Keep one.")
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
    return host


def _read_all(source: Source | None, role: Role, data: Data) -> list[Panel]:
    return (
        [] if source is None else [_named(panel, role, data) for panel in _read(source, role, data)]
    )


def _read(source: Source, role: Role, data: Data) -> Iterator[Panel]:
    if isinstance(source, pd.DataFrame | pd.Series):
        yield from frame_panels(source, role, data)
    elif isinstance(source, str | os.PathLike):
        for path in data_files(Path(source)):
            yield from read_file(path, role, data)
    elif isinstance(source, Sequence) and source:
        for item in source:
            yield from _read(item, role, data)
    else:
        raise InputError(f"{role} must be a file, a folder, a DataFrame or a list of those.")


def _named(panel: Panel, role: Role, data: Data) -> Panel:
    def name(text: str) -> str:
        return (
            coin_name(text, panel.label) if role == "crypto" else data.asset_names.get(text, text)
        )

    return panel.renamed(name)


def _refuse_swapped(coins: list[Panel], assets: list[Panel]) -> None:
    """Coins move on Saturdays, and stocks do not."""

    def share_moving(panels: list[Panel]) -> float:
        moving = []
        for panel in panels:
            values = panel.values.to_numpy()
            moves = np.abs(values[1:] if panel.kind == "return" else np.diff(values, axis=0)) > 0
            days, saturdays = (
                moves.sum(axis=0),
                moves[panel.values.index.day_of_week[1:] == _SATURDAY].sum(axis=0),
            )
            moving += (saturdays > 0.1 * days)[days > _MOVES_THAT_SHOW_A_WEEK].tolist()
        return float(np.mean(moving)) if moving else np.nan

    if assets and share_moving(coins) < 0.5 < share_moving(assets):
        raise InputError(
            f"The coins and the assets seem swapped: the assets, such as those in {assets[0].label}, "
            f"move on Saturdays, and the coins, such as those in {coins[0].label}, do not. Give the "
            "coins as --crypto, and stocks and funds as --assets."
        )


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
        name, cure = ruined.any().idxmax(), panel.cure.format('units = "percent"')
        raise InputError(
            f"{panel.label}: {name} loses 100% or more on {ruined[name].idxmax():%Y-%m-%d}. "
            f"Correct it or, if the returns are in percent, {cure}."
        )
    return panel.values


def _refuse_cash_names(names: list[str]) -> None:
    if reserved := [name for name in names if is_cash(name)]:
        raise InputError(
            f"A series is named {reserved[0]}, which means cash. Rename it: for a stock or a factor, "
            f'set asset_names = {{ "{reserved[0]}" = "NAME" }} under [data] in the settings.'
        )


def _refuse_foreign_coins(market: Market) -> None:
    """Under `asset_currencies`, a coin's ticker can only mean the stock that shares it."""
    vendors = market.host.exposures.index if market.host else []
    data = market.settings.data
    stocks = {name.upper() for name in (*market.assets, *market.factors, *vendors, *data.exclude)}
    for name, currency in data.asset_currencies.items():
        if name in market.coins and currency != "USD" and stock_name(name).upper() not in stocks:
            raise InputError(
                f"data.asset_currencies names {name}, which is a coin. Give coins' prices in "
                "dollars, and list only stocks and funds there."
            )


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
