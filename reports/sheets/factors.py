"""The book's factor exposures, the crypto factors, and their mapping onto the host."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.model.covariance import annual_covariance
from factormodel.model.data import ModelData
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_NUMBER,
    FLAG,
    NUMBER,
    SHARE,
    WHOLE,
    Block,
    Chart,
    Column,
    Format,
    Sheet,
    Table,
    label,
)
from factormodel.reports.sheets.coverage import held_assets
from factormodel.reports.sheets.positions import (
    CONTRIBUTIONS,
    assets_of_positions,
    has_derivatives,
    totals,
    units,
    with_shares,
)
from factormodel.risk.result import MEASURES, Risk
from factormodel.risk.tables import BEYOND_DELTA

_SHARED = "Shared factors"
_MOST_SHARED = 10


def matrix_table(
    title: str, matrix: pd.DataFrame, corner: str, shown: Format = NUMBER, note: str = ""
) -> Table:
    """A heat map. Columns are keyed by position, since users' names may be anything."""
    frame = pd.DataFrame(matrix.to_numpy()).assign(name=list(matrix.index))
    columns = [Column(key, str(name), shown, heat=True) for key, name in enumerate(matrix.columns)]
    return Table(title, frame, [label("name", corner), *columns], note)


def factor_table(risk: Risk, model: ModelData, title: str = "") -> Table:
    """The shared factors, which are many and small, make one row."""
    frame, shared = _by_factor(risk, model), model.shared_factors
    if len(shared):
        together = frame.loc[shared, [*MEASURES, "volatility_share"]].sum()
        frame = frame.drop(shared)
        frame.loc[_SHARED] = together
    note = (
        f"Exposures count contracts at delta. The row '{BEYOND_DELTA}' has all that they gain or "
        "lose beyond that, decay included."
    )
    return replace(_contributions(title, frame), note=note if BEYOND_DELTA in frame.index else "")


def shared_table(risk: Risk, model: ModelData) -> Table | None:
    """The shared factors that matter most to the book; None if it has none."""
    frame = _by_factor(risk, model).loc[model.shared_factors]
    frame = frame[frame["exposure"] != 0]
    if frame.empty:
        return None
    largest = frame["volatility"].abs().nlargest(_MOST_SHARED).index
    rest, frame = frame.drop(largest), frame.loc[largest]
    table = _contributions(_SHARED, frame, rest)
    note = (
        "What groups of assets have in common beyond the host's and the crypto factors. Each is named "
        "by its most typical members, and an asset may be in several."
    )
    return replace(table, note=note)


def _by_factor(risk: Risk, model: ModelData) -> pd.DataFrame:
    own = pd.Series(np.sqrt(np.diag(model.factor_covariance)), model.exposures.columns)
    return with_shares(risk.factors, risk).assign(own=own)


def _contributions(title: str, frame: pd.DataFrame, rest: pd.DataFrame | None = None) -> Table:
    frame = frame.sort_values("volatility", key=abs, ascending=False, kind="stable")
    if rest is not None and len(rest):
        frame.loc[f"{len(rest)} smaller"] = rest[[*MEASURES, "volatility_share"]].sum()
    frame = frame.rename_axis("factor").reset_index()
    columns = [label("factor", "Factor"), Column("exposure", "Exposure", FINE_NUMBER)]
    columns += [Column("own", "Factor's volatility", SHARE), *CONTRIBUTIONS]
    columns += [Column("volatility_share", "Share of volatility", SHARE)]
    return Table(
        title, frame, columns, total=totals(frame, "factor", *MEASURES, "volatility_share")
    )


def sheet(results: BookResults) -> Sheet:
    risk = results.review.total
    table = factor_table(risk, results.review.model)
    title = "Largest contributions to volatility"
    chart = Chart("bar", title, table, "factor", ["volatility"], "", "Annual volatility", 10)
    guide = (
        "An exposure of 0.5 means that the book moves 0.5% when the factor moves 1%. The crypto "
        f"factors are net of the host: what they share with it counts under its factors. {units(risk)}"
    )
    shared = shared_table(risk, results.review.model)
    return Sheet("Factors", guide, [table, chart, *([shared] if shared else [])])


