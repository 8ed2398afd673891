"""Checks a table's values or weights against its quantities times its prices."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.data.holdings.body import Body, Figures
from factormodel.data.holdings.cash import is_like_cash
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.currencies import line_currencies
from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.kinds import Kind
from factormodel.data.holdings.text_rows import is_like_a_ticker
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

_OTHER_PRICES = 0.02
"""The share by which a value may differ for resting on a later price, or on accrued income."""

_COARSEST = 0.01
"""Weights are taken to be rounded to a whole percent at most."""

_BOND_ACCRUAL = 0.1
_PER_HUNDRED = (0.01, 100.0)
"""Bonds and pence are quoted by the hundred, and an option is on a hundred shares."""


@dataclass(frozen=True)
class PriceCheck:
    """`is_converted` says whether prices in several currencies gave values in one; None if unknown.

    `factor` is what all values are of quantity times price, where no currency explains that.
    """

    check: str
    is_converted: bool | None = None
    factor: float = 1.0


def check_prices(
    body: Body, columns: Columns, heading: str, values: Figures, kinds: np.ndarray
) -> PriceCheck | None:
    """None if the table has no quantities and prices. A mismatch is refused.

    Values that were converted need not agree with the prices, if the local values beside them do.
    """
    try:
        return _check_column(body, columns, heading, values, kinds)
    except InputError:
        others = [other for other in columns.plain(Role.VALUE) if other != heading]
        for other in others if meaning_of(heading).is_converted else ():
            with suppress(InputError):
                if found := _check_column(body, columns, other, body.figures(other), kinds):
                    return PriceCheck(found.check)
        raise


def _check_column(
    body: Body, columns: Columns, heading: str, values: Figures, kinds: np.ndarray
) -> PriceCheck | None:
    quantities = [*columns.all(Role.QUANTITY), *columns.all(Role.AMOUNT)]
    pairs = [(q, p) for q in quantities if q != heading for p in columns.all(Role.PRICE)]
    if not pairs:
        return None
    names = body.cells[columns.name]
    is_exempt = np.isin(kinds, (Kind.FUTURE, Kind.OPTION)) | list(map(is_like_cash, names))
    is_exempt |= list(map(is_like_cash, body.column(columns.first(Role.DESCRIPTION))))
    is_plain = ~np.isin(kinds, (Kind.BOND, Kind.DEBT)) & list(map(is_like_a_ticker, names))
    multipliers = np.nan_to_num(body.figures_if_any(columns.first(Role.MULTIPLIER)).values, nan=1.0)
    currencies = pd.Series(line_currencies(body, columns))
    rates = body.figures_if_any(columns.first(Role.EXCHANGE_RATE)).values
    may_convert = meaning_of(heading).is_converted

    problem = None
    for of_quantities, of_prices in pairs:
        quantity, price = body.figures_if_any(of_quantities), body.figures_if_any(of_prices)
        product = np.abs(quantity.values * price.values) * multipliers
        is_checked = (np.nan_to_num(product * values.values) != 0) & ~is_exempt
        if not is_checked.any():
            continue
        with np.errstate(all="ignore"):
            ratios = np.where(is_checked, np.abs(values.values) / product, np.nan)
        allowed = _rounding(values) + _rounding(quantity) + _rounding(price) + _OTHER_PRICES
        wrong = _unexplained(ratios, allowed, is_plain, currencies, rates, may_convert)
        if not wrong.any():
            words = f"{of_quantities!r} times {of_prices!r} agrees with {heading!r}"
            return _summed_up(
                words, pd.Series(ratios)[is_plain].groupby(currencies).median().dropna()
            )
        if of_quantities not in columns.all(Role.QUANTITY):
            continue  # An Amount may be money.
        at = int(wrong.argmax())
        problem = problem or body.error(
            at,
            f"{of_quantities!r} times {of_prices!r} is {product[at]:,.2f}, and disagrees with "
            f"{heading!r}, which is {values.values[at]:,.2f}. Correct the file or, if the values are "
            f'right, set value = "{heading}" under [holdings].',
        )
    if problem:
        raise problem
    return None


def _summed_up(check: str, ratios: pd.Series) -> PriceCheck:
    """`ratios` has, for each currency, its lines' typical value over quantity times price."""
    is_unconverted = np.isclose(ratios, [[1.0], [0.01]], rtol=_OTHER_PRICES).any(axis=0)
    if len(ratios.drop("", errors="ignore")) > 1:
        return PriceCheck(check, is_converted=bool(is_unconverted.sum() <= 1))
    return PriceCheck(check, factor=1.0 if is_unconverted.all() else float(ratios.iloc[0]))


