import re

import openpyxl
import pytest
from helpers import contents, run_cli

import factormodel as fm


def test_the_demo_has_every_kind_of_coin_and_says_that_it_is_simulated(demo, demo_model):
    assert {"young", "stablecoin", "copy", "dead"} <= set(demo_model.coverage["treatment"])
    assert "simulated" in openpyxl.load_workbook(demo / "report.xlsx")["Summary"]["A1"].value
    assert "simulated" in run_cli(demo, "risk").err


def test_the_demo_never_overwrites_a_users_file(demo):
    (demo / "holdings.csv").write_text("mine")
    assert run_cli(demo, "demo", ".").status == 2
    assert (demo / "holdings.csv").read_text() == "mine"


def test_risk_prints_what_python_gives(demo, demo_model):
    flags = ["--confidence", 0.975, "--horizon", 3, "--no-events", "--json"]
    printed = run_cli(
        demo.parent, "risk", demo / "pension.csv", "--store", demo / "models", *flags
    ).json
    risk = demo_model.risk(demo / "pension.csv", 0.975, 3, events=False)
    assert [printed[key] for key in ("volatility", "var", "es")] == [
        risk.volatility,
        risk.var,
        risk.es,
    ]
    assert [row["asset"] for row in printed["positions"]] == list(risk.positions.index)
    assert (
        f"{risk.es:.2%}" in run_cli(demo, "risk", "pension.csv", *flags[:-1], "--by", "factor").out
    )


def test_flags_override_the_settings_file(demo):
    settings = demo / "factormodel.toml"
    settings.write_text(settings.read_text().replace("# confidence = 0.99", "confidence = 0.95"))
    assert run_cli(demo, "risk", "--json").json["confidence"] == 0.95
    assert run_cli(demo, "risk", "--json", "--confidence", 0.9).json["confidence"] == 0.9


def test_the_settings_net_asset_value_is_not_lent_to_another_book(demo):
    (demo / "other.csv").write_text("Asset,Market Value\nBTC,1000\n")
    (demo / "mine.csv").write_text("Asset,Market Value\nBTC,2000\n")
    (demo / "factormodel.toml").write_text('[inputs]\nholdings = "mine.csv"\nnav = 10_000\n')
    other, mine = (run_cli(demo, "risk", name, "--json") for name in ("other.csv", "mine.csv"))
    assert [ran.json["positions"][0]["weight"] for ran in (other, mine)] == [1, 0.2]
    assert "not used for other.csv" in other.err
    assert "net asset value of 10,000" in mine.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("stress --start 2023-01-03", "both --start and --end"),
        ("stress --shock BTC=-50", "Write a percentage"),
        ("stress --shock crypto=-50%", "factors: .*Crypto market"),
        ("whatif --add BTC=-50%", "leaves BTC short"),
    ],
)
def test_a_likely_slip_gets_its_cure(demo, arguments, words):
    assert re.search(words, run_cli(demo, *arguments.split()).err)


def test_file_options_that_fit_no_file_are_reported(demo):
    patterns = ("btc-*.csv", "pension.csv", "bitcoin.csv")
    (demo / "factormodel.toml").write_text(
        '[inputs]\ncrypto = "crypto"\nholdings = "pension.csv"\n'
        + "".join(f'[data.files."{pattern}"]\nday_first = true\n' for pattern in patterns)
    )
    warned = run_cli(demo, "update", "--store", "new").err
    assert [pattern in warned for pattern in patterns] == [False, False, True]


def test_update_stores_another_month(demo):
    assert run_cli(demo, "update", "--as-of", "2023-06-30", "--json").json["as_of"] == "2023-06-30"
    assert run_cli(demo, "risk", "pension.csv", "--as-of", "2023-06-30").status == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--crypto", "nowhere"], "nowhere does not exist"),
        (["--holdings", "typo.csv"], "STOKS.*Did you mean STOCKS"),
        (["--config", "typo.toml"], "no setting risk.confidense.*confidence"),
        (["--as-of", "2010-01-04"], "start on 2019-01-01"),
        (["--as-of", "2025-01-03"], "end on 2023-12-29"),
        (["--as-of", "soon"], "2023-12-29"),
        (["--confidence", "99"], "0.99 for 99%"),
        (["--horizon", "0"], "horizon"),
        (["--out", "report.csv"], r"\.xlsx"),
        (["--out", "holdings.csv/report.xlsx"], "not a folder"),
        (["--crypto", "crypto/BTC-USD.csv", "--allow-uncovered"], "--replace"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(demo, flags, words):
    (demo / "typo.csv").write_text("Asset,Weight\nSTOKS,1\n")
    (demo / "typo.toml").write_text("[risk]\nconfidense = 0.9\n")
    before = contents(demo)
    ran = run_cli(demo, "run", *flags)
    assert (ran.status, ran.out) == (2, "")
    assert re.search(words, ran.err)
    assert "Traceback" not in ran.err
    assert contents(demo) == before


def test_init_writes_valid_settings_once(tmp_path):
    assert run_cli(tmp_path, "init").status == 0
    assert run_cli(tmp_path, "init").status == 2
    path = tmp_path / "factormodel.toml"
    assert fm.load_settings(path).model == fm.Settings().model
    path.write_text(re.sub(r"(?m)^# (\w+ = |\[|\".*= {)", r"\1", path.read_text()))
    assert fm.load_settings(path).inputs.crypto == tmp_path / "data/crypto"


def test_the_monthly_job_on_real_data(data, real_model, tmp_path):
    folders = [
        x for name in ("crypto", "factors", "assets") for x in (f"--{name}", data / "market" / name)
    ]
    book, policy = data / "holdings/endowment.csv", data / "holdings/policy.csv"
    flags = [
        "--holdings",
        book,
        "--benchmark",
        policy,
        "--as-of",
        "2023-12-29",
        "--out",
        "report.xlsx",
    ]
    (tmp_path / "factormodel.toml").write_text("[backtest]\nyears = 1\n")
    printed = run_cli(tmp_path, "run", *folders, *flags, "--json").json
    risk = real_model.risk(book, benchmark=policy)
    assert (printed["es"], printed["tracking_error"]) == pytest.approx(
        (risk.es, risk.tracking_error)
    )
    assert fm.load_model(tmp_path / "models").risk(book).es == pytest.approx(risk.es)
    assert (tmp_path / "report.xlsx").exists()