def crypto_sheet(results: BookResults) -> Sheet:
    model = results.review.model
    columns = [label("cohort", "Cohort"), Column("component", "Component", WHOLE)]
    columns += [
        Column("eigenvalue", "Eigenvalue", NUMBER),
        Column("noise_edge", "Noise edge", NUMBER),
    ]
    columns += [Column("share", "Share of variance", SHARE), Column("kept", "Kept", FLAG)]
    values = model.diagnostics.eigenvalues
    eigenvalues = Table("Principal components", values, columns)
    first = int((values["cohort"] == values["cohort"].iloc[0]).sum())

    held = held_assets(results.review.book)
    loadings = model.exposures[model.mapping.index]
    loadings = loadings[loadings.abs().max(axis=1) > 0.05]
    order = np.argsort(~loadings.index.isin(held), kind="stable")
    loading_table = matrix_table("Loadings, held assets first", loadings.iloc[order], "Asset")
    loading_table = replace(loading_table, own_sheet="Loadings")
    blocks: list[Block] = [
        eigenvalues,
        Chart(
            "column",
            "Eigenvalues against the noise edge",
            eigenvalues,
            "component",
            ["eigenvalue"],
            "Component",
            "Eigenvalue",
            first,
            lines=["noise_edge"],
        ),
        Chart(
            "column",
            "Loadings on the crypto market",
            loading_table,
            "name",
            [0],
            "Asset",
            "Loading",
            12,
        ),
        loading_table,
        replace(_dispersion(model), own_sheet="Coin volatilities"),
    ]
    guide = (
        "Components above the noise edge are kept as factors, and the market always is. A coin's "
        "specific factor is its own move beyond them, which its copies and funds share."
    )
    return Sheet("Crypto factors", guide, blocks)


def _dispersion(model: ModelData) -> Table:
    headings = {
        "rms": "Root mean square",
        "parkinson": "Parkinson range",
        "high-low": "High-low ratio",
        "blend": "Blend",
        "carry": "From carry",
        "implied": "From options",
        "model": "In the model",
    }
    frame = model.diagnostics.dispersion.rename_axis("coin").reset_index()
    columns = [
        Column(key, text, SHARE) for key, text in headings.items() if frame[key].notna().any()
    ]
    note = "A range is blank for a coin without highs and lows."
    return Table(
        "Annual volatility by each estimator", frame, [label("coin", "Coin"), *columns], note
    )


def correlations_sheet(results: BookResults) -> Sheet:
    model, risk = results.review.model, results.review.market
    sizes = risk.positions["volatility"].abs().groupby(assets_of_positions(risk), sort=False).sum()
    names = sizes.drop("Cash", errors="ignore").nlargest(14).index
    names = names.append(model.assets.index.intersection(["BTC"])).unique()
    covariance = annual_covariance(model, names)
    size = np.sqrt(np.diag(covariance))
    table = matrix_table("", covariance / np.maximum(np.outer(size, size), 1e-300), "Position")
    guide = (
        "The model's correlations of daily returns among the positions that matter most, and "
        "Bitcoin. They tend to rise in a crisis."
    )
    if has_derivatives(risk):
        guide += " A contract is shown as the asset that moves it, without its basis or its gamma."
    return Sheet("Correlations", guide, [replace(table, filters=False)])


def model_sheets(tables: dict[str, pd.DataFrame]) -> list[Sheet]:
    guide = "Annual fractions. The covariance of assets is X F X' plus the squared specific risks."
    shown = Format("0.000000", ".6f")
    return [
        Sheet(
            name.replace("_", " ").capitalize(),
            guide,
            [
                matrix_table(
                    "",
                    table.rename(columns={"specific_risk": "Specific risk"}),
                    table.index.name.capitalize(),
                    shown,
                )
            ],
        )
        for name, table in tables.items()
    ]
