"""A program written against any release still finds all that it used.

Each file in fixtures/surface was written by `surface.py` under one release, and is never
edited. It is named by that release's commit or date. Today's surface may have more, but never less.
"""

import json
import shutil

import pytest
from helpers import ROOT
from surface import describe_surface

RELEASES = sorted((ROOT / "tests/fixtures/surface").glob("*.json"))

# Only a default of the estimation may change, and only along with `METHOD_VERSION`.
BETTER_ESTIMATES = {"model.listed_half_lives": [12.0, 120.0], "model.listed_short_weight": 0.5}


@pytest.fixture(scope="module")
def today(demo_original, tmp_path_factory):
    demo = shutil.copytree(demo_original, tmp_path_factory.mktemp("surface") / "demo")
    return json.loads(json.dumps(describe_surface(demo)))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def check_arguments(old, new, place):
    by_name = {argument["name"]: argument for argument in new}
    for position, argument in enumerate(old):
        now = by_name.pop(argument["name"], None)
        assert now, f"{place} has lost {argument['name']}"
        if argument["default"] != "required":
            assert now["default"] == argument["default"], f"{place}: {argument['name']}"
        if argument["kind"] != "KEYWORD_ONLY":
            assert new[position] is now, f"{place}: {argument['name']} has moved"
            assert now["kind"] == argument["kind"], f"{place}: {argument['name']}"
    assert all(added["default"] != "required" for added in by_name.values()), place


def check_result(old, new, place):
    for name, member in old.get("members", {}).items():
        assert name in new["members"], f"{place} has lost {name}"
        check_result(member, new["members"][name], f"{place}.{name}")
    if "arguments" in old:
        check_arguments(old["arguments"], new["arguments"], place)
    if "columns" in old:
        assert [name for name in new["columns"] if name in old["columns"]] == old["columns"], place
        assert new["index"] == old["index"], place
    assert set(old.get("attrs", [])) <= set(new.get("attrs", [])), place
    assert new.get("type") == old.get("type"), place


def test_names_and_their_arguments(released, today):
    for name, old in released["functions"].items():
        check_arguments(old, today["functions"][name], name)


def test_results_attributes_and_columns(released, today):
    for name, old in released["results"].items():
        check_result(old, today["results"][name], name)


def test_settings_keys_and_defaults(released, today):
    kept = {key: today["settings"].get(key, "gone") for key in released["settings"]}
    assert kept == released["settings"] | BETTER_ESTIMATES


def test_commands_and_flags(released, today):
    for command, old in released["flags"].items():
        new = today["flags"][command]
        assert new["arguments"][: len(old["arguments"])] == old["arguments"], command
        assert set(old["options"]) - set(new["options"]) == set(), command


def test_json_keys(released, today):
    for command, old in released["json"].items():
        assert set(old) - set(today["json"][command]) == set(), command
