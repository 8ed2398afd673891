"""Each file in tests/cases/prices, and others of its kind."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run_cli

import factormodel as fm
from factormodel.data.prices.inspection import inspect
from factormodel.mappings.listed import fit_listed

CASES = ROOT / "tests/cases/prices"
DAY = "2023-10-30"
COINS = pd.DataFrame({"LTC": 100.0 + np.arange(90) % 7}, pd.date_range("2023-09-10", periods=90))


def bars(seed=0, price=100.0, days="B", count=60):
    random = np.random.default_rng(seed)
    path = price * np.exp(np.cumsum(random.normal(0, 0.004, (count, 12))).reshape(count, 12))
    fields = {"o": path[:, 0], "h": path.max(axis=1), "l": path.min(axis=1), "c": path[:, -1]}
    table = pd.DataFrame(fields, pd.date_range("2023-10-02", periods=count, freq=days, name="Date"))
    return table.round(4).assign(v=random.integers(10**5, 10**6, count))


def closes(**options):
    return bars(**options)[["c"]].set_axis(["Close"], axis=1)


def read(path, role=None):
    found = inspect(path, role, fm.Settings().data)
    values = found.values.pivot(index="date", columns="name", values="value")
    return values, found.series.set_index("name")


def written(folder, table, name="ZZZ.csv", **options):
    table.to_csv(folder / name, **options)
    return folder / name


@pytest.mark.parametrize(
    ("file", "role", "name", "day", "value", "count"),
    [
        ("treasury_yields.csv", "factors", "10 Yr", DAY, 4.18, 2),
        ("vixcurrent.csv", "factors", "VIX", DAY, 14.08, 1),
        ("ZZZ_czech.csv", "assets", "ZZZ", DAY, 97.88, 1),
        ("london_in_utc.csv", "assets", "FUND", "2023-10-11", 99.93, 1),
        ("currency_daily_BTC_USD.csv", "crypto", "BTC", DAY, 26037.79, 1),
        ("myvendor_eth.csv", "crypto", "ETH", DAY, 1531.63, 1),
        ("ADAUSDT1440.csv", "crypto", "ADA", DAY, 0.243, 1),
        ("daily_adjusted_ZZZ.csv", "assets", "ZZZ", DAY, 97.88, 1),
        ("Download Data - STOCK_US_XNAS_ZZZ.csv", "assets", "ZZZ", DAY, 97.88, 1),
        ("eurofxref-hist.csv", "factors", "EURUSD", DAY, 1.0976, 2),
        ("wrds_crsp.csv", "factors", "AAA", DAY, 0.008677, 2),
        ("factors_with_notes_sheet.xlsx", "factors", "USA", DAY, 0.008677, 2),
        ("barchart_latest.csv", "assets", "BARCHART_LATEST", DAY, 97.88, 1),
        ("msci_danish.csv", "factors", "NORTHLAND Standard", "2021-05-31", 97.88, 1),
    ],
)
def test_a_case_gives_its_value(tmp_path, file, role, name, day, value, count):
    ran = run_cli(tmp_path, "inspect", CASES / file, "--csv")
    printed = pd.read_csv(io.StringIO(ran.out), index_col=["name", "date"])["value"]
    assert (printed[name, day], printed.index.levshape[0]) == (value, count)

    sources = {"crypto": COINS, "factors": COINS.add_prefix("F")} | {role: CASES / file}
    market = fm.load_market(**sources)
    table = {"crypto": market.coins, "assets": market.assets, "factors": market.levels}[role]
    assert (table if name in table else market.factors).at[day, name] == value


def test_what_the_cases_are_besides_their_values():
    market = fm.load_market(CASES / "currency_daily_BTC_USD.csv", CASES / "treasury_yields.csv")
    assert market.factors.at[DAY, "10 Yr"] == pytest.approx(-0.0001)
    assert market.changes == {"1 Mo", "10 Yr"}
    assert market.volume.empty and market.market_cap.empty
    skipped = read(CASES / "factors_with_notes_sheet.xlsx")[1].at["USA", "dropped"]
    assert {"the sheet Definition", "the sheet RF"} <= set(skipped)
    stock = fm.load_market(COINS, COINS.add_prefix("F"), CASES / "wrds_crsp.csv").assets["AAA"]
    assert stock.pct_change()[DAY] == pytest.approx(0.008677)
    with pytest.raises(fm.InputError, match="JSON is not read"):
        fm.load_market(CASES / "BTC_alphavantage.json")
    with pytest.raises(fm.InputError, match=r"Mkt-RF is in .*US_Factors.* and in .*Europe_Factors"):
        fm.load_market(COINS, CASES / "french_two_regions")


@pytest.mark.parametrize(
    ("order", "headings", "name", "encoding"),
    [
        ("ohlcv", "始値,高値,安値,終値,出来高", "ZZZ", "cp932"),
        ("vclho", "Wolumen,Kurs,Najniższy,Najwyższy,Otwarcie", "ZZZ", "cp1250"),
        ("hlc", "Макс,Мин,Цена", "ZZZ", "cp1251"),
        ("chlo", "a,b,d,e", "ZZZ", "utf-8"),
        ("ohlc", "DAX Erster,DAX Hoch,DAX Tief,DAX Ende", "DAX", "utf-8"),
        ("ohlcv", "SPY.Open,SPY.High,SPY.Low,SPY.Close,SPY.Volume", "SPY", "utf-8"),
        ("cho", "close_spx,high_spx,open_spx", "SPX", "utf-8"),
        ("ohlc", "Bid Open,Bid High,Bid Low,Bid Close", "ZZZ", "utf-8"),
        ("ohlvc", "Open,High,Low,Volume,Final", "ZZZ", "utf-8"),
    ],
)
def test_bars_under_any_headings(tmp_path, order, headings, name, encoding):
    table = bars()[list(order)].set_axis(headings.split(","), axis=1)[::-1]
    table = table.assign(Dato=table.index)
    values, _ = read(written(tmp_path, table, encoding=encoding, index=False))
    assert values.to_dict("list") == {name: bars()["c"].tolist()}


def test_an_adjusted_close_is_known_by_its_shape(tmp_path):
    table = bars()
    adjusted = table["c"].copy()
    table.iloc[:30, :4] *= 2
    values, _ = read(written(tmp_path, table.assign(a=adjusted).add_prefix("x")))
    assert values["ZZZ"].tolist() == adjusted.tolist()


def test_bars_side_by_side_and_one_under_another(tmp_path):
    one, two = (bars(seed).iloc[:, :4] for seed in (1, 2))
    names = ["Open", "High", "Low", "Close"]
    wide = [
        table.set_axis(names, axis=1).add_prefix(f"{n} ") for n, table in (("A", one), ("B", two))
    ]
    for table in (pd.concat(wide, axis=1), pd.concat({"A": one, "B": two}, names=["Kód"])):
        values, _ = read(written(tmp_path, table))
        assert values.to_dict("list") == {"A": one["c"].tolist(), "B": two["c"].tolist()}


@pytest.mark.parametrize("own", [0.0002, 0.002, 0.01])
def test_series_that_keep_their_order_are_not_bars(tmp_path, own):
    for seed in range(4):
        walks = np.random.default_rng(seed).normal(0, own, (60, 4)).cumsum(axis=0)
        table = closes(seed=seed).to_numpy() * np.exp(walks) * [1, 1.01, 1.02, 1.03]
        table = pd.DataFrame(table, bars().index, list("WXYZ")).round(2)
        assert list(read(written(tmp_path, table))[0]) == list("WXYZ")


@pytest.mark.parametrize(
    ("heading", "price", "sign", "kind"),
    [
        ("10 Jahre", 2.5, "", "level"),
        ("US10Y", 4.0, "", "level"),
        ("10年", 0.8, "", "level"),
        ("Umlaufrendite", 2.5, "", "level"),
        ("Bund", 2.5, "%", "level"),
        ("Close", 2.5, "%", "level"),
        ("3M", 100.0, "", "price"),
        ("High Yield", 20.0, "", "price"),
        ("VIX3M", 18.0, "", "price"),
        ("EURUSD 1Y", 1.1, "", "price"),
    ],
)
def test_yields_are_known_from_prices(tmp_path, heading, price, sign, kind):
    column = closes(price=price)["Close"].round(2)
    values, series = read(written(tmp_path, (column.astype(str) + sign).rename(heading)))
    assert series["kind"].tolist() == [kind]
    np.testing.assert_allclose(values.iloc[:, 0], column)


@pytest.mark.parametrize(
    ("file", "role", "name"),
    [
        *((file, "crypto", "SOL") for file in ("acme_sol", "KAIKO_SOL_USD_1d", "2023_solusdt")),
        *((file, "crypto", "BTC") for file in ("CME_BTC", "export-bitcoin-usd", "BTCUSD60")),
        *((file, "crypto", "PEPE") for file in ("OKX_PEPE_USDT", "myvendor_pepe", "PEPE_spot_USD")),
        ("Lido Staked ETH Historical Data", "crypto", "LIDO"),
        ("ETH2023", "crypto", "ETH"),
        ("Download Data - FUND_US_ARCX_SPY", "assets", "SPY"),
        ("STETH", "crypto", "STETH"),
        *(
            (file, "assets", "ZZZ")
            for file in ("acme_ZZZ", "BATS_ZZZ, 1D", "ZZZ_2020-01-01_2023-12-29")
        ),
        ("zzz_price-history-12-29-2023", "assets", "ZZZ"),
        ("Historical Prices - BRK-B", "assets", "BRK-B"),
        *((file, "factors", file) for file in ("US_Value", "ACWI_value", "SPX Index", "FTSE 100")),
    ],
)
def test_a_ticker_is_taken_out_of_a_files_name(tmp_path, file, role, name):
    assert list(read(written(tmp_path, closes(price=900), f"{file}.csv"), role)[0]) == [name]


@pytest.mark.parametrize(
    "file", ["acme_eth_eur", "KRW-BTC", "pepe_eth", "ADABTC", "BTCTRY1440", "Bitcoin EUR daily"]
)
def test_a_coin_in_another_currency_is_not_read_as_dollars(tmp_path, file):
    with pytest.raises(fm.InputError, match="in dollars"):
        fm.load_market(written(tmp_path, closes(price=0.5), f"{file}.csv"))


def test_a_coins_currency_may_be_in_its_table(tmp_path):
    in_headings = bars().set_axis(["Open", "High", "Low", "Close", "Volume"], axis=1)
    for table in (closes().assign(Currency="EUR"), in_headings.add_suffix(" (EUR)")):
        with pytest.raises(fm.InputError, match="priced in EUR"):
            fm.load_market(written(tmp_path, table, "BTC.csv"))


@pytest.mark.parametrize(
    ("zone", "hour", "count"),
    [
        ("Europe/Lisbon", 0, 60),
        ("Europe/Paris", 0, 8),
        ("Pacific/Auckland", 0, 140),
        ("America/New_York", 19, 60),
        ("America/New_York", 16, 60),
    ],
)
def test_a_markets_clock_written_in_utc(tmp_path, zone, hour, count):
    table = closes(count=count)
    stamps = (table.index + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")
    values, _ = read(written(tmp_path, table.set_axis(stamps)))
    assert values["ZZZ"].to_dict() == table["Close"].to_dict()


@pytest.mark.parametrize(
    "dates",
    [
        ("30. Okt. 2023", "1. Dez. 2023"),
        ("30 de octubre de 2023", "1 de diciembre de 2023"),
        ("30 oct. 2023", "1 déc. 2023"),
        ("30. 10. 2023", "1. 12. 2023"),
        ("2023年10月30日", "2023年12月1日"),
    ],
)
def test_dates_in_other_languages_and_scientific_numbers(tmp_path, dates):
    text = "Date;Volume;Close\n{};3.505391e+09;97,88\n{};1.234e+09;98,5\n".format(*dates)
    (tmp_path / "ZZZ.csv").write_text(text, encoding="utf-8")
    market = fm.load_market(COINS, COINS.add_prefix("F"), tmp_path)
    assert market.assets.loc[[DAY, "2023-12-01"], "ZZZ"].tolist() == [97.88, 98.5]
    assert market.volume["ZZZ"].tolist() == pytest.approx([3.505391e9 * 97.88, 1.234e9 * 98.5])


def test_londons_midnight_on_new_yorks_clock(tmp_path):
    table = closes().tz_localize("Europe/London").tz_convert("America/New_York")
    assert read(written(tmp_path, table))[0]["ZZZ"].to_dict() == closes()["Close"].to_dict()


def test_returns_are_preferred_to_unadjusted_prices_in_rows(tmp_path):
    table = bars().assign(RET=bars(seed=1)["c"].pct_change().round(6).astype(str).fillna("C"))
    values, _ = read(written(tmp_path, pd.concat({1: table, 2: table}, names=["Symbol"])))
    assert values["2"].tolist() == table["RET"][1:].astype(float).tolist()


def test_only_sources_that_agree_are_joined():
    ours, other = (closes(seed=seed).set_axis(["BTC"], axis=1) for seed in (0, 1))
    misprinted = ours[10:] * np.where(np.arange(50) % 10, 1.001, 1.2)[:, None]
    for theirs in (0.5 * ours[10:], misprinted):
        assert len(fm.load_market([ours[:40], theirs]).coins) == 60
    for theirs in (other[10:], ours.shift()[10:]):
        with pytest.raises(fm.InputError, match="disagree on most days"):
            fm.load_market([ours[:40], theirs])


def test_twin_factors_share_an_exposure():
    stock, factors = (CASES / "twin_factors" / name for name in ("STOCK.csv", "factors.csv"))
    days = pd.date_range("2022-06-01", "2023-12-29")
    walks = np.random.default_rng(0).normal(0, 0.03, (len(days), 2)).cumsum(axis=0)
    model = fm.estimate(
        fm.load_market(pd.DataFrame(np.exp(walks), days, ["BTC", "ETH"]), factors, stock)
    )
    assert model.exposures.loc["STOCK", ["WithDividends", "WithoutDividends"]].between(0, 1).all()
    assert any("WithDividends and WithoutDividends" in note for note in model.notes)


def test_geared_twins_and_a_fund_that_tells_them_apart():
    random = np.random.default_rng(0)
    market, other, gap, noise = random.normal(0, 0.01, (4, 500))
    host = np.column_stack([market, other, -2 * market + 0.02 * gap, market])
    returns = np.column_stack([0.9 * market + 0.5 * other + noise / 2, host[:, 2]])
    betas = fit_listed(returns, host, np.zeros((500, 1)), 1000).host
    np.testing.assert_allclose(betas[0], [0.3, 0.5, -0.15, 0.3], atol=0.09)
    np.testing.assert_allclose(betas[1], [0, 0, 1, 0], atol=0.01)


def test_files_named_xls(tmp_path):
    assert read(Path(__file__).with_name("ZZZ.xls"))[0].at[DAY, "ZZZ"] == 97.88
    page = (
        "<html><style>td {}</style><table><tr><td colspan=2>Prices</table>"
        + closes().reset_index().to_html(index=False)
    )
    cell = '<ss:Cell ss:Index="{}" ss:StyleID="{}"><ss:Data ss:Type="{}">{}</ss:Data></ss:Cell>'
    rows = [cell.format(1, "", "String", "Date") + cell.format(3, "", "String", "Return")]
    rows += [
        cell.format(1, "", "DateTime", f"{day}T00:00:00.000") + cell.format(3, "p", "Number", value)
        for day, value in (("2023-10-26", 0.01), ("2023-10-27", 0.03), (DAY, -0.02))
    ]
    workbook = (
        '<?xml version="1.0"?><ss:Workbook><ss:Styles><ss:Style ss:ID="p">'
        '<ss:NumberFormat ss:Format="0.0%"/></ss:Style></ss:Styles><ss:Worksheet ss:Name="Sheet1">'
        f"<ss:Table><ss:Row>{'</ss:Row><ss:Row>'.join(rows)}</ss:Row></ss:Table></ss:Worksheet>"
        "</ss:Workbook>"
    )
    path = tmp_path / "ZZZ.xls"
    for text, value in ((page, closes().at[DAY, "Close"]), (workbook, -0.02)):
        path.write_text(text)
        assert read(path)[0].at[DAY, "ZZZ"] == value
    broken = Path(__file__).with_name("ZZZ.xls").read_bytes()[:3000]
    for content, words in ((b"<!DOCTYPE html><p>Log in", "web page"), (broken, "damaged")):
        path.write_bytes(content)
        with pytest.raises(fm.InputError, match=words):
            read(path)
