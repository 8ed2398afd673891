"""Backtests of delta-hedged straddles: on Deribit's volatility indices, and at its real marks.

    python benchmarks/straddle.py DATA

DATA has market/, derivatives/implied/ and derivatives/deribit-chains-2026.parquet.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, markdown

import factormodel as fm
from factormodel.backtests.carried import held_still, with_instruments
from factormodel.backtests.contracts import split
from factormodel.backtests.happened import Passed
from factormodel.backtests.periods import periods_of, structure_before
from factormodel.backtests.schedule import months_to_test
from factormodel.estimation.implied import with_implied
from factormodel.portfolio.book import open_book
from factormodel.risk.engine import Engine

COINS = ["BTC", "ETH"]
LEVELS = [0.95, 0.975, 0.99]
SIDES = {"Short": -1.0, "Long": 1.0}
FULL, PRICES_ALONE, FIXED = "price and volatility", "price alone", "both, with a fixed hedge"
START, END, EXPIRY = "2021-04-01", pd.Timestamp("2023-12-29"), "29JAN24"

LIVES = [7, 30, 90, 180]
WARM_UP = 21
"""Days of the chains that only bring the joined history's volatilities up to date."""
NEARLY_A_DAY = pd.Timedelta(hours=21), pd.Timedelta(hours=27)


def straddle(model, coin: str, side: float, hedge: float = 0.0) -> pd.DataFrame:
    """On one coin, at the money and at the index's volatility, beside cash of the coin's price."""
    price = model.diagnostics.prices.at[coin, "price"]
    names = [f"{coin}-{EXPIRY}-{price:.0f}-{right}" for right in "CP"]
    return pd.DataFrame({"Asset": [*names, coin, "Cash"], "Quantity": [side, side, hedge, price]})


def forecasts(engines: dict[str, Engine], book, loss: float, **keys) -> Iterator[dict]:
    for method, engine in engines.items():
        losses = engine.losses(book, None)
        for level in LEVELS:
            var, es, _ = engine.tail(losses, level)
            figures = {"confidence": level, "var": var.value, "es": es.value, "loss": loss}
            yield keys | {"method": method} | figures


def hedged_daily(market: fm.Market, model) -> Iterator[dict]:
    """As `fm.backtest` carries the options back, but with each day's own delta as the hedge."""
    settings, assets = market.settings, pd.Index(COINS)
    books = {coin: fm.load_holdings(straddle(model, coin, 1.0)) for coin in COINS}
    carried = {coin: split(model, book, settings).carried for coin, book in books.items()}
    for month in months_to_test(market, START, END, settings, 1):
        structure, opened = structure_before(market, month, settings), {}
        for period in periods_of(market, month, structure, assets, settings):
            moving = replace(period, model=with_implied(period.model, market))
            still = replace(period, model=held_still(period.model, COINS))
            passed = Passed(period.model.as_of, period.end, period.daily)
            for (coin, options), change in zip(carried.items(), period.returns(), strict=True):
                if options.lacking_index(passed):
                    continue
                instruments = options.on(period.model.as_of)
                if coin not in opened:
                    opened[coin] = options.lines_in(period.model, pd.Series({coin: 0.0}))
                lines = with_instruments(opened[coin], instruments)
                weights = np.array([1.0, 1.0, -sum(each.delta for each in instruments)])
                gain = weights @ [*options.gains(instruments, passed), change]
                engines = {
                    FULL: moving.engine(lines, settings.risk),
                    PRICES_ALONE: still.engine(lines, settings.risk),
                }
                for words, side in SIDES.items():
                    book, name = lines.with_weights(side * weights), f"{words} {coin}"
                    yield from forecasts(
                        engines, book, -side * gain, date=period.end, portfolio=name
                    )


def hedged_once(market: fm.Market, model) -> pd.DataFrame:
    """By `fm.backtest` itself, which keeps the last day's hedge throughout."""
    delta = model.risk(straddle(model, "BTC", 1.0)).greeks["delta"].sum()
    books = {"Short BTC": straddle(model, "BTC", -1.0, delta)}
    return fm.backtest(market, books, START, END, LEVELS).forecasts.assign(method=FIXED)


def on_the_indices(market: fm.Market) -> pd.DataFrame:
    model = fm.estimate(market, END)
    daily = pd.DataFrame(hedged_daily(market.until(END), model))
    return verdicts(pd.concat([daily, hedged_once(market, model)[daily.columns]]))


def verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    summary = fm.backtest_forecasts(rows).summary
    cells = summary["breach_rate"].map("{:.1%}".format) + ", " + summary["verdict"]
    table = cells.unstack("confidence").rename(columns="{:.1%}".format)
    table.insert(0, "Days", summary["days"].groupby(level=[0, 1]).first())
    return table.sort_index(ascending=[False, False]).rename_axis(["Straddle", "Forecast"])


def read_chains(path: Path) -> pd.DataFrame:
    chains = pd.read_parquet(path)
    parts = chains["instrument_name"].str.split("-", expand=True)
    moment = pd.to_datetime(chains["timestamp"]).dt.tz_localize(None)
    expiry = pd.to_datetime(parts[1], format="%d%b%y") + pd.Timedelta(hours=8)
    return chains.assign(
        coin=parts[0],
        strike=parts[2].astype(float),
        moment=moment,
        date=moment.dt.normalize(),
        life=(expiry - moment) / pd.Timedelta(days=1),
        dollars=chains["mark_price"] * chains["index_price"],
    ).set_index("instrument_name")


