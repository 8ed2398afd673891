"""The reference in docs/reference/ is today's, and leaves nothing public undescribed."""

import inspect
import json
import re

import pytest
from generator import pages, public
from generator.commands import commands
from generator.python import COMMON_ARGUMENTS
from generator.settings import parts
from generator.signatures import parameters
from helpers import ROOT
from surface import flags, settings_keys

import factormodel as fm

FOLDER = ROOT / "docs/reference"


def section(page, heading):
    """What stands under a heading of a committed page, up to the next of the second level."""
    text = (FOLDER / page).read_text(encoding="utf-8")
    return re.split(r"\n## ", text.split(f"# {heading}\n")[1])[0]


def test_the_pages_are_what_the_script_makes():
    committed = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    assert committed == pages(), "run `python docs/make_reference.py`"


def test_every_function_class_and_member_is_described():
    texts = {name: inspect.getdoc(function) for name, function in public.functions().items()}
    for kind in [*public.results(), *public.errors()]:
        texts[kind.__name__] = public.docstring(kind)
        texts |= {f"{kind.__name__}.{m.name}": m.description for m in public.members(kind)}
    assert set(fm.__all__) < set(texts)
    assert [name for name, text in texts.items() if not text] == []


def test_every_argument_is_described():
    callables = public.functions()
    for kind in public.results():
        callables |= {
            f"{kind.__name__}.{m.name}": m.method for m in public.members(kind) if m.method
        }
    # The docstring of `run` says that its keywords are the command's flags.
    (run,) = (command for command in commands() if command.name == "run")
    known = {"run": {each.name for each in run.parameters}}
    undescribed = [
        f"{name}({each.name})"
        for name, function in callables.items()
        for each in parameters(function)
        if each.name not in {*COMMON_ARGUMENTS, *known.get(name, ())}
        and not re.search(rf"`{each.name}\b", inspect.getdoc(function))
    ]
    assert undescribed == []


def test_every_command_flag_and_setting_is_described():
    texts = {}
    for command in commands():
        texts[command.name] = command.help
        texts |= {f"{command.name} {each.usage}": each.help for each in command.parameters}
    for part in parts():
        texts[part.heading] = part.section.__doc__
        texts |= {
            f"{part.heading} {k}": f.description for k, f in part.section.model_fields.items()
        }
    assert [name for name, text in texts.items() if not text] == []


def test_every_flag_and_setting_is_on_its_page():
    for command, found in flags().items():
        for flag in found["options"] if command else ():
            assert re.search(rf"\| `{flag}[ `]", section("commands.md", command)), (command, flag)
    for key in settings_keys():
        place, _, name = key.rpartition(".")
        if place:
            heading = "[[limits]]" if place == "limits.*" else f"[{place.replace('*', 'NAME')}]"
            assert f"| `{name}` |" in section("settings.md", f"`{heading}`").split("\n### ")[0], key


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("[risk]", "| `horizon` | whole number, 1 to 365 | `1` |"),
        ("[risk]", "| `confidence` | number, above 0.5 and below 1 | `0.99` |"),
        (
            "[backtest]",
            "| list of numbers, above 0.5 and below 1, 1 or more items | `[0.975, 0.99]` |",
        ),
        ("[derivatives.other_basis]", "| `rate` | number, 0 to 0.1 | `0.001` |"),
    ],
)
def test_a_setting_has_its_type_bounds_and_default(heading, row):
    assert row in section("settings.md", f"`{heading}`")


def test_every_released_member_of_a_result_is_in_the_reference():
    listed = [{member.name for member in public.members(kind)} for kind in public.results()]
    for release in (ROOT / "tests/fixtures/surface").glob("*.json"):
        for name, result in json.loads(release.read_text())["results"].items():
            if name != "RiskModel.diagnostics":  # A mapping, whose keys are pinned.
                assert any(set(result.get("members", ())) <= names for names in listed), name
