"""The page's frame, and its views of a book as it stands."""

from dataclasses import replace

from starlette.responses import Response

from factormodel.questions.reconciliation import reconcile
from factormodel.reports.content import Table
from factormodel.reports.sheets import derivatives, factors, positions, summary
from factormodel.reports.sheets.limits import limits_table
from factormodel.reports.sheets.reconciliation import inspection_sheet
from factormodel.support.errors import InputError
from factormodel.web import charts
from factormodel.web.address import Address
from factormodel.web.rendering import html, shortened, with_columns
from factormodel.workflows import overview
from factormodel.workflows.inspect_holdings import contracts_of

VIEWS = {"book": "Book", "whatif": "What-if", "stress": "Stress", "file": "Holdings file"}
_CONFIDENCES = ("95", "97.5", "99", "99.5")
_HORIZONS = {1: "1 day", 5: "5 days", 10: "10 days", 21: "21 days", 63: "63 days"}
_SHOWN = ("asset", "group", "factor", "weight", "exposure", "volatility", "var", "es", "es_share")


def page(address: Address) -> Response:
    """The frame, with the choices of the address. It loads the view into itself."""
    desk, risk = address.desk, address.desk.settings.risk
    chosen = {
        "book": address.book_name,
        "date": address.text("date", f"{desk.first_date:%Y-%m-%d}"),
        "confidence": address.text("confidence", f"{100 * risk.confidence:g}"),
        "horizon": address.text("horizon", str(risk.horizon)),
    }
    horizons = _HORIZONS | {desk.days_a_year: f"1 year ({desk.days_a_year} days)"}
    options = {
        "book": {name: name for name in desk.books},
        "date": {f"{day:%Y-%m-%d}": f"{day:%Y-%m-%d}" for day in desk.dates},
        "confidence": {each: f"{each}%" for each in _CONFIDENCES},
        "horizon": {str(days): words for days, words in horizons.items()},
    }
    units = {"confidence": "%", "horizon": " days"}
    for field, value in chosen.items():
        options[field].setdefault(value, f"{value}{units.get(field, '')}" or "None")
    return html("page.html", views=VIEWS, chosen=chosen, options=options)


def book(address: Address) -> Response:
    subject = address.subject
    found = overview.book_risk(subject)
    risk, ranges = found.shown, overview.distribution(subject)
    sources = [
        replace(positions.positions_table(risk, found.model), title="By position"),
        *(positions.group_table(risk, column) for column in positions.groupings(risk)),
        _with_share_of_es(factors.factor_table(risk, found.model, "By factor"), risk.es),
    ]
    has_contracts = positions.has_derivatives(risk)
    return html(
        "book.html",
        risk=risk,
        market=found.market,
        subtitle=summary.subtitle(risk),
        names=positions.measure_names(risk),
        crypto_weight=positions.crypto_weight_name(has_contracts),
        notes=list(dict.fromkeys(found.notes)),
        headline=summary.headline(found.market, found.total),
        sources=[shortened(with_columns(table, *_SHOWN)) for table in sources],
        limits=limits_table(found.limits) if len(found.limits) else None,
        distribution=charts.distribution_chart(ranges, risk) if len(ranges) else None,
        beyond=ranges.iloc[-1] if len(ranges) else None,
        derivatives=derivatives.summary_lines(risk),
    )


def _with_share_of_es(table: Table, es: float) -> Table:
    frame = table.frame.assign(es_share=table.frame["es"] / (es or float("nan")))
    column = next(each for each in table.columns if each.key == "volatility_share")
    columns = [*table.columns, replace(column, key="es_share", heading="Share of ES")]
    total = {**(table.total or {}), "es_share": frame["es_share"].sum(min_count=1)}
    return replace(table, frame=frame, columns=columns, total=total)


def over_time(address: Address) -> Response:
    found = overview.over_time(address.desk, address.subject)
    return html("over_time.html", chart=charts.time_chart(found), notes=found.notes)


def holdings_file(address: Address) -> Response:
    """The reconciliation is shown even if the book cannot be measured: it tells why."""
    if not address.desk.books:
        return html("file.html", book=None)
    subject = address.subject
    model, settings, holdings = subject.model, subject.settings, subject.holdings
    terms = contracts_of(model, holdings, settings, model.as_of.date())
    matched = f"Names are matched to the model of {model.as_of:%Y-%m-%d}."
    sheet = inspection_sheet([holdings], [reconcile(model, holdings, settings)], [terms], matched)
    lines, *blocks = (shortened(each) if isinstance(each, Table) else each for each in sheet.blocks)
    try:
        overview.opened(subject)
        refusal = ""
    except InputError as error:
        refusal = str(error)
    return html(
        "file.html", book=address.book, guide=sheet.guide, blocks=[*blocks, lines], refusal=refusal
    )
