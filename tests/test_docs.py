"""The manual's examples run, print what the pages show, and its links lead somewhere.

Each page is followed from top to bottom in a fresh copy of the demo's folder. Its `sh` and `python`
blocks are run, and a `text` block straight after one is its output. In an output, a line `...` stands
for lines that were cut; wrapping is ignored, and a decimal's last digit may be one off. A comment on
the line before a block changes what is done with it:

    <!-- file: book.csv -->           the block is written to that file
    <!-- add to: factormodel.toml --> it is added to the end of that file
    <!-- start of: holdings.csv -->   it is compared with that file, like an output
    <!-- exit status: 2 -->           its last command must end with that status
    <!-- not run: the reason -->      it is left alone

After a change that moves a figure, this rewrites the outputs and keeps their cuts:

    REFRESH_DOCS=1 python -m pytest tests/test_docs.py

Then read the diff, and correct the sentences around each output that changed.
"""

import difflib
import os
import re
import tomllib

import pytest
from helpers import ROOT
from manual.outputs import agrees, refreshed
from manual.pages import anchors, blocks, links, prose
from manual.reader import follow, stale, with_new_outputs

import factormodel as fm
from factormodel.reports.sheets import reference

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GUIDES = [*sorted((DOCS / "guides").glob("*.md")), DOCS / "walkthrough.md"]


def name(page):
    return page.relative_to(ROOT).as_posix()


def read(page):
    return page.read_text(encoding="utf-8")


def has_examples(page):
    return any(block.language in ("sh", "python") for block in blocks(read(page)))


@pytest.fixture(autouse=True)
def few_paths_for_next_year():
    """Undoes the other tests' short cut, since a page shows what its reader will see."""


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=name)
def test_the_examples_print_what_the_page_shows(page, demo):
    text = read(page)
    wrong = stale(follow(text, demo.parent if page.name == "README.md" else demo))
    new_text = with_new_outputs(text, wrong)
    if wrong and os.environ.get("REFRESH_DOCS"):
        page.write_text(new_text, encoding="utf-8")
    elif wrong:
        changes = difflib.unified_diff(text.splitlines(), new_text.splitlines(), lineterm="", n=1)
        lines = [block.line for block, _ in wrong]
        advice = f"The outputs at lines {lines} differ. If that is meant, set REFRESH_DOCS=1."
        pytest.fail("\n".join([advice, *changes]), pytrace=False)


@pytest.mark.parametrize("page", GUIDES, ids=name)
def test_a_guide_quotes_only_percentages_that_it_shows(page):
    """So that new outputs cannot leave old figures in the sentences. Round ones are not checked."""
    figure = re.compile(r"\d+\.\d+%")
    shown = {found for block in blocks(read(page)) for found in figure.findall(block.text)}
    assert set(figure.findall(prose(read(page)))) - shown == set()


def broken_links(page):
    broken = []
    for link in links(read(page)):
        if re.match(r"https?://", link):
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(read(target))):
            broken.append(link)
    return broken


def test_every_link_leads_somewhere():
    pages = {*PAGES, *ROOT.glob("*.md")}
    assert [f"{name(page)}: {link}" for page in pages for link in broken_links(page)] == []


def test_every_file_that_the_architecture_names_is_there():
    named = re.findall(r"`([\w/]+(?:\.py|/))`", read(DOCS / "architecture.md"))
    assert len(named) > 40
    folders = (ROOT, ROOT / "factormodel")
    assert [name for name in named if not any((f / name).exists() for f in folders)] == []


def test_the_settings_examples_are_valid():
    for block in (block for page in PAGES for block in blocks(read(page))):
        if block.language == "toml":
            assert fm.load_settings(tomllib.loads(block.text)).model_fields_set


def test_the_glossary_has_the_workbooks_definitions_word_for_word():
    rows = dict(re.findall(r"^\| (.+?) \| (.+) \|$", read(DOCS / "glossary.md"), flags=re.M))
    terms = reference._GLOSSARY | reference._GLOSSARY_OF_DERIVATIVES
    assert {term: rows.get(term, "")[: len(words)] for term, words in terms.items()} == terms


PRINTED = "Risk of 2023-12-29\n──────\nVaR   1.52%   7,591,944\nES    -1.93%\n3 breaches\n"


@pytest.mark.parametrize(
    ("shown", "is_accepted"),
    [
        (PRINTED, True),
        ("Risk of\n2023-12-29 ── VaR 1.52% 7,591,944 ES -1.93% 3 breaches", True),
        ("...\nVaR 1.53% 7,591,950\n...\n3 breaches", True),
        ("...\nVaR 1.54%\n...", False),
        ("...\nVaR 1.5%\n...", False),
        ("...\nVaR 1.52% 7,599,944\n...", False),
        ("...\nES 1.93%\n...", False),
        ("...\n4 breaches", False),
        ("Risk of 2023-12-28\n...", False),
        ("...\nES\n...\nVaR\n...", False),
        ("VaR 1.52%\n...", False),
        ("...\nES -1.93%", False),
        ("", False),
    ],
)
def test_an_output_may_differ_only_in_cuts_wrapping_and_last_digits(shown, is_accepted):
    assert agrees(shown, PRINTED) == is_accepted


def test_a_refreshed_output_keeps_its_cuts():
    old = "...\nVaR   1.11%   7,000,000\nES    -1.50%\n...\n"
    assert refreshed(old, PRINTED) == "...\nVaR   1.52%   7,591,944\nES    -1.93%\n...\n"
    assert refreshed("", PRINTED) == PRINTED


def test_a_wrong_output_is_found_and_can_be_refreshed(tmp_path):
    page = (
        "<!-- file: a/n.txt -->\n```text\n6\n```\n\n"
        "```python\nprint(7 * int(open('a/n.txt').read()))\n```\n\n```text\n41\n```\n"
    )
    assert with_new_outputs(page, stale(follow(page, tmp_path))) == page.replace("41", "42")


def test_a_command_must_end_with_the_status_that_the_page_says(tmp_path):
    refused = "```sh\nfactormodel inspect missing.csv\n```\n"
    follow(f"<!-- exit status: 2 -->\n{refused}", tmp_path)
    with pytest.raises(AssertionError, match="status 2, not 0"):
        follow(refused, tmp_path)
    with pytest.raises(AssertionError, match="status 0, not 2"):
        follow("<!-- exit status: 2 -->\n```sh\nfactormodel --version\n```\n", tmp_path)


def test_a_missing_page_or_anchor_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# A coin's `tail`\n[a](#a-coins-tail) [b](a.md#tails) [c](c.md)\n")
    assert broken_links(page) == ["a.md#tails", "c.md"]
