"""Status 1 means a breached limit, whatever happens to the output or the command."""

import asyncio
import errno
import io
import os
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import openpyxl
import pytest
from helpers import contents, run_cli

from factormodel.cli import main
from factormodel.config import template
from factormodel.support.errors import WorkersLostError

BREACH = '[[limits]]\nmeasure = "weight"\nposition = "BTC"\nmax = 0.01\n'


@pytest.fixture
def folder(model, tmp_path):
    model.save(tmp_path / "models")
    (tmp_path / "book.csv").write_text("Asset,Weight\nSPY,0.9\nBTC,0.1\n")
    (tmp_path / "BTC.csv").write_text("Date,Close\n2023-12-27,100\n2023-12-28,101\n2023-12-29,99\n")
    (tmp_path / "breach.toml").write_text(BREACH)
    return tmp_path


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return os.fdopen(writer, "w")


class Failing(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, text):
        raise OSError(self.code, os.strerror(self.code))


def status(folder, command, out, err):
    with (
        chdir(folder),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main(command.split())
    return stop.value.code


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("--help", 0),
        ("--version", 0),
        ("init --print", 0),
        ("inspect BTC.csv --csv", 0),
        ("risk book.csv", 0),
        ("risk book.csv --json", 0),
        ("risk book.csv --config breach.toml", 1),
        ("risk book.csv --config breach.toml --json", 1),
        ("risk nowhere.csv", 2),
        ("risk --no-such-flag", 2),
    ],
)
def test_closed_pipes_do_not_change_the_status(folder, command, expected):
    with closed_pipe() as out, closed_pipe() as err:
        assert status(folder, command, out, err) == expected


def test_a_breach_is_still_told_when_the_reader_has_left_on_windows(folder):
    err = io.StringIO()
    assert status(folder, "risk book.csv --config breach.toml", Failing(errno.EINVAL), err) == 1
    assert "Limit breached" in err.getvalue()
    assert "Error" not in err.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_real_process_ends_quietly_on_a_closed_pipe(encoding):
    command = [sys.executable, "-m", "factormodel", "--help"]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    with closed_pipe() as out:
        ran = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, env=environment)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_without_standard_error_messages_do_not_stray_into_the_results(folder):
    out = io.StringIO()
    assert status(folder, "risk book.csv --config breach.toml --json", out, None) == 1
    assert out.getvalue().endswith("}\n")


@pytest.mark.parametrize(("flags", "expected"), [("", 4), ("--config breach.toml", 5)])
def test_results_lost_to_a_full_disk_are_not_called_done(folder, flags, expected):
    err = io.StringIO()
    assert status(folder, f"risk book.csv --json {flags}", Failing(errno.ENOSPC), err) == expected
    assert "could not be printed: No space left" in err.getvalue()


@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        (KeyboardInterrupt(), 130),
        (EOFError(), 3),
        (SystemExit(1), 3),
        (SystemExit("a library gave up"), 3),
        (asyncio.CancelledError(), 3),
        (BrokenPipeError(errno.EPIPE, "Of a socket"), 2),
        (WorkersLostError("Gone."), 2),
    ],
    ids=repr,
)
def test_no_other_ending_looks_like_a_breach(tmp_path, monkeypatch, ending, expected):
    def fail():
        raise ending

    monkeypatch.setattr(template, "template", fail)
    ran = run_cli(tmp_path, "init", "--print")
    assert (ran.status, "Traceback" in ran.err) == (expected, expected == 3)


def refuse_to_replace(monkeypatch, name):
    real = Path.replace

    def replace(self, target):
        if Path(target).name == name:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(self, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_workbook_that_fails_late_is_kept_and_hides_no_breach(folder, monkeypatch):
    refuse_to_replace(monkeypatch, "risk.xlsx")
    ran = run_cli(folder, "risk", "book.csv", "--config", "breach.toml", "--out", "risk.xlsx")
    assert (ran.status, "Limit breached" in ran.err, "risk.new.xlsx" in ran.err) == (5, True, True)
    assert openpyxl.load_workbook(folder / "risk.new.xlsx").sheetnames
    assert run_cli(folder, "risk", "book.csv").status == 0


def test_every_command_checks_its_workbook_first(folder):
    ran = run_cli(folder, "inspect", "BTC.csv", "--out", "book.csv/sheet.xlsx")
    assert (ran.status, ran.out, "not a folder" in ran.err) == (2, "", True)


def test_an_export_never_mixes_two_models_unannounced(folder, monkeypatch):
    (folder / "tables/specific_risk.csv").mkdir(parents=True)
    before = contents(folder)
    assert run_cli(folder, "export", "tables").status == 2
    assert contents(folder) == before

    refuse_to_replace(monkeypatch, "specific_risk.csv")
    ran = run_cli(folder, "export", "others")
    assert (ran.status, "old and new are now mixed" in ran.err) == (4, True)
