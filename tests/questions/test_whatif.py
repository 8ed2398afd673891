import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import run_cli

import factormodel as fm

BOOK = {"STOCKS": 0.6, "BONDS": 0.3, "Cash": 0.1}


def weights(result):
    return result.after.positions["weight"].round(10).to_dict()


@pytest.mark.parametrize(
    ("funding", "after"),
    [
        ("cash", {"STOCKS": 0.6, "BONDS": 0.3, "Cash": 0.05}),
        ("pro-rata", {"STOCKS": 0.57, "BONDS": 0.285, "Cash": 0.095}),
        (["BONDS"], {"STOCKS": 0.6, "BONDS": 0.25, "Cash": 0.1}),
    ],
)
def test_after_is_the_risk_of_the_changed_book(demo_model, funding, after):
    result = fm.what_if(demo_model, BOOK, {"bitcoin": "5%"}, funding=funding)
    expected = demo_model.risk(after | {"BTC": 0.05})
    assert weights(result) == after | {"BTC": 0.05}
    assert (result.after.var, result.after.es) == pytest.approx((expected.var, expected.es))
    assert result.positions["es"].sum() == pytest.approx(expected.es - demo_model.risk(BOOK).es)


def test_money_removal_and_borrowing(demo_original, demo_model):
    result = fm.what_if(
        demo_model, demo_original / "holdings.csv", add={"BTC": "$50m"}, remove=["ETH"]
    )
    assert [weights(result)[name] for name in ("BTC", "ETH", "Cash")] == [0.12, 0, -0.042]
    assert "borrows" in result.notes[-1]


def test_moving_out_of_a_risky_custodian_lowers_only_event_risk(demo_original, demo_model):
    result = fm.what_if(
        demo_model, demo_original / "holdings.csv", move={"BTC@Exchange": "cold storage"}
    )
    assert result.after.by("Custodian").at["Cold storage", "weight"] == pytest.approx(0.028)
    assert result.after.volatility < result.before.volatility
    assert demo_model.risk(result.holdings, events=False).es == pytest.approx(
        demo_model.risk(demo_original / "holdings.csv", events=False).es
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "BTC=5"], "ambiguous"),
        (["--set", "BTX=5%"], "Did you mean BTC"),
        (["--set", "BTC=5m"], "--nav"),
        (["--remove", "ETH"], "does not hold"),
        (["--set", "BTC"], "NAME=VALUE"),
    ],
)
def test_unclear_changes_are_refused(demo, flags, words):
    ran = run_cli(demo, "whatif", "pension.csv", *flags)
    assert ran.status == 2
    assert words in ran.err


def test_the_command_a_trade_file_and_the_sweep_agree(demo):
    (demo / "trades.csv").write_text("Asset;Target\nBTC;3,0%\n")
    direct = run_cli(
        demo, "whatif", "pension.csv", "--set", "BTC=3%", "--sweep", "BTC", "--json"
    ).json
    filed = run_cli(demo, "whatif", "pension.csv", "--trades", "trades.csv", "--json").json
    assert filed["after"]["es"] == pytest.approx(direct["after"]["es"])
    swept = pd.DataFrame(direct["sweep"]).set_index("weight")["es"]
    assert swept[[0.0, 0.03]].tolist() == pytest.approx(
        [direct["before"]["es"], direct["after"]["es"]]
    )


def test_a_lone_coin_needs_a_sixth_of_its_volatility_plus_its_event_loss(demo_model):
    row = fm.break_even(demo_model, {"BTC": 1}).loc["BTC"]
    assert row["without_events"] == pytest.approx(demo_model.volatilities()["BTC"] / 6)
    assert row["with_events"] - row["without_events"] == pytest.approx(252 * 0.0001 * 0.8)


def test_a_breached_limit_exits_1_with_the_workbook_written(demo):
    with (demo / "factormodel.toml").open("a") as file:
        file.write('[[limits]]\nmeasure = "weight"\ncustodian = "exchange"\nmax = 0.01\n')
        file.write('[[limits]]\nmeasure = "es_share"\ngroup = "Stablecions"\nmax = 0.5\n')
    settings = (demo / "factormodel.toml").read_text().replace("years = 1", "years = 0")
    (demo / "factormodel.toml").write_text(settings)
    ran = run_cli(demo, "run", "--out", "new.xlsx", "--json")
    assert (ran.status, (demo / "new.xlsx").exists()) == (1, True)
    assert "Did you mean Stablecoins" in ran.err
    sheets = openpyxl.load_workbook(demo / "new.xlsx")
    summary, limits, trial = (
        " ".join(str(cell) for row in sheets[name].values for cell in row)
        for name in ("Summary", "Limits", "What-if")
    )
    assert "1 of 4 BREACHED. 'Weight: exchange' is 1.20%, over its limit of 1.00%" in summary
    assert "Matches nothing" in limits
    assert "After this change, 'Weight: exchange'" in trial
    limit = ran.json["limits"][2]
    assert [limit[key] for key in ("value", "use", "headroom")] == pytest.approx(
        [0.012, 1.2, -0.002]
    )
    assert [run_cli(demo, "risk", *book).status for book in ([], ["pension.csv"])] == [1, 0]


def test_days_to_exit_use_dollar_volume_and_unknown_stays_unknown(data, real_model):
    table = fm.liquidity(real_model, data / "holdings/digital-fund.csv", 0.01)
    raw = pd.read_csv(data / "market/crypto/Binance_SOLUSDT_d.csv", skiprows=1, index_col="Date")
    volume = raw["Volume USDT"].sort_index()["2023-10-30":"2023-12-29"].median()
    assert table.at["SOL", "days_to_exit"] == pytest.approx(5.2e6 / (0.01 * volume))
    assert np.isnan(table.loc["COIN", ["days_to_exit", "es"]].astype(float)).all()
    slow = table.loc["STETH"]
    assert slow["horizon"] > 5
    assert slow["es"] == pytest.approx(
        real_model.risk({"STETH": 0.04}, horizon=int(slow["horizon"])).es, rel=0.1
    )


def test_many_books_from_a_column_or_a_folder(demo):
    (demo / "many.csv").write_text("Portfolio,Asset,Value\nA/1,STOCKS,50\nB,BTC,10\nA/1,BONDS,50\n")
    (demo / "factormodel.toml").write_text(
        (demo / "factormodel.toml").read_text().split("\n[[limits]]")[0]
    )
    books = run_cli(demo, "run", "--holdings", "many.csv", "--out", "all.xlsx", "--json").json[
        "books"
    ]
    assert [(book["name"], book["nav"]) for book in books] == [("A/1", 100), ("B", 10)]
    assert {path.name for path in demo.glob("all*")} == {"all.xlsx", "all-A-1.xlsx", "all-B.xlsx"}
    (demo / "books").mkdir()
    for name in ("pension.csv", "policy.csv"):
        (demo / "books" / name).write_bytes((demo / name).read_bytes())
    assert "pension" in run_cli(demo, "risk", "books").out


def test_a_sale_is_a_sale_and_a_new_custodian_is_said(demo, demo_model):
    trades = pd.DataFrame({"Asset": ["BTC"], "Side": ["Sell"], "Trade Value": [5e6]})
    assert weights(fm.what_if(demo_model, demo / "holdings.csv", trades=trades))["BTC"] == 0.01
    assert (
        "Did you mean Exchange"
        in fm.what_if(demo_model, demo / "holdings.csv", {"BTC@Exchnge": "1%"}).notes[0]
    )


def test_a_flag_does_not_change_whether_a_limit_is_kept(demo):
    assert run_cli(demo, "risk", "--horizon", 20).status == 0
