"""The table of constants in the methodology agrees with the code, and leaves none out."""

import ast
import inspect
import math
import re
from dataclasses import astuple, is_dataclass
from datetime import date
from functools import reduce
from importlib import import_module
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from pydantic import BaseModel

from factormodel.config.settings import Settings

NUMERICAL = (
    *("crypto", "mappings", "numerics", "model", "estimation", "portfolio", "risk"),
    *("questions", "backtests", "studies"),
    *("data/jumps.py", "data/quality.py", "data/fund_table.py", "support/treatments.py"),
)
SECTIONS = ("model", "risk", "events", "derivatives", "tails", "backtest", "drawdowns")

# What moves no figure: a file and its constants. A star stands for any file, or for all of one.
MOVE_NO_FIGURE = """
# Tolerances, steps and guards of the arithmetic
* _ROUNDING _TINY _TOLERANCE _HALVINGS _BUMP _NEARLY_SURE _SURE
backtests/overlapping.py _QUANTILES
crypto/mixture.py _NO_VARIANCE _A_HAIR_LESS
crypto/tails/transport.py _NEGLIGIBLE
estimation/added_assets.py _NEGLIGIBLE_RISK
estimation/scenarios.py _SMALLEST_EIGENVALUE
mappings/twins.py _NOTHING
numerics/evidence.py _LARGEST_STATISTIC
numerics/options/american.py _CUBIC _SHORTEST_LIFE
numerics/options/european.py TINY
numerics/options/exercise.py _LEAST_VOLATILITY _MOST_VOLATILITY
numerics/options/implied.py _CLOSE_ENOUGH
numerics/options/normal.py *
numerics/tree.py _LEAST_STEP
portfolio/funds.py _SOME
portfolio/option_lines.py _LEAST_DELTA
portfolio/positions.py _SMALL_RETURN
questions/goals.py _INSIDE _MIX_HALVINGS
questions/ledger.py NEGLIGIBLE
questions/likeliest.py *
questions/limits.py _RISKLESS
questions/lockstep.py _MULTIPLES
questions/optimize.py _NOISE
questions/program.py PERCENT_SCALE
questions/series.py _LARGEST_LOG
questions/whatif.py DECIMALS
risk/line_groups.py _SMALL_FALL
risk/live_outcomes.py _GOLDEN_RATIO
risk/parametric.py _GRID_POINTS _GRID_TAIL
risk/tables.py _NO_NET_WEIGHT

# The size of the pieces in which work is done or kept
backtests/cached.py _MOST_FOR_UNIT_LOSSES
* _SCENARIOS_A_CHUNK _ASSETS_A_CHUNK
* _CHUNK_CELLS _FEWEST_PATHS_A_CHUNK _FEWEST_RECORDS_A_CHUNK _BLOCK _CELLS
* _FEW_OPTIONS _FEW_VALUES _LARGE_BOOK _FEW_STATES _FALLS_KEPT

# Units, markers, and tables that are worked out from listed constants
* _HOURS_A_DAY _DAYS_A_WEEK _WEEKEND_DAYS POINT _RISE NO_GROUP _NO_VENUE NON_CRYPTO
crypto/garch/kernel.py *
model/data.py *
numerics/options/exercise.py CURVE_SIZE _EACH _FIT _LIVES _PLACES _TERMS _VALUE_LATER _WAITS _WEIGHTS

# Thresholds of warnings and refusals
backtests/imported.py *
crypto/mixture.py _FAR _TOO_SMALL_TO_SHOW
crypto/tails/filtered.py _MOST_STEPS
crypto/tails/vectors.py _SATURATED
data/quality.py _LISTED_GAP_DAYS _LISTED_STALE_DAYS _MONTH _SMALLEST_USUAL_RANGE _THIN_RANGE _THIN_VOLUME
estimation/caveats.py *
portfolio/book.py _DAYS_OF_THE_SAME_BOOK
estimation/implied.py _FAR_FROM_THE_FORECAST _RECENT
estimation/late_notes.py *
model/implied.py _FEW_DAYS
portfolio/contract_lines.py _OTHER_UNIT
portfolio/exchange.py _DEAREST
portfolio/namesakes.py *
portfolio/option_lines.py _LEAST_GAP _SHARE_OF_VALUE
portfolio/premium_checks.py *
portfolio/uncovered.py *
questions/amounts.py *
questions/break_even.py _MOST_RETURN_PER_RISK
questions/constraints.py _AT_THE_BOUND
questions/drawdown_notes.py *
risk/live.py _SHARE_OF_TAIL
risk/scenarios.py _MOST_CELLS

# Which figures are shown, and how many
* _SHOWN _MOST_SHOWN _NAMED _MOST_NAMED _MOST_NOTES _NOTABLE _NOTABLE_DIP _NOTABLE_FALL
* ORDERS LEVELS FORECASTERS SWEEP _SPAN_WITHOUT_WEEKENDS
backtests/schedule.py _WEEK
questions/liquidity.py _MOST_CONTRACTS _MOST_MEASURED
questions/search.py *
questions/sweep.py _ROOM_TO_BUY
risk/distribution.py *
risk/grid.py *
risk/live_lines.py *
studies/tails.py _MOST_HELD
"""
EXCUSED = {
    (file, name)
    for file, *names in map(str.split, re.findall(r"^[^#\n].*", MOVE_NO_FIGURE, flags=re.M))
    for name in names
}


