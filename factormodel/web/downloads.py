"""The what-if as files. They are made in memory."""

from dataclasses import replace

from starlette.responses import Response

from factormodel.reports.content import Sheet, Text
from factormodel.reports.export import trades_file
from factormodel.reports.sheets.stress import change_table
from factormodel.reports.sheets.summary import subtitle
from factormodel.reports.sheets.whatif import trades_table, what_if_sheet
from factormodel.reports.workbook import plain_workbook
from factormodel.web.address import Address
from factormodel.web.commands import what_if_command
from factormodel.workflows import drafts

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def trades(address: Address) -> Response:
    return _attachment(trades_file(drafts.trade_list(address.draft)), "trades.csv", "text/csv")


def workbook(address: Address) -> Response:
    trial = drafts.whole_answer(address.draft).trial
    what_if = trial.what_if
    sheet = what_if_sheet(what_if, None, trial.break_even, trial.limits)
    losses = change_table(drafts.stress_of(address.draft), what_if.after.nav, True)
    sources = [
        trades_table(what_if),
        Text(f"The same figures: {what_if_command(address, address.draft)}", "note"),
        *(Text(note, "warning") for note in dict.fromkeys(trial.notes)),
    ]
    sheets = [
        replace(sheet, guide=f"{subtitle(what_if.after)} {sheet.guide}"),
        Sheet("Trades", "What was traded, and what a reader should know.", sources),
        Sheet("Stress", "What the book would lose; a negative loss is a gain.", [losses]),
    ]
    return _attachment(plain_workbook(sheets), "what-if.xlsx", _WORKBOOK)


def _attachment(content: bytes, name: str, kind: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=kind, headers=headers)
