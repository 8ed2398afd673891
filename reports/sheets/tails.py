"""How bad each coin can get, alone and together, and how sure we are."""

import pandas as pd

from factormodel.crypto.series import price_fall
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_NUMBER,
    FLAG,
    NUMBER,
    SHARE,
    WHOLE,
    Block,
    Chart,
    Column,
    Format,
    Sheet,
    Table,
    Text,
    days,
    label,
    level,
    not_computed,
)
from factormodel.studies.tails import TailStudy, with_falls
from factormodel.support.notes import NotComputed

GUIDE = (
    "Each coin alone, in log losses as in the papers, with the fall in price that each means. "
    "Intervals are 95%. A higher tail index is a heavier tail."
)
_ESTIMATORS = {
    "hill": "Tail index (Hill)",
    "weissman_quantile": "Extreme quantile (Weissman)",
    "expectile_laws": "Extreme expectile (LAWS)",
    "expectile_qb": "Extreme expectile (quantile-based)",
    "var": "VaR",
    "es": "ES",
}
_INTERVALS = {"iid": "Independent", "dependent+bias": "Dependent, bias-adjusted"}
_BOUNDS = [
    *(Column("value", "Log loss", FINE_NUMBER), Column("lower", "Lower", FINE_NUMBER)),
    *(Column("upper", "Upper", FINE_NUMBER), Column("fall", "Fall", SHARE)),
    *(Column("fall_lower", "Lower fall", SHARE), Column("fall_upper", "Upper fall", SHARE)),
]
_SIGNIFICANT = Format("General", ".4g")


def measure_titles(study: TailStudy) -> dict[str, str]:
    options, confidence = study.options, level(study.options.confidence)
    titles = _ESTIMATORS | {
        "var": f"Tomorrow's VaR, {confidence}",
        "es": f"Tomorrow's ES, {confidence}",
    }
    for kind, words in (("laws", "LAWS"), ("qb", "quantile-based")):
        titles[f"dynamic_expectile_{kind}"] = f"Tomorrow's matching expectile ({words})"
        for market in ("index", "book"):
            titles[f"qmes_{market}"] = f"QMES against the {market}"
            titles[f"xmes_{kind}_{market}"] = f"XMES against the {market} ({words})"
    titles["simulated_var_99"] = f"VaR, 99%, {days(options.horizon)}"
    return titles | {"simulated_es_97.5": f"ES, 97.5%, {days(options.horizon)}"}


def sheet(results: BookResults) -> Sheet:
    if isinstance(results.tails, NotComputed):
        return not_computed("Coin tails", GUIDE, results.tails)
    return study_sheet(results.tails)


def study_sheet(study: TailStudy) -> Sheet:
    overview = _overview(study)
    blocks: list[Block] = [overview]
    if overview.frame["es_fall"].notna().any():
        title = "Tomorrow's ES with its 95% interval"
        series = ["es_fall_lower", "es_fall", "es_fall_upper"]
        blocks.append(Chart("column", title, overview, "coin", series, "", "Fall in price", 15))
    blocks += [
        Text(f"{coin}: {note}", "note") for coin, note in study.coins["note"].items() if note
    ]
    blocks += _vector_tables(study)
    blocks += [Text(note, "warning") for note in study.notes]
    blocks += [_all_estimates(study), *_depth(study.details, study.options.horizon)]
    return Sheet("Coin tails", f"As of {study.as_of:%Y-%m-%d}. {GUIDE}", blocks)


def _overview(study: TailStudy) -> Table:
    frame, titles = study.coins.copy(), measure_titles(study)
    columns = [
        label("coin", "Coin"),
        Column("days", "Days", WHOLE),
        Column("tail_index", "Tail index", NUMBER),
    ]
    measures = study.estimates.index.get_level_values("measure")
    against = "book" if "qmes_book" in measures else "index"
    for measure in ("var", "es", "simulated_var_99", f"qmes_{against}"):
        chosen = measures == measure
        frame = frame.join(study.estimates[chosen].droplevel("measure").add_prefix(f"{measure}_"))
        short = titles[measure].removeprefix("Tomorrow's ")
        columns += [Column(f"{measure}_value", f"{short}: log loss", FINE_NUMBER)]
        columns += [Column(f"{measure}_fall", f"{short}: fall", SHARE)]
        if measure == "es":
            columns += [
                Column(f"es_fall_{end}", f"ES: {end} fall", SHARE) for end in ("lower", "upper")
            ]
    note = (
        "VaR and ES are for tomorrow unless a horizon is given. A Pareto tail tends to overstate ES, "
        "by a fifth to a half in simulations; "
    )
    if study.options.interval == "bootstrap":
        note += "the interval allows for that and for the error of the GARCH fit. "
    else:
        note += (
            f"the {study.options.interval} interval ignores that, and covers far less than 95%. "
        )
    note += f"QMES is the coin's mean loss on a day as bad as the {against}'s worst would be, "
    note += f"extrapolated. The index is {study.index}."
    return Table("Each coin", frame.reset_index(), columns, note)


