"""The page's what-ifs keep work between keystrokes, and must equal those that keep nothing."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import factormodel as fm
from factormodel.questions.changes import changes_from
from factormodel.questions.search import search
from factormodel.workflows import drafts, overview
from factormodel.workflows.inputs import Subject

NAMES = ["BTC", "BTC@Exchange", "ETH", "STOCKS", "IBIT", "BTC-PERPETUAL", "BTC-29MAR24-330000-P"]
WEIGHTS = st.dictionaries(
    st.sampled_from(NAMES), st.sampled_from(["0%", "1.5%", "4%"]), min_size=1, max_size=3
).filter(lambda weights: not {"BTC", "BTC@Exchange"} <= set(weights))
FUNDING = st.sampled_from(["cash", "pro-rata", "BONDS"])


@pytest.fixture(scope="module")
def subject(demo_original, demo_model):
    book, policy = (fm.load_holdings(demo_original / f"{n}.csv") for n in ("holdings", "policy"))
    return Subject(demo_model, demo_model.settings, book, policy)


def draft_of(subject, weights, funding):
    return drafts.Draft(subject, tuple(changes_from(set=weights)), (funding,))


def figures(risk):
    return risk.volatility, risk.var, risk.es


@settings(max_examples=25)
@given(WEIGHTS, FUNDING)
def test_any_run_of_edits_gives_what_each_gives_alone(subject, weights, funding):
    draft = draft_of(subject, weights, funding)
    kept = drafts.answer(draft).trial
    terms = {"benchmark": subject.benchmark}
    alone = fm.what_if(subject.model, subject.holdings, weights, funding=funding, **terms)
    assert figures(kept.what_if.after) == pytest.approx(figures(alone.after))
    assert kept.what_if.after.tracking_error == pytest.approx(alone.after.tracking_error)
    limits = fm.check_limits(subject.model, alone.holdings, **terms)
    assert kept.limits["value"].tolist() == pytest.approx(limits["value"].tolist())

    listed = {name: f"{100 * trade:.12f}%" for name, trade in drafts.trade_list(draft).items()}
    if listed:
        from_list = fm.what_if(subject.model, subject.holdings, add=listed)
        assert figures(from_list.after) == pytest.approx(figures(alone.after))


@pytest.mark.parametrize("funding", ["cash", "pro-rata", "BONDS"])
def test_a_point_of_the_sweep_is_the_answer_at_that_weight(subject, funding):
    sweep = drafts.sweep_of(draft_of(subject, {"ETH": "3%", "BTC": "1%"}, funding), "BTC")
    at_five = drafts.answer(draft_of(subject, {"ETH": "3%", "BTC": "5%"}, funding))
    assert sweep.table.at[0.05, "es"] == pytest.approx(at_five.trial.what_if.after.es)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("btc", "BTC"),
        ("XBT", "BTC"),
        ("prop", "PROPERTY"),
        ("ibit", "IBIT"),
        ("MBT", "MBTF24"),
        ("btc@ex", "BTC@Exchange"),
        ("BTC-29MAR24-330000-P", "BTC-29MAR24-330000-P"),
        ("BTC-29MA", None),
        ("", None),
    ],
)
def test_a_search_puts_the_likeliest_name_first(subject, text, first):
    found = search(text, overview.tradable_names(subject), subject.model, subject.settings)
    assert (found[0].name if found else None) == first
