import gzip
import io
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import run_cli
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import factormodel as fm
from factormodel.data.grid import grids_of
from factormodel.data.prices.tables import read_panels
from factormodel.support import size_limits

DAYS = pd.date_range("2023-01-05", periods=40, name="Date")
CLOSES = pd.Series(np.round(1000 * np.exp(np.sin(np.arange(40) / 5)), 2), DAYS, name="Close")
BARS = pd.DataFrame(
    {"Open": CLOSES.shift().bfill(), "High": 1.3 * CLOSES, "Low": 0.7 * CLOSES, "Close": CLOSES}
)


def printed(folder, path):
    ran = run_cli(folder, "inspect", path, "--csv")
    assert ran.status == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out), parse_dates=["date"], index_col="date")


def test_every_vendors_export_reads_and_the_damaged_one_is_refused(data, tmp_path):
    for path in (data / "formats").glob("*/*"):
        ran = run_cli(tmp_path, "inspect", path)
        assert ran.status == (2 if path.parent.name == "damaged" else 0), ran.err
        assert ("spreadsheet" in ran.err) == (path.parent.name == "damaged")


@pytest.mark.parametrize(
    ("ours", "other"),
    [
        *(
            (f"formats/{vendor}/*", "formats/yahoo/BTC*")
            for vendor in ("coindesk", "investing", "kraken")
        ),
        ("formats/binance/*5m*", "formats/yahoo/BTC*"),
        ("formats/coingecko/*", "market/crypto/*CRV*"),
        ("formats/coinmetrics/uni*", "market/crypto/*UNI*"),
        ("formats/yfinance_multiheader/*", "market/crypto/*SOL*"),
    ],
)
def test_vendors_returns_line_up_at_no_lag(data, tmp_path, ours, other):
    one, two = (printed(tmp_path, next(data.glob(pattern))) for pattern in (ours, other))
    assert set(one["name"]) == set(two["name"])
    returns = [np.log(table["value"].asfreq("D")).diff() for table in (one, two)]
    lagged = [returns[0].corr(returns[1].shift(lag)) for lag in (-1, 0, 1)]
    assert lagged[1] == max(lagged) > 0.8


def test_a_funds_own_export_with_its_future_and_cash(data):
    book = fm.load_holdings(data / "formats/ishares/IVV_holdings.csv")
    weights = book.lines.groupby("asset")["weight"].sum()
    assert weights[["AAPL", "ESM3"]].tolist() == pytest.approx(
        [0.0712, 911_312_600 / book.nav], abs=1e-4
    )
    assert "XTSLA" not in weights


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), (";", "."), (",", ",")]),
    dates=st.sampled_from(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%Y%m%d",
            "serial",
            "%d.%m.%Y %H:%M",
        ]
    ),
    money=st.sampled_from(["{}", "${}", "{} €"]),
    flags=st.tuples(*[st.booleans()] * 6),
)
def test_a_table_in_any_ordinary_style_reads_back(encoding, marks, dates, money, flags):
    (delimiter, decimal), (grouped, titled, reverse, swapped, upper, windows) = marks, flags
    rows = []
    for day, close in CLOSES.items():
        number = f"{close:{',' * grouped}.2f}".translate(
            str.maketrans(".,", ",.") if decimal == "," else {}
        )
        stamp = (
            str((day - pd.Timestamp("1899-12-30")).days)
            if dates == "serial"
            else day.strftime(dates)
        )
        rows.append([stamp, money.format(number)])
    rows = [["DATE", "CLOSE"] if upper else ["date", "Close"], *rows[:: -1 if reverse else 1]]
    lines = [delimiter.join(f'"{cell}"' for cell in row[:: -1 if swapped else 1]) for row in rows]
    if titled:
        lines = [
            "Société Générale price export",
            "",
            *lines[:9],
            "",
            *lines[9:],
            "Source: our desk",
        ]
    content = ("\r\n" if windows else "\n").join(lines).encode(encoding)
    (panel,) = read_panels(grids_of(content, "x", "BTC.csv", fm.Settings().data)[0], "crypto")
    assert panel.values["BTC"].to_dict() == CLOSES.to_dict()


