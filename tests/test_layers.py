"""Imports run down the table in docs/architecture.md, also those inside functions."""

import ast
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

import factormodel as fm

LAYERS = [
    {"__main__"},
    {"cli"},
    {"web"},
    {"workflows"},
    {"risk_model"},
    {"reports"},
    {"questions", "backtests", "studies"},
    {"storage"},
    {"risk"},
    {"portfolio"},
    {"estimation"},
    {"model"},
    {"data"},
    {"crypto", "mappings"},
    {"config"},
    {"numerics"},
    {"support"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["factormodel", *(p for p in parts if p not in ("factormodel", "__init__"))])


SOURCES = {
    module_name(path): path.read_text(encoding="utf-8")
    for folder in ("factormodel", "crypto", "mappings", "reports")
    for path in (ROOT / folder).rglob("*.py")
}
del SOURCES["factormodel"]  # It only lists the public names, and stands above everything.


def imports(source):
    """Every module that the source imports, at any depth of nesting."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write imports in full"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in SOURCES else node.module


def part_of(module):
    return module.split(".")[1]


def wrong_way(module, source):
    """The imports that go up, across to a neighbour in the same layer, or to the package itself."""
    own = part_of(module)
    ours = [name for name in imports(source) if name.split(".")[0] == "factormodel"]
    return [
        name
        for name in ours
        if name == "factormodel" or (part_of(name) != own and DEPTH[part_of(name)] <= DEPTH[own])
    ]


def test_imports_run_down_the_layers():
    found = {module: wrong_way(module, source) for module, source in SOURCES.items()}
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "line",
    [
        "from factormodel.risk.engine import Engine",
        "from factormodel.mappings import lasso",
        "import factormodel as fm",
    ],
)
def test_an_import_hidden_in_a_function_is_seen(line):
    assert wrong_way("factormodel.crypto.events", f"def work():\n    {line}")


def test_no_modules_import_one_another_in_a_circle():
    graph = {module: set(imports(source)) & set(SOURCES) for module, source in SOURCES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(SOURCES)  # Or a CycleError.


def test_few_modules_are_loose_and_no_package_hides_a_public_name():
    assert len(list((ROOT / "factormodel").glob("*.py"))) <= 5
    assert not set(DEPTH) & set(fm.__all__)


def test_the_tests_mirror_the_source():
    packages = {part_of(module) for module in SOURCES if module.count(".") > 1}
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders == packages


def test_the_numerical_core_touches_no_file_and_only_downloads_touch_the_network():
    downloads = ("exchange", "factor_files", "index_files")
    for module, source in SOURCES.items():
        libraries = {name.split(".")[0] for name in imports(source)}
        if module.removeprefix("factormodel.workflows.") not in downloads:
            assert not libraries & {"urllib", "http", "socket", "requests", "ccxt"}, module
        if part_of(module) in ("crypto", "mappings", "numerics"):
            assert not libraries & {"os", "io", "pathlib", "shutil"}, module
