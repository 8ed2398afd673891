"""The end of the monthly job: storing the model and the books' records, and placing the workbooks."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from factormodel.questions.limits import breaches_by_book
from factormodel.reports.book_results import BookResults
from factormodel.risk_model import RiskModel
from factormodel.storage.book_history import new_record
from factormodel.support.errors import InputError, UnfinishedError, UnwritableError
from factormodel.support.files import Draft, check_writable, drafted
from factormodel.support.progress import Progress
from factormodel.workflows.update import keep


def keep_all(
    model: RiskModel,
    results: list[BookResults],
    workbooks: Iterable[tuple[Path, bytes]],
    store: Path,
    replace: bool,
    progress: Progress,
) -> list[str]:
    """Store and write everything, and return the warnings.

    Every file is on disk before the model is stored, and only renaming comes after. So an
    `InputError` means that nothing was changed, and an `UnfinishedError` lists what was.
    """
    breaches = breaches_by_book({book.holdings.name: book.limits for book in results})
    notes, records = [], {}
    with ExitStack() as stack:
        try:
            sheets = [stack.enter_context(drafted(*workbook)) for workbook in workbooks]
            for book in results:
                record = new_record(store, book.holdings, book.review.total, replace)
                if isinstance(record, str):
                    notes.append(record)
                else:
                    records[book.holdings.name] = stack.enter_context(drafted(*record))
            for draft in sheets:
                check_writable(draft.path)  # It may have been opened during the long work.
            stored = keep(model, store, replace)
        except InputError as error:
            message = "\n".join([f"{error} Nothing was stored or written.", *breaches])
            raise InputError(message) from None
        done, problems = _place(records, sheets)

    if problems:
        lines = ["The run is unfinished.", *problems, f"{stored}.", *done]
        lines += [
            "Put that right and run it again: what is already stored does not stand in the way."
        ]
        lines += [f"Warning: {note}" for note in notes]
        raise UnfinishedError("\n".join([*lines, *breaches]), breached=bool(breaches))
    progress(stored)
    progress(f"Wrote {', '.join(str(draft.path) for draft in sheets)}")
    return notes


def _place(records: dict[str, Draft], workbooks: list[Draft]) -> tuple[list[str], list[str]]:
    """Sentences on what was done, and on what was not. One failure does not stop the others."""
    done, problems = [], []
    for name, draft in records.items():
        try:
            draft.place()
            done.append(f"Recorded the holdings and figures of {name}.")
        except UnwritableError as error:
            problems.append(f"The holdings and figures of {name} are not recorded. {error}")
    for draft in workbooks:
        if problem := draft.place_or_keep():
            problems.append(problem)
        else:
            done.append(f"Wrote {draft.path}.")
    return done, problems
