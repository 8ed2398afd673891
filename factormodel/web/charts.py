"""What the page's charts show. `static/charts.js` draws them; figures are fractions."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from factormodel.questions.sweep import Sweep
from factormodel.risk.result import Risk
from factormodel.support.json_values import json_values
from factormodel.workflows.overview import OverTime

Chart = dict[str, Any]


def _series(name: str, xs: Iterable[float], ys: Iterable[float], **look: object) -> Chart:
    points = [{"x": x, "y": y} for x, y in zip(xs, ys, strict=True)]
    return {"name": name, "points": json_values(points), **look}


def distribution_chart(ranges: pd.DataFrame, risk: Risk) -> Chart:
    closed = ranges.iloc[1:-1]
    middles = (closed["low"] + closed["high"]) / 2
    bars = _series("Chance", middles, closed["chance"], bars=True, tailFrom=risk.var)
    marks = [{"x": risk.var, "name": "VaR"}, {"x": risk.es, "name": "ES"}]
    return {"x": "Loss (a gain is negative)", "y": "Chance", "series": [bars], "marks": marks}


def time_chart(found: OverTime) -> Chart:
    series = []
    for words, table in (("today's weights", found.carried), ("as recorded", found.recorded)):
        if len(table) > 1:
            days = [day.timestamp() * 1000 for day in table["as_of"]]
            series += [
                _series(
                    f"{name}, {words}", days, table[key], colour=at, dashed=table is found.recorded
                )
                for at, (key, name) in enumerate((("var", "VaR"), ("es", "ES")))
            ]
    return {"x": "", "y": "Loss", "dates": True, "series": series, "marks": []}


def sweep_chart(sweep: Sweep) -> Chart:
    table = sweep.table
    series = [
        _series(name, table.index, table[key], colour=at)
        for at, (key, name) in enumerate((("var", "VaR"), ("es", "ES")))
    ]
    return {"x": "", "y": "Loss", "series": series, "marks": []}
