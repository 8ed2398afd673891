"""The page of commands."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

import typer.main
from generator.markdown import first_paragraph, link, one_line, prose, table
from generator.signatures import alternatives

from factormodel.cli import app

_PLACEHOLDERS = {Path: "PATH", int: "N", float: "NUMBER", str: "TEXT"}
_REPEAT = "Repeat for more."


@dataclass(frozen=True)
class Parameter:
    name: str
    """Of the Python argument behind it."""
    usage: str
    is_flag: bool
    help: str
    remarks: list[str]


@dataclass(frozen=True)
class Command:
    name: str
    help: str
    parameters: list[Parameter]


def commands() -> list[Command]:
    found = []
    for name, command in typer.main.get_command(app).commands.items():
        function = next(c.callback for c in app.registered_commands if c.callback.__name__ == name)
        declared = inspect.signature(function).parameters
        parameters = [_parameter(each, declared[each.name]) for each in command.params]
        found.append(Command(name, inspect.getdoc(function) or "", parameters))
    return found


def _parameter(parsed: Any, declared: inspect.Parameter) -> Parameter:
    """`parsed` is typer's view of the argument that is `declared`."""
    annotated = get_args(declared.annotation)[0]
    kind = next(each for each in alternatives(annotated) if each is not type(None))
    is_repeated, is_flag = get_origin(kind) is list, parsed.param_type_name == "option"
    words, remarks = parsed.help or "", []
    if not is_flag:
        usage = parsed.name.upper() + "..." * is_repeated
        usage = usage if parsed.required else f"[{usage}]"
    elif kind is bool:
        usage = " / ".join([*parsed.opts, *parsed.secondary_opts])
    else:
        placeholder = _PLACEHOLDERS[get_args(kind)[0] if is_repeated else kind]
        usage = f"{parsed.opts[0]} {parsed.metavar or placeholder}"
        if is_repeated and _REPEAT not in words:
            remarks.append(_REPEAT)
    if kind is not bool and declared.default not in (None, declared.empty):
        remarks.append(f"Default: `{declared.default}`.")
    return Parameter(parsed.name, usage, is_flag, words, remarks)


def commands_page() -> Iterator[str]:
    every = commands()
    yield "# Commands"
    yield (
        "Every command, with its arguments and flags. `factormodel COMMAND --help` prints the same, and\n"
        "`factormodel --version` the version. A flag overrides its [setting](settings.md), and a setting\n"
        "overrides the default that is given here. [Using the command line](../commands.md) has the exit\n"
        "status and the JSON."
    )
    rows = [(link(f"`{each.name}`", each.name), first_paragraph(each.help)) for each in every]
    yield table(["Command", "What it does"], rows)
    for command in every:
        arguments = [each.usage for each in command.parameters if not each.is_flag]
        yield f"## {command.name}"
        yield f"```text\n{' '.join(['factormodel', command.name, *arguments, '[FLAGS]'])}\n```"
        yield prose(command.help)
        rows = [
            (f"`{each.usage}`", one_line(" ".join([each.help, *each.remarks])))
            for each in command.parameters
        ]
        yield table(["Argument or flag", "Meaning"], rows)
