"""The command lines that give the figures on the page."""

import os
import re
import shlex
from pathlib import Path

from factormodel.questions.changes import Verb
from factormodel.web.address import Address
from factormodel.workflows.drafts import Draft


def what_if_command(address: Address, draft: Draft) -> str:
    """Without changes it is `risk`, since `whatif` asks for one."""
    words = []
    for change in draft.changes:
        flag = "--set" if change.verb is Verb.SET else "--add"
        words += [flag, f"{change.lines}={change.amount}"]
    if words and draft.funding != ("cash",):
        words += ["--fund", ",".join(draft.funding)]
    words += [] if draft.events else ["--no-events"]
    return _command("whatif" if draft.changes else "risk", address, words)


def _command(name: str, address: Address, own: list[str]) -> str:
    book, subject = address.book, address.subject
    inputs, risk = address.desk.given.inputs, subject.settings.risk
    flags = {
        "--book": book.holdings.name if book.has_others and name != "risk" else None,
        "--store": inputs.store,
        "--as-of": f"{subject.model.as_of:%Y-%m-%d}",
        "--confidence": f"{risk.confidence:.12g}",
        "--horizon": risk.horizon,
        "--benchmark": inputs.benchmark,
        "--nav": None if book.was_sent or not inputs.nav else f"{inputs.nav:.15g}",
        "--config": address.desk.config,
    }
    words = ["factormodel", name, _short(book.file), *own]
    for flag, value in flags.items():
        if value is not None:
            words += [flag, _short(value) if isinstance(value, Path) else str(value)]
    words += ["--allow-uncovered"] if address.desk.allow_uncovered else []
    return " ".join(map(_quoted, words))


def _short(path: Path | str) -> str:
    """From the folder in which `serve` was started, if it is under that."""
    full = Path(path)
    short = str(full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full)
    return f".{os.sep}{short}" if short.startswith("-") else short


def _quoted(word: str) -> str:
    """For a POSIX shell or, on Windows, PowerShell."""
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/=%-]+", word) else "'" + word.replace("'", "''") + "'"