def _all_estimates(study: TailStudy) -> Table:
    frame = study.estimates.rename(measure_titles(study), level="measure").reset_index()
    note = "Extremes, QMES and XMES are at the level of one day in the whole history, 1 - 1/n."
    columns = [label("coin", "Coin"), label("measure", "Measure"), *_BOUNDS]
    return Table(
        "Every estimate",
        frame,
        columns,
        note,
        workbook_only=len(study.coins) > 1,
        own_sheet="Tail estimates",
    )


def _vector_tables(study: TailStudy) -> list[Block]:
    joint = study.vectors
    if joint is None:
        return []
    rows = {
        ("Optimal transport", "Vector-at-Risk"): joint.var,
        ("Optimal transport", "Conditional vector"): joint.cvar,
    }
    for (method, measure), figures in joint.baselines.iterrows():
        rows[method.capitalize(), f"{_ESTIMATORS[measure]} of the coin alone"] = figures
    frame = pd.DataFrame(list(rows), columns=["method", "measure"])
    columns = [label("method", "Method"), label("measure", "Measure")]
    for coin in joint.var.index:
        frame[f"{coin} log"] = [figures[coin] for figures in rows.values()]
        frame[f"{coin} fall"] = price_fall(frame[f"{coin} log"])
        columns += [Column(f"{coin} log", f"{coin}: log loss", FINE_NUMBER)]
        columns += [Column(f"{coin} fall", f"{coin}: fall", SHARE)]
    note = (
        f"The vector is the worst joint day on the contour that holds {level(joint.confidence)} of "
        "days, so it is far more cautious than each coin's VaR at that level. The transport map "
        f"converged in {joint.iterations} steps, to a marginal error of {joint.marginal_error:.1g}."
    )
    return [Table(f"Together, at {level(joint.confidence)}", frame, columns, note)]


def _depth(details: dict[str, pd.DataFrame], horizon: int) -> list[Block]:
    blocks: list[Block] = []
    for key, title in (
        ("intervals", "Tomorrow, by each interval"),
        ("extremes", "Extremes, by each interval"),
    ):
        if key in details:
            frame = with_falls(details[key]).rename_axis(["interval", "measure"]).reset_index()
            frame.loc[frame["measure"] == "hill", ["fall", "fall_lower", "fall_upper"]] = None
            frame["interval"] = frame["interval"].map(
                lambda name: _INTERVALS.get(name, name.capitalize())
            )
            frame["measure"] = frame["measure"].map(_ESTIMATORS)
            blocks.append(
                Table(
                    title,
                    frame,
                    [label("interval", "Interval"), label("measure", "Measure"), *_BOUNDS],
                )
            )
    if "simulated" in details:
        frame = details["simulated"].join(price_fall(details["simulated"]).add_suffix("_fall"))
        columns = [Column("confidence", "Confidence", SHARE)]
        for key in ("var", "es"):
            columns += [Column(key, f"{_ESTIMATORS[key]}: log loss", FINE_NUMBER)]
            columns += [Column(f"{key}_fall", f"{_ESTIMATORS[key]}: fall", SHARE)]
        blocks.append(
            Table(f"Filtered simulation over {days(horizon)}", frame.reset_index(), columns)
        )
        columns = [label("parameter", "Parameter"), Column("value", "Estimate", _SIGNIFICANT)]
        columns += [Column("standard_error", "Standard error", _SIGNIFICANT)]
        blocks.append(
            Table(
                "Its AR(1)-GJR(1,1) model, with Pearson IV innovations",
                details["garch"].reset_index(),
                columns,
            )
        )
    for key, title in (
        ("statistics", "Log returns"),
        ("residual_statistics", "The model's residuals"),
    ):
        if key in details:
            frame = details[key].rename(_statistic_title).reset_index()
            columns = [label("statistic", "Statistic"), Column("value", "Value", _SIGNIFICANT)]
            blocks.append(
                Table(title, frame, [*columns, Column("p_value", "p-value", FINE_NUMBER)])
            )
    if "orders" in details:
        columns = [
            label("model", "Model"),
            *(Column(key, key.upper(), FINE_NUMBER) for key in ("aic", "bic")),
        ]
        columns.append(Column("converged", "Converged", FLAG))
        blocks.append(
            Table("Other orders; lower is better", details["orders"].reset_index(), columns)
        )
    return blocks


def _statistic_title(key: str) -> str:
    tests = {
        "jarque_bera": "Jarque-Bera",
        "arch_lm": "ARCH-LM, 12 lags",
        "ljung_box": "Ljung-Box, 12 lags",
    }
    return (tests | {"ljung_box_squared": "Ljung-Box of squares"}).get(
        key, key.replace("_", " ").capitalize()
    )
