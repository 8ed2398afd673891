import re
import shlex
import tomllib
from contextlib import chdir

import pytest
from helpers import ROOT, run_cli

import factormodel as fm

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), flags=re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, demo):
    names = {}
    with chdir(demo.parent if page.name == "README.md" else demo):
        exec("\n".join(blocks(page, "python")), names)
    assert "fm" in names


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_file_that_the_architecture_names_is_there():
    named = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs/architecture.md").read_text())
    assert len(named) > 40
    folders = (ROOT, ROOT / "factormodel")
    assert [name for name in named if not any((f / name).exists() for f in folders)] == []


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if blocks(p, "sh")], ids=lambda p: p.name)
def test_the_commands_run(page, demo):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "factormodel"
        ran = run_cli(demo, *arguments)
        assert ran.status == 0, f"{line}: {ran.err}"


def test_the_settings_examples_are_valid():
    for text in (text for page in PAGES for text in blocks(page, "toml")):
        assert fm.load_settings(tomllib.loads(text)).model_fields_set
