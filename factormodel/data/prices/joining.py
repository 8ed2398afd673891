"""Panels from many sources side by side, and several sources of one series end to end."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.data.prices.series import Panel
from factormodel.support.errors import InputError

Remark = tuple[pd.Timestamp, str, str, str]
"""A date, a series, what was found, and what was done."""

_AGREE = 0.01


def side_by_side(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables on all their dates, in one block of memory, with the columns in order of name."""
    empty = np.array([], dtype="datetime64[ns]")
    days = pd.DatetimeIndex(np.unique(np.concatenate([empty, *(t.index for t in tables)])))
    blocks = [np.empty((len(days), 0)), *(table.reindex(days).to_numpy() for table in tables)]
    names = pd.Index([name for table in tables for name in table.columns], dtype=str)
    joined = pd.DataFrame(np.hstack(blocks), days.rename("date"), names)
    return joined.loc[:, ~names.duplicated()].sort_index(axis=1)


def one_source_each(panels: list[Panel]) -> tuple[list[Panel], list[Remark]]:
    """A series in several sources is taken from the one that starts first, and continued by the others."""
    sources: dict[str, list[int]] = {}
    for number, panel in enumerate(panels):
        for name in panel.values.columns.tolist():
            if number in sources.setdefault(name, []):
                raise InputError(f"{panel.label} has two columns for {name}. Keep one.")
            sources[name].append(number)
    shared = {name: numbers for name, numbers in sources.items() if len(numbers) > 1}
    if not shared:
        return panels, []
    result = [
        _select(panel, [name for name in panel.values if name not in shared]) for panel in panels
    ]
    remarks: list[Remark] = []
    for name, numbers in shared.items():
        parts = [_select(panels[number], [name]) for number in numbers]
        first, *others = sorted(parts, key=lambda part: part.values[name].notna().idxmax())
        for other in others:
            first = _continued(first, other, name, remarks)
        result.append(first)
    return result, remarks


def _select(panel: Panel, names: list[str]) -> Panel:
    extras = {key: table.loc[:, table.columns.isin(names)] for key, table in panel.extras.items()}
    return replace(panel, values=panel.values[names], extras=extras)


def _continued(first: Panel, other: Panel, name: str, remarks: list[Remark]) -> Panel:
    if first.kind != other.kind:
        raise InputError(
            f"{name} is a {first.kind} in {first.label} and a {other.kind} in {other.label}. Remove one."
        )
    ours, theirs = first.values[name].align(other.values[name])
    scale = pd.Series(1.0, ours.index)
    gaps = (ours - theirs).abs()
    if first.kind == "price":
        # Adjusted closes of two vintages differ by a factor, which must not become a return.
        ours, theirs = ours.where(ours > 0), theirs.where(theirs > 0)
        scale, gaps = (ours / theirs).ffill().fillna(1.0), (ours / theirs - 1).abs()
    action = f"Used {first.label}, not {other.label}"
    remarks += [
        (day, name, "Files disagree by over 1%", action) for day in gaps.index[gaps > _AGREE]
    ]
    extras = {}
    for key in {*first.extras, *other.extras}:
        own, new = (
            part.extras.get(key, pd.DataFrame()).reindex(ours.index, columns=[name])[name]
            for part in (first, other)
        )
        extras[key] = own.where(
            ours.notna(), new * (scale if key in ("high", "low") else 1)
        ).to_frame()
    return replace(first, values=ours.fillna(theirs * scale).to_frame(), extras=extras)
