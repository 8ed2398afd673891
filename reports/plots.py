"""PNG plots of a tail study. They need the `plot` extra."""

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from factormodel.crypto.tails.vectors import Contour
from factormodel.reports import theme
from factormodel.reports.content import level
from factormodel.reports.sheets.tails import measure_titles
from factormodel.studies.tails import TailStudy
from factormodel.support.errors import InputError
from factormodel.support.files import replacing


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError(
            'Plots need matplotlib. In the project\'s folder, run: pip install ".[plot]"'
        )


def write_plots(study: TailStudy, folder: Path) -> list[Path]:
    paths = []
    for name, figure in _figures(study):
        paths.append(folder / f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:80]}.png")
        with replacing(paths[-1]) as draft:
            figure.savefig(draft, dpi=110)
    return paths


def _figures(study: TailStudy) -> Iterator[tuple[str, Any]]:
    coin = study.coins.index[0]
    if "by_k" in study.details:
        yield f"{coin}-by-k", _by_k(study, coin)
    if "forecasts" in study.details:
        yield f"{coin}-forecasts", _forecasts(study.details["forecasts"], coin)
    if study.vectors is not None and len(study.vectors.var) == 2:
        yield "-".join([*study.vectors.var.index, "contours"]), _contours(study)
    if len(study.coins) > 1 and "es" in study.estimates.index.get_level_values("measure"):
        yield "coins", _overview(study)


def _canvas(title: str, width: float, height: float) -> Any:
    # A bare Figure leaves the process's plotting backend alone.
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def _by_k(study: TailStudy, coin: str) -> Any:
    table, titles = study.details["by_k"], measure_titles(study)
    names = [name for name in titles if name in table.index.get_level_values("estimator")]
    rows = -(-len(names) // 4)
    figure = _canvas(f"{coin}: estimates against k, with 95% bands", 14, 3.2 * rows)
    for number, name in enumerate(names, 1):
        axes, curve = figure.add_subplot(rows, 4, number), table.loc[name]
        axes.fill_between(curve.index, curve["lower"], curve["upper"], color=theme.SERIES[3])
        axes.plot(curve.index, curve["value"], color=theme.SERIES[0])
        axes.axvline(study.coins.at[coin, "k"], color=theme.MUTED, linestyle=":")
        axes.set(xlabel="k", ylabel="Tail index" if name == "hill" else "Log loss")
        axes.set_title(titles[name], fontsize=10)
    return figure


def _forecasts(table: pd.DataFrame, coin: str) -> Any:
    confidence = level(table["confidence"].iloc[0])
    figure = _canvas(f"{coin}: one-day {confidence} VaR against losses", 12, 8)
    methods = table.groupby("method", sort=False)
    for number, (method, rows) in enumerate(methods, 1):
        axes, breached = (
            figure.add_subplot(len(methods), 1, number),
            rows[rows["loss"] > rows["var"]],
        )
        axes.bar(rows["date"], rows["loss"], width=1, color=theme.SERIES[3], label="Loss")
        axes.plot(rows["date"], rows["var"], color=theme.SERIES[0], linewidth=1, label=method)
        axes.plot(
            breached["date"],
            breached["loss"],
            "D",
            color=theme.ALERT,
            label=f"{len(breached)} breaches",
        )
        axes.set_ylabel("Log loss")
        axes.legend(loc="lower left", ncols=3)
    return figure


def _contours(study: TailStudy) -> Any:
    joint = study.vectors
    assert joint is not None
    figure = _canvas(f"Joint daily log losses and their {level(joint.confidence)} contours", 8, 8)
    axes = figure.add_subplot()
    axes.plot(*joint.quantile_map.days.T, ".", color=theme.SERIES[3], label="Days")
    for kind, colour, dashes in zip(
        get_args(Contour), theme.SERIES, ("-", "--", ":"), strict=False
    ):
        contour = joint.contour(kind).to_numpy()
        axes.plot(*contour.T, dashes, color=colour, label=kind.replace("_", " ").capitalize())
    axes.plot(*joint.var, "D", color=theme.ALERT, label="Vector-at-Risk")
    axes.plot(*joint.cvar, "x", color=theme.INK, markersize=10, label="Conditional vector")
    axes.set_xlabel(joint.var.index[0], parse_math=False)
    axes.set_ylabel(joint.var.index[1], parse_math=False)
    axes.legend()
    return figure


def _overview(study: TailStudy) -> Any:
    rows = 100 * study.estimates.xs("es", level="measure").dropna().sort_values("fall").tail(80)
    title = f"Tomorrow's {level(study.options.confidence)} ES, with 95% intervals"
    figure = _canvas(title, 8, 1.5 + 0.22 * len(rows))
    axes, places = figure.add_subplot(), range(len(rows))
    axes.hlines(places, rows["fall_lower"], rows["fall_upper"], color=theme.SERIES[3], linewidth=4)
    axes.plot(rows["fall"], places, "o", color=theme.SERIES[0])
    axes.set_yticks(places, rows.index, parse_math=False)
    axes.set(xlabel="Fall in price, %", xlim=(0, None))
    return figure
