"""Month-end volatility forecasts of hedged books for the next month, and of any book for a year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from common import arguments, markdown

import factormodel as fm
from factormodel.estimation.timeline import align

MONTH, YEAR, WEEK = 21, 250, 5
NEIGHBOURS = 8


def books_of(model: fm.RiskModel, past: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Chosen from the past year's correlations alone, each with the name of its family."""
    kinds = model.coverage["treatment"].reindex(past.columns)
    families = {"cohort": "Coins", "listed": "Stocks and funds", "crypto-linked": "Crypto-linked"}
    correlation = past.corr()
    for kind, family in families.items():
        names = past.columns[kinds == kind]
        for name in names:
            yield f"{family}, long", pd.Series({name: 1.0})
            nearest = correlation.loc[name, names].drop(name).nlargest(NEIGHBOURS).index
            if len(nearest):
                yield f"{family}, against the nearest", pd.Series({name: 1.0, nearest[0]: -1.0})
            if kind == "listed":
                tilt = names.isin([name, *nearest]) / (len(nearest) + 1) - 1 / len(names)
                yield "A stock and its neighbours, against all", pd.Series(tilt, names)


def smoothed(squares: pd.DataFrame, half_life: float) -> pd.Series:
    return squares.ewm(halflife=half_life).mean().iloc[-1]


def weekly_squares(returns: pd.DataFrame) -> pd.DataFrame:
    return returns.rolling(WEEK).sum() ** 2 / WEEK


def month_end(market: fm.Market, returns: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """A row for each book and horizon: daily variances, as realised and as forecast."""
    model = fm.estimate(market, as_of=day)
    plain = fm.estimate(market, as_of=day, settings={"model": {"max_shared_factors": 0}})
    past, future = returns[:day].tail(5 * YEAR), returns[day:].iloc[1:]
    past = past.loc[:, past.tail(YEAR).notna().all() & past.columns.isin(model.exposures.index)]
    families, books = zip(*books_of(model, past.tail(YEAR)), strict=True)
    weights = pd.DataFrame(books, columns=past.columns).fillna(0.0)

    def moves(table: pd.DataFrame) -> pd.DataFrame:
        table = table[past.columns]
        return (table.fillna(0.0) @ weights.T).mask(table.isna() @ (weights != 0).T)

    def forecast(by: fm.RiskModel, horizon: int | None = None) -> pd.Series:
        return (weights @ by.covariance(past.columns, horizon) * weights).sum(axis=1) / 252

    before, after = moves(past), moves(future.head(YEAR))
    month = {
        "realised": (after.head(MONTH) ** 2).mean(),
        "factormodel": forecast(model),
        "simpler": forecast(plain),
        "own history": (smoothed(before**2, 10) + smoothed(before**2, 180)) / 2,
    }
    year = {
        "realised": weekly_squares(after).mean().where(after.count() == YEAR),
        "factormodel": forecast(model, YEAR),
        "simpler": forecast(model),
        "own history": smoothed(weekly_squares(before), YEAR),
    }
    labels = {"family": families, "book": [book.index[0] for book in books]}
    tables = {"month": pd.DataFrame(month | labels), "year": pd.DataFrame(year | labels)}
    return pd.concat(tables, names=["horizon", "row"]).reset_index().dropna()


def scores(rows: pd.DataFrame, simpler: str) -> pd.DataFrame:
    ratios = rows[["factormodel", "simpler", "own history"]].rdiv(rows["realised"], axis=0)
    loss = (ratios - np.log(ratios) - 1).groupby(rows["family"]).mean()
    columns = {
        simpler: loss["simpler"] / loss["factormodel"],
        "The book's own history": loss["own history"] / loss["factormodel"],
        "Realised over forecast": ratios["factormodel"].groupby(rows["family"]).mean() ** 0.5,
    }
    return pd.DataFrame(columns).rename_axis("QLIKE over factormodel's")


def main() -> None:
    given = arguments(__doc__, "holds market/ and stocks/closes.csv", start="2020-01-01")
    folder = given.folder / "market"
    listed = [folder / "assets", given.folder / "stocks" / "closes.csv"]
    market = fm.load_market(folder / "crypto", folder / "factors", listed)
    returns = align(market.until(fm.estimate(market).as_of)).history
    first = pd.Timestamp(given.start) - pd.offsets.MonthBegin()
    days = returns.index[: -MONTH + 1].to_series()[first:].resample("ME").last()
    rows = pd.concat([month_end(market, returns, day) for day in days], ignore_index=True)

    is_long, is_year = rows["family"].str.endswith("long"), rows["horizon"] == "year"
    print(markdown(scores(rows[~is_year & ~is_long], "Without shared factors"), 2))
    print(markdown(scores(rows[is_year], "Today's volatility"), 2))
    yearly = rows[is_year & is_long]
    steps = np.log(yearly[["factormodel", "simpler"]]).groupby(yearly["book"]).diff().abs() / 2
    print(
        "Median monthly change of a long position's volatility: "
        f"{steps['factormodel'].median():.1%} for the next year, {steps['simpler'].median():.1%} today."
    )


if __name__ == "__main__":
    main()
