"""The page's state, which is all in its address.

`book`, `date`, `confidence` and `horizon` choose the subject. `set.BTC=5` and `add.ETH=2m` are trades,
and `fund` pays for them. No value is ever taken for a path.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from factormodel.config.section import MAX_HORIZON
from factormodel.data.dates import to_day
from factormodel.data.numbers import parse_number
from factormodel.questions.amounts import bare_number
from factormodel.questions.changes import Change, LineSelection, Verb
from factormodel.support.errors import InputError
from factormodel.workflows.desk import Desk, DeskBook
from factormodel.workflows.drafts import Draft
from factormodel.workflows.inputs import Subject

VERBS = {"set": Verb.SET, "add": Verb.ADD}
_LARGEST_PERCENTAGE = 1000
"""A bare number from here up is likelier money, and is left for the usual message to ask about."""


class FieldError(InputError):
    """Bad input that belongs beside one field of the page."""

    def __init__(self, field: str, message: object) -> None:
        super().__init__(str(message))
        self.field = field


@dataclass(frozen=True, eq=False)
class Address:
    desk: Desk
    query: Mapping[str, str]

    def text(self, field: str, default: str = "") -> str:
        return self.query.get(field, "").strip() or default

    def names(self, field: str) -> list[str]:
        """A list with commas."""
        return [name.strip() for name in self.text(field).split(",") if name.strip()]

    @property
    def book_name(self) -> str:
        return self.text("book", next(iter(self.desk.books), ""))

    @property
    def book(self) -> DeskBook:
        return self.desk.book(self.book_name)

    @property
    def date(self) -> pd.Timestamp:
        text = self.text("date")
        return to_day(text, "The model's date") if text else self.desk.first_date

    @property
    def confidence(self) -> float:
        """Written as a percentage."""
        text = self.text("confidence", f"{100 * self.desk.settings.risk.confidence:g}")
        percent = parse_number(text.removesuffix("%"))
        if percent is None or not 50 < percent < 100:
            raise InputError(f"The confidence is {text}, but must lie between 50 and 100.")
        return round(percent / 100, 12)

    @property
    def horizon(self) -> int:
        text = self.text("horizon", str(self.desk.settings.risk.horizon))
        days = parse_number(text)
        if days is None or days % 1 or not 1 <= days <= MAX_HORIZON:
            raise InputError(f"The horizon is {text}, but must be 1 to {MAX_HORIZON} whole days.")
        return int(days)

    @cached_property
    def subject(self) -> Subject:
        return self.desk.subject(self.book_name, self.date, self.confidence, self.horizon)

    @cached_property
    def changes(self) -> dict[str, Change]:
        """By field, in the order in which the command line makes them: targets first."""
        found = {}
        for word, verb in VERBS.items():
            for field in self.query:
                if field.startswith(f"{word}.") and (text := self.text(field)):
                    lines = LineSelection.parse(name_in(field))
                    found[field] = Change(verb, lines, _weight(text) if verb is Verb.SET else text)
        return found

    @property
    def draft(self) -> Draft:
        funding = tuple(self.names("fund")) or ("cash",)
        events = self.text("events") != "no"
        return Draft(self.subject, tuple(self.changes.values()), funding, events)


def name_in(field: str) -> str:
    """Of the position that a trade's field is for."""
    return field.partition(".")[2]


def _weight(text: str) -> str:
    """The field for a new weight is headed %, so a bare number there is a percentage."""
    number = bare_number(text)
    is_plain = number is not None and text[-1] in "0123456789."
    return f"{text}%" if is_plain and abs(number or 0) < _LARGEST_PERCENTAGE else text