def thirty_day_volatility(chain: pd.DataFrame) -> float:
    """At the money, with the total variance interpolated between expiries."""
    variances = {}
    for life, rows in chain.sort_values("strike").groupby("life"):
        forward = rows["underlying"].median()
        variances[life] = life * np.interp(forward, rows["strike"], rows["implied_volatility"]) ** 2
    return float(np.sqrt(np.interp(30, list(variances), list(variances.values())) / 30))


def joined(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """The earlier series, moved in time and in level to end where the later ones begin."""
    earlier = earlier[later.columns]
    moved = earlier / earlier.iloc[-1] * later.iloc[0]
    moved.index = moved.index + (later.index[0] - earlier.index[-1])
    return pd.concat([moved.iloc[:-1], later])


def pairs_of(chain: pd.DataFrame) -> Iterator[tuple[str, int, list[str]]]:
    """A straddle and a 25-delta strangle of the expiry nearest to each life."""
    lives = chain["life"].unique()
    for life in LIVES:
        rows = chain[chain["life"] == lives[np.abs(np.log(lives / life)).argmin()]]
        calls, puts = (rows[rows.index.str.endswith(right)] for right in "CP")
        call = (calls["strike"] - calls["underlying"]).abs().idxmin()
        yield "straddle", life, [call, call[:-1] + "P"]
        yield (
            "strangle",
            life,
            [(each["delta"].abs() - 0.25).abs().idxmin() for each in (calls, puts)],
        )


def one_day_of_marks(model, coin: str, today: pd.DataFrame, then: pd.DataFrame) -> Iterator[dict]:
    """The losses are in dollars, from Deribit's marks and deltas alone."""
    today = today[today.index.isin(then.index)]
    pairs = [each for each in pairs_of(today) if set(each[2]) <= set(today.index)]
    rows = today.loc[list(dict.fromkeys(name for *_, names in pairs for name in names))]
    quotes = {"implied_volatility": "Implied Volatility", "underlying": "Underlying Price"}
    table = rows[list(quotes)].rename(columns=quotes).reindex([*rows.index, coin])
    table = table.rename_axis("Asset").reset_index().assign(Quantity=1.0)
    lines = open_book(model, table, model.settings)
    engines = {
        method: Engine(each, lines, model.settings.risk)
        for method, each in {FULL: model, PRICES_ALONE: held_still(model, COINS)}.items()
    }
    change = then["index_price"].median() - today["index_price"].median()
    gains = np.append(then.loc[rows.index, "dollars"] - rows["dollars"], change) / lines.nav
    for shape, life, names in pairs:
        sizes = np.append(rows.index.isin(names), -rows.loc[names, "delta"].sum())
        for words, side in SIDES.items():
            book = lines.with_weights(side * sizes * lines.weights)
            keys = {"side": words, "shape": shape, "life": life, "coin": coin}
            yield from forecasts(engines, book, -side * sizes @ gains, **keys)


def at_real_marks(market: fm.Market, chains: pd.DataFrame) -> pd.DataFrame:
    """The chains span four months, so the history before them is that of the market, joined on."""
    days = dict(iter(chains.groupby(["date", "coin"])))
    prices = pd.Series({key: each["index_price"].median() for key, each in days.items()}).unstack()
    index = pd.Series({key: thirty_day_volatility(each) for key, each in days.items()}).unstack()
    longer = fm.load_market(
        joined(market.coins, prices),
        implied=100 * joined(market.implied, index),
        settings={"derivatives": {"hour": 22}},
    )
    rows = []
    for day, after in zip(prices.index[WARM_UP:-1], prices.index[WARM_UP + 1 :], strict=True):
        passed = days[after, "BTC"]["moment"].iloc[0] - days[day, "BTC"]["moment"].iloc[0]
        if NEARLY_A_DAY[0] < passed < NEARLY_A_DAY[1]:
            model = fm.estimate(longer, day)
            for coin in COINS:
                rows += one_day_of_marks(model, coin, days[day, coin], days[after, coin])
    return pd.DataFrame(rows)


def breach_rates(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(breach=rows["loss"] > rows["var"], life=rows["life"].astype(str))
    rows = pd.concat([rows, rows.assign(life="All")])
    groups = rows.groupby(["side", "life", "method", "confidence"], sort=False)["breach"]
    table = groups.mean().unstack(["method", "confidence"], sort=False).map("{:.1%}".format)
    table.columns = [f"{level:.1%}, {method}" for method, level in table.columns]
    table.insert(0, "Book-days", groups.size().groupby(level=[0, 1]).first())
    return table.loc[list(SIDES)].rename_axis(["Side", "Days to expiry"])


def main() -> None:
    folder = arguments(__doc__, "the folder that has market/ and derivatives/").folder
    sources = (folder / "market" / name for name in ("crypto", "factors", "assets"))
    market = fm.load_market(*sources, implied=folder / "derivatives" / "implied")
    print(markdown(on_the_indices(market)), flush=True)
    chains = read_chains(folder / "derivatives" / "deribit-chains-2026.parquet")
    print(markdown(breach_rates(at_real_marks(market, chains))))


if __name__ == "__main__":
    main()
