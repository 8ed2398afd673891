"""Does what a page's blocks say, in order, in one folder and one Python session."""

import io
import os
import shlex
import subprocess
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from factormodel.cli import main
from manual.outputs import agrees, refreshed
from manual.pages import blocks


def follow(page, folder):
    """Each block that shows an output or a file, with what was really printed or is really there."""
    names, shown, printed = {}, [], None
    with chdir(folder):
        for block in blocks(page):
            before, printed = printed, None
            if block.mark == "not run":
                continue
            if block.mark in ("file", "add to"):
                _write(block)
            elif block.mark == "start of":
                shown.append((block, Path(block.argument).read_text()))
            elif block.language in ("sh", "python"):
                printed = _run(block, names)
            elif block.language == "text" and block.follows_a_block and before is not None:
                shown.append((block, before))
    return shown


def stale(shown):
    return [(block, real) for block, real in shown if not agrees(block.text, real)]


def with_new_outputs(page, stale_blocks):
    for block, real in reversed(stale_blocks):
        start, end = block.span
        page = page[:start] + refreshed(block.text, real) + page[end:]
    return page


def _write(block):
    path = Path(block.argument)
    path.parent.mkdir(parents=True, exist_ok=True)
    kept = path.read_text() + "\n" if block.mark == "add to" else ""
    path.write_text(kept + block.text)


def _run(block, names):
    """Both streams together, as a terminal shows them."""
    terminal = io.StringIO()
    with redirect_stdout(terminal), redirect_stderr(terminal):
        if block.language == "python":
            exec(compile(block.text, f"<the block at line {block.line}>", "exec"), names)
        else:
            _run_commands(block, terminal)
    return terminal.getvalue()


def _run_commands(block, terminal):
    lines = block.text.replace("\\\n", " ").splitlines()
    commands = [words for line in lines if (words := shlex.split(line, comments=True))]
    for command in commands:
        is_marked = block.mark == "exit status" and command is commands[-1]
        wanted = int(block.argument) if is_marked else 0
        status = _status_of(*command)
        assert status == wanted, (
            f"line {block.line}: `{shlex.join(command)}` gave status {status}, not {wanted}:\n"
            f"{terminal.getvalue()}"
        )


def _status_of(program, *arguments):
    if program == "cd":
        os.chdir(*arguments)
        return 0
    if program in ("cp", "mkdir"):
        return subprocess.run([program, *arguments], check=False).returncode
    assert program == "factormodel", f"{program} is not run in tests: mark its block 'not run'"
    try:
        main(list(arguments))
    except SystemExit as stop:
        return stop.code or 0
    raise AssertionError("the command line did not set an exit status")
