"""The crypto factors' mapping onto the host, and how crypto follows equities down."""

from factormodel.mappings.equity import NO_EQUITY_FACTOR
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    SHARE,
    WHOLE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    label,
    not_computed,
)
from factormodel.reports.sheets.factors import matrix_table
from factormodel.reports.sheets.stress import equity_betas_table
from factormodel.support.notes import NotComputed

_MOST_BETAS = 50


def mapping_sheet(results: BookResults) -> Sheet:
    model, equity = results.review.model, results.stress.equity_factor
    guide = (
        "Each crypto factor is regressed on the host's factors by a cross-validated LASSO, which "
        "drops those that do not help on held-out data."
    )
    if model.mapping.shape[1] == 0:
        return not_computed("Mapping", guide, NotComputed("no host factors were given."))
    columns = [label("factor", "Crypto factor"), Column("volatility", "Annual volatility", SHARE)]
    columns += [Column("explained", "Variance explained", SHARE)]
    columns += [Column("r_squared", "Cross-validated R-squared", SHARE)]
    columns += [Column("kept", "Host factors kept", WHOLE)]
    fit = model.diagnostics.mapping_fit.rename_axis("factor").reset_index()
    stability = model.diagnostics.mapping_stability.T
    caution = "Similar factors stand in for one another, so trust their sum more than any one."
    if equity in stability.index and stability.loc[equity].iloc[0] == 1:
        caution += f" {equity} is taken as the equity market, which the crypto market always keeps."
    blocks: list[Block] = [
        Table("Fit", fit, columns),
        equity_betas_table(results.stress, _MOST_BETAS) if equity else Text(NO_EQUITY_FACTOR),
        matrix_table("Betas to the host's factors", model.mapping.T, "Host factor"),
        matrix_table(
            "Stability: the share of folds that kept each factor",
            stability,
            "Host factor",
            SHARE,
            caution,
        ),
    ]
    return Sheet("Mapping", guide, blocks)