class Row(NamedTuple):
    names: list[str]
    value: str
    file: str
    setting: str


def read_rows():
    lines = (ROOT / "docs/methodology/constants.md").read_text(encoding="utf-8").splitlines()
    cells = (line.replace("`", "").split("|")[1:5] for line in lines if line.startswith("| `"))
    return [Row(names.replace(",", " ").split(), *map(str.strip, rest)) for names, *rest in cells]


ROWS = read_rows()


def path_of(file):
    return ROOT / file if (ROOT / file).exists() else ROOT / "factormodel" / file


def module_of(file):
    return import_module("factormodel." + file.removesuffix(".py").replace("/", "."))


def numbers_in(value):
    """In order, with a date as its ordinal. Words and flags are passed over."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    elif is_dataclass(type(value)):
        value = astuple(value)
    elif isinstance(value, pd.DateOffset):
        value = value.kwds
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, tuple | list | np.ndarray):
        return [number for each in value for number in numbers_in(each)]
    if isinstance(value, pd.Timedelta):
        return [value.days]
    if isinstance(value, date):
        return [value.toordinal()]
    return [value] if isinstance(value, Real) and not isinstance(value, bool) else []


def written_number(text):
    """Such as 0.5, 1/6, 0.002², ln 1.8, a date, or a number after a word that labels it."""
    *label, number = text.split()
    if re.fullmatch(r"\d{4}-\d\d-\d\d", number):
        return date.fromisoformat(number).toordinal()
    top, _, bottom = number.removesuffix("²").partition("/")
    value = (float(top) / float(bottom or 1)) ** (2 if number.endswith("²") else 1)
    return math.log(value) if label == ["ln"] else value


def agrees(written, numbers):
    if grid := re.fullmatch(r"(\S+) to (\S+) in (\d+) steps", written):
        wanted, numbers = map(float, grid.groups()), [numbers[0], numbers[-1], len(numbers)]
    else:
        wanted = map(written_number, written.split(","))
    return numbers == pytest.approx(list(wanted), rel=1e-9, abs=0)


def assigned(source):
    """Each name that the module assigns at its top level, and whether a number is written there."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            literals = (n.value for n in ast.walk(node.value) if isinstance(n, ast.Constant))
            has_number = any(type(each) in (int, float) for each in literals)
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                for name in ast.walk(target):
                    if isinstance(name, ast.Name):
                        yield name.id, has_number


def numeric_constants(source, values):
    """Those that are numbers or are written with one. A table made of other constants is not new."""
    return {
        name
        for name, has_number in assigned(source)
        if numbers_in(values[name]) and (has_number or isinstance(values[name], Real))
    }


def constants_in_the_code():
    found = set()
    for place in map(path_of, NUMERICAL):
        for path in [place] if place.is_file() else place.rglob("*.py"):
            file = path.relative_to(ROOT).as_posix().removeprefix("factormodel/")
            source = path.read_text(encoding="utf-8")
            found |= {(file, name) for name in numeric_constants(source, vars(module_of(file)))}
    return found


def in_the_code(row, name):
    if row.setting != "yes":
        return getattr(module_of(row.file), name)
    section = getattr(Settings(), name.partition(".")[0])
    assert inspect.getmodule(type(section)) is module_of(row.file), name
    return reduce(getattr, name.split("."), Settings())


@pytest.fixture(autouse=True)
def few_paths_for_next_year():
    """Undoes the other tests' short cut, which changes two of the constants."""


def test_each_value_in_the_table_is_the_codes():
    found = [(row, numbers_in([in_the_code(row, name) for name in row.names])) for row in ROWS]
    assert [(row, numbers) for row, numbers in found if not agrees(row.value, numbers)] == []


def test_each_constant_is_in_the_table_or_is_said_to_move_no_figure():
    listed = {(row.file, name) for row in ROWS for name in row.names}
    excuses = {
        (file, name): EXCUSED & {(file, name), (file, "*"), ("*", name)}
        for file, name in constants_in_the_code() - listed
    }
    unexplained = sorted(constant for constant, found in excuses.items() if not found)
    assert unexplained == [], "add them to docs/methodology/constants.md, or to MOVE_NO_FIGURE"
    assert EXCUSED - set().union(*excuses.values()) == set(), "these excuse nothing any more"


def test_each_numeric_default_is_in_the_table():
    defaults = [
        f"{section}.{key}"
        for section in SECTIONS
        for key, value in getattr(Settings(), section)
        if numbers_in(value)
    ]
    listed = [name for row in ROWS if row.setting == "yes" for name in row.names]
    assert sorted(listed) == sorted(defaults)


@pytest.mark.parametrize(
    ("written", "numbers"),
    [("4", [5]), ("1e-12", [1e-13]), ("5²", [5]), ("8, 250", [8]), ("0 to 1 in 3 steps", [0, 1])],
)
def test_a_wrong_value_is_seen(written, numbers):
    assert not agrees(written, numbers)


def test_a_new_constant_is_seen_however_it_is_written():
    source = "A = 1\nB, C = 2, 'c'\nD: float = A\nE = {'spot': 0.5}\nF = 'words'\nG = (A, B)"
    values = {}
    exec(source, values)
    assert numeric_constants(source, values) == {"A", "B", "D", "E"}