def check_weights_by_prices(
    body: Body, columns: Columns, heading: str, weights: Figures, kinds: np.ndarray
) -> str | None:
    """Without values, the weights of plain lines in one currency must be in proportion to them."""
    of_quantities, of_prices = columns.first(Role.QUANTITY), columns.first(Role.PRICE)
    quantity, price = body.figures_if_any(of_quantities), body.figures_if_any(of_prices)
    names, currencies = body.cells[columns.name], line_currencies(body, columns)
    product = np.abs(quantity.values * price.values)
    is_checked = np.isin(kinds, (Kind.UNKNOWN, Kind.LIKE_A_STOCK, Kind.COIN, Kind.STOCK, Kind.FUND))
    is_checked &= [is_like_a_ticker(name) and not is_like_cash(name) for name in names]
    is_checked &= np.nan_to_num(product) > 0
    if is_checked.sum() < 2 or len(set(currencies) - {""}) > 1:
        return None
    shown, worth = np.abs(weights.values[is_checked]), product[is_checked]
    # The largest weight is the least rounded, and sets the scale.
    expected = worth * shown.max() / worth[shown.argmax()]
    rounding = (_rounding(quantity) + _rounding(price))[is_checked] + _OTHER_PRICES
    step = min(weights.unit, _COARSEST * shown.sum())
    if (wrong := np.abs(shown - expected) > step + 2 * rounding * expected).any():
        raise body.error(
            int(np.flatnonzero(is_checked)[wrong.argmax()]),
            f"{heading!r} disagrees with {of_quantities!r} times {of_prices!r}. Correct the file or, "
            f'if the weights are right, set weight = "{heading}" under [holdings].',
        )
    return f"{of_quantities!r} times {of_prices!r} agrees with {heading!r}"


def _rounding(figures: Figures) -> Array:
    """As a share of each figure. Whole quantities and prices are exact, not rounded."""
    with np.errstate(all="ignore"):
        return (figures.unit / 2 if figures.unit < 1 else 0.0) / np.abs(figures.values)


def _unexplained(
    ratios: Array,
    allowed: Array,
    is_plain: np.ndarray,
    currencies: pd.Series,
    rates: Array,
    may_convert: bool,
) -> np.ndarray:
    """The lines whose value over quantity times price is not 1, a usual unit, or an exchange rate."""

    def near(target: Array | float, slack: float = 0.0) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.abs(ratios / target - 1) <= allowed + slack

    rates = np.where(rates > 0, rates, np.nan)
    fits = np.isnan(ratios) | near(1.0) | near(rates) | near(1 / rates)
    for unit in _PER_HUNDRED:
        fits |= (~is_plain & near(unit, _BOND_ACCRUAL)) | near(unit * rates) | near(unit / rates)
    fits |= ~is_plain & near(1.0, _BOND_ACCRUAL)
    if fits.all():
        return ~fits

    # Lines in one currency share one rate. Without their currencies, all lines must share it.
    by_currency = pd.Series(ratios).where(is_plain | ~fits).groupby(currencies)
    typical, count = (by_currency.transform(how).to_numpy() for how in ("median", "count"))
    has_currencies = currencies[currencies != ""].nunique() > 1
    is_in_pence = np.isclose(typical, 0.01, rtol=_OTHER_PRICES)
    is_shared = has_currencies | (count > 1) | is_in_pence | may_convert
    fits |= is_shared & (near(typical) | (~is_plain & near(typical / 100, _BOND_ACCRUAL)))
    return ~fits
