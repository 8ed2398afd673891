"""Files, folders and DataFrames joined into a Market."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from factormodel.data.frames import frame_panel
from factormodel.data.grid import data_files, read_grid
from factormodel.data.market import Market
from factormodel.data.series import Panel, Role
from factormodel.data.tables import read_panel
from factormodel.data.vendor import read_host
from factormodel.errors import InputError, listing, suggestion
from factormodel.mappings.host import HostModel
from factormodel.names import coin_ticker, is_cash
from factormodel.settings import Data, Settings
from factormodel.settings_file import SettingsLike, load_settings

OneSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Sequence[OneSource]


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
    panels = {role: _read_all(source, role, chosen.data) for role, source in sources.items()}
    coins, listed = (_join(list(map(_closes, panels[role]))) for role in ("crypto", "assets"))
    returns = _join(list(map(_returns, panels["factors"])))
    # A fund given as a factor and as an asset is one series: the factor, which can be held.
    listed = listed.loc[:, ~listed.columns.str.upper().isin(returns.columns.str.upper())]
    _refuse_shared_names(coins.columns, [*returns.columns, *listed.columns])
    left_out = _excluded(chosen.data, [*coins.columns, *returns.columns, *listed.columns])

    def kept(table: pd.DataFrame) -> pd.DataFrame:
        return table.loc[:, ~table.columns.isin(left_out)].dropna(how="all")

    def extra(name: str, *roles: Role) -> pd.DataFrame:
        found = [p.extras[name] for role in roles for p in panels[role] if name in p.extras]
        return kept(_join([table.where(table > 0) for table in found]))

    return Market(
        coins=kept(coins),
        factors=kept(returns),
        assets=kept(listed),
        high=extra("high", "crypto"),
        low=extra("low", "crypto"),
        volume=extra("volume", *sources),
        market_cap=extra("market_cap", "crypto"),
        inputs={panel.label: panel.digest for group in panels.values() for panel in group},
        host=_host(host, chosen, kept(returns).columns),
        settings=chosen,
    )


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
    if source is None:
        return []
    panels = [_named(panel, role, data) for panel in _read(source, role, data)]
    origin: dict[str, str] = {}
    for panel in panels:
        if panel.values.isna().all(axis=None):
            raise InputError(f"{panel.label} has no values. Export it again, or remove it.")
        for name in panel.values:
            if name.upper() in origin:
                raise InputError(
                    f"{name} is in both {origin[name.upper()]} and {panel.label}. Remove one."
                )
            origin[name.upper()] = panel.label
    return panels


def _read(source: Source, role: Role, data: Data) -> Iterator[Panel]:
    if isinstance(source, pd.DataFrame | pd.Series):
        yield frame_panel(source, role, data)
    elif isinstance(source, str | os.PathLike):
        for path in data_files(Path(source)):
            yield read_panel(read_grid(path, data), role)
    elif isinstance(source, Sequence) and source:
        for item in source:
            yield from _read(item, role, data)
    else:
        raise InputError(f"{role} must be a file, a folder, a DataFrame or a list of those.")


def _named(panel: Panel, role: Role, data: Data) -> Panel:
    def name(text: str) -> str:
        return coin_ticker(text) if role == "crypto" else data.asset_names.get(text, text)

    extras = {key: table.rename(columns=name) for key, table in panel.extras.items()}
    return replace(panel, values=panel.values.rename(columns=name), extras=extras)


def _closes(panel: Panel) -> pd.DataFrame:
    if panel.kind == "return":
        return (1 + _returns(panel)).cumprod()
    # Vendors write zero for a day without a price.
    return panel.values.where(panel.values > 0)


def _returns(panel: Panel) -> pd.DataFrame:
    if panel.kind == "price":
        closes = _closes(panel)
        return closes / closes.ffill().shift() - 1
    ruined = panel.values <= -1
    if ruined.any(axis=None):
        name = ruined.any().idxmax()
        raise InputError(
            f"{panel.label}: {name} loses 100% or more on {ruined[name].idxmax():%Y-%m-%d}. "
            'Correct it or, if the returns are in percent, set units = "percent" for the file.'
        )
    return panel.values


def _join(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables side by side on all their dates, in one block of memory, columns in name order."""
    empty = np.array([], dtype="datetime64[ns]")
    days = pd.DatetimeIndex(np.unique(np.concatenate([empty, *(t.index for t in tables)])))
    blocks = [np.empty((len(days), 0)), *(table.reindex(days).to_numpy() for table in tables)]
    names = pd.Index([name for table in tables for name in table.columns], dtype=str)
    joined = pd.DataFrame(np.hstack(blocks), days.rename("date"), names)
    return joined.loc[:, ~names.duplicated()].sort_index(axis=1)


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