CELLS = [
    "Date",
    "Close",
    "High",
    "Asset",
    "Weight",
    "Ticker",
    "BTC",
    "Total",
    "2023-01-02",
    "2023-01-03",
    "1",
    "-2.5",
    "0",
    "5%",
    "1e400",
    '"',
    "",
]
TABLES = st.lists(st.lists(st.sampled_from(CELLS), max_size=5).map(",".join), max_size=6).map(
    "\n".join
)


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.one_of(
        TABLES.map(str.encode),
        st.tuples(st.sampled_from([b"", b"PK\3\4", b"PAR1", b"\x1f\x8b"]), st.binary()).map(
            b"".join
        ),
    )
)
def test_arbitrary_bytes_never_give_a_traceback(tmp_path, content):
    path = tmp_path / "BTC.csv"
    path.write_bytes(content)
    readers = [fm.load_market, fm.load_holdings, fm.load_settings, fm.backtest_forecasts]
    readers += [
        lambda p: fm.load_market(BARS[["Low"]], p),
        lambda p: fm.load_host_model(p, units="percent", frequency="annual"),
    ]
    for read in readers:
        with suppress(fm.InputError):
            assert read(path) is not None


def test_containers_long_tables_and_headerless_bars(tmp_path):
    text = BARS.to_csv().encode()
    (tmp_path / "BTC.csv.gz").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("prices/Bitcoin Historical Data.csv", text)
    BARS.to_parquet(tmp_path / "btc.parquet")
    BARS.to_excel(tmp_path / "book.xlsx", sheet_name="XBTUSD")
    pd.concat({"BTC-USD": BARS, "ETH-USD": BARS / 9}, names=["Symbol"]).to_csv(
        tmp_path / "long.csv"
    )
    BARS[["Low", "High", "Open", "Close"]].set_axis(DAYS.as_unit("us").astype("int64")).to_csv(
        tmp_path / "BTCUSDT-1d.csv", header=False
    )
    for path in tmp_path.iterdir():
        market = fm.load_market(path)
        np.testing.assert_allclose(
            [market.coins["BTC"], market.high["BTC"]], [CLOSES, BARS["High"]]
        )
        assert market.coins.index.equals(DAYS)


def test_excels_percent_format_is_a_percent_sign(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Asset", "Weight %"], ["BTC", 0.03], ["SPY", 0.47]):
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "h.xlsx")
    assert fm.load_holdings(tmp_path / "h.xlsx").lines["weight"].tolist() == pytest.approx(
        [0.03, 0.47]
    )


def test_intraday_bars_roll_into_finished_days(tmp_path):
    hours = pd.DataFrame(
        {"close": 100.0 + np.arange(60)}, pd.date_range("2024-01-01", periods=60, freq="h")
    )
    hours.assign(high=hours["close"] + 1, low=hours["close"] - 1, quote_volume=2).to_csv(
        tmp_path / "ETH.csv"
    )
    market = fm.load_market(tmp_path)
    figures = [getattr(market, name)["ETH"].tolist() for name in ("coins", "high", "low", "volume")]
    assert figures == [[123, 147], [124, 148], [99, 123], [48, 48]]


def test_files_of_one_asset_are_joined_without_a_false_jump(frames, model, tmp_path):
    coins, factors, assets = frames
    assets[:"2022-06-30"].to_csv(tmp_path / "old.csv")
    (assets["2022-06-01":] * 0.9).to_csv(tmp_path / "new.csv")
    joined = fm.estimate(fm.load_market(coins, factors, tmp_path))
    np.testing.assert_allclose(joined.covariance(), model.covariance(), atol=1e-9)
    assert set(joined.quality["issue"]) == {"Files disagree by over 1%"}


@pytest.mark.parametrize("name", ["BTC-EUR.csv", "BTCEUR_1d.csv", "ETH-BTC.csv"])
def test_a_coin_priced_in_another_currency_is_refused(tmp_path, name):
    BARS.to_csv(tmp_path / name)
    with pytest.raises(fm.InputError, match="in dollars"):
        fm.load_market(tmp_path)


def test_inputs_past_the_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "MOST_BYTES", 100_000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0" * 5_000_000))
    with zipfile.ZipFile(tmp_path / "b.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("b.csv", b"0" * 5_000_000)
    (tmp_path / "c.csv").write_text("," * 30_000 + "x")
    (tmp_path / "d.csv").write_text("x" * 200_000)
    for path in tmp_path.iterdir():
        with pytest.raises(fm.InputError, match="over the limit"):
            fm.load_market(path)


def test_control_characters_do_not_reach_the_terminal(demo):
    (demo / "odd.csv").write_text("Asset,Weight,Desk\nBTC,1,\x1b[2J[red]x\n")
    ran = run_cli(demo, "risk", "odd.csv", "--by", "desk")
    assert "?[2J[red]x" in ran.out
