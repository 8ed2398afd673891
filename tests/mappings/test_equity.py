import pytest

import factormodel as fm
from factormodel.mappings.equity import equity_factor


@pytest.mark.parametrize(
    ("factors", "given", "expected"),
    [
        (["EFA", "MKT_RF", "SPY"], None, "MKT_RF"),
        (["Market", "^GSPC"], None, "^GSPC"),
        (["Rates", "SPX Index"], None, "SPX Index"),
        (["Bond market", "EEM", "Equity volatility"], None, None),
        (["SPY", "Country"], "country", "Country"),
        (["SPY"], "none", None),
    ],
)
def test_the_equity_market_is_named_or_has_a_usual_name(factors, given, expected):
    assert equity_factor(factors, (), given) == expected


def test_a_level_or_an_unknown_name_is_not_the_equity_market():
    assert equity_factor(["SPX"], {"SPX"}, None) is None
    with pytest.raises(fm.InputError, match="a level"):
        equity_factor(["VIX"], {"VIX"}, "VIX")
    with pytest.raises(fm.InputError, match=r"not among.*Country"):
        equity_factor(["Country"], (), "Contry")
