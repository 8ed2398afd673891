"""How a command's ending becomes its exit status. Schedulers act on it, so 1 is only for a breach."""

import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from enum import IntEnum
from typing import TextIO, cast

from factormodel.cli.output import BreachExit, say, unwritten
from factormodel.cli.streams import GuardedStream
from factormodel.support.errors import InputError, UnfinishedError, WorkersLostError, cause_of


class Status(IntEnum):
    DONE = 0
    BREACH = 1
    REFUSED = 2
    FAULT = 3
    UNFINISHED = 4
    UNFINISHED_WITH_BREACH = 5
    INTERRUPTED = 130


def status_of(command: Callable[[], object]) -> Status:
    """Run the command, and say on standard error why it failed, if it did."""
    out, err = GuardedStream(sys.stdout), GuardedStream(sys.stderr)
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        unwritten.clear()
        try:
            command()
            status = Status.DONE
        except BaseException as ending:
            status = _explained(ending)
        out.flush()
        if out.failure:
            unwritten.append(f"The results could not be printed: {cause_of(out.failure)}.")
        for problem in unwritten:
            say(f"Error: {problem}")
        if unwritten and status in (Status.DONE, Status.BREACH):
            say("Everything else was done. Put that right, and run the command again.")
            status = _unfinished(breached=status is Status.BREACH)
        err.flush()
    return status


def _unfinished(breached: bool) -> Status:
    return Status.UNFINISHED_WITH_BREACH if breached else Status.UNFINISHED


def _explained(ending: BaseException) -> Status:
    match ending:
        case BreachExit():
            return Status.BREACH
        case SystemExit(code=None | 0):
            return Status.DONE
        case SystemExit(code=Status.REFUSED):  # Typer has said what is wrong with the flags.
            return Status.REFUSED
        case KeyboardInterrupt() | SystemExit(code=Status.INTERRUPTED):
            say("Interrupted.")
            return Status.INTERRUPTED
        case SystemExit(__context__=BaseException() as cause):
            # Typer turns an EOFError, or any broken pipe, into status 1.
            return _explained(cause)
        case UnfinishedError():
            say(f"Error: {ending}")
            return _unfinished(ending.breached)
        case InputError() | WorkersLostError():
            say(f"Error: {ending}")
            return Status.REFUSED
        case OSError():
            say(f"Error: {ending}. Check the path, its permissions and the free space.")
            return Status.REFUSED
    traceback.print_exception(ending)
    say("This is a fault in factormodel, not in your input. Please report it.")
    return Status.FAULT
