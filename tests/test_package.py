import ast
import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT

import factormodel as fm


def test_every_public_name_is_there_and_documented():
    for name in fm.__all__:
        assert getattr(fm, name).__doc__


def test_the_wheel_has_one_top_level_name_and_runs_the_job_elsewhere(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "demo")
    )
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"factormodel"}
    for folder in ("factormodel", "crypto", "mappings", "reports"):
        for module in (source / folder).rglob("*.py"):
            path = module.relative_to(source).as_posix()
            assert (path if folder == "factormodel" else f"factormodel/{path}") in names
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-m", "factormodel", "demo"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert (tmp_path / "demo/report.xlsx").exists()


BASICS = {"errors", "names", "settings", "weighting", "threads", "plain", "progress", "files"}
BASICS |= {"blocks"}
LAYERS = {
    "cli": 4,
    "__main__": 4,
    "reports": 3,
    "crypto": 1,
    "mappings": 1,
    **dict.fromkeys(BASICS, 0),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def modules():
    for folder in ("factormodel", "crypto", "mappings", "reports"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = (
                path.relative_to(ROOT / "factormodel" if folder == "factormodel" else ROOT)
                .with_suffix("")
                .parts
            )
            if parts != ("__init__",):
                yield parts[0], path


def test_imports_run_one_way():
    for part, path in modules():
        for name in (name for name in imports(path) if name.startswith("factormodel.")):
            target = name.split(".")[1]
            if target != "__version__":
                assert LAYERS.get(target, 2) <= LAYERS.get(part, 2), f"{path} imports {name}"
                assert {part, target} != {"crypto", "mappings"}, f"{path} imports {name}"


def test_the_numerical_core_touches_no_file_and_only_fetching_the_network():
    for part, path in modules():
        roots = {name.split(".")[0] for name in imports(path)}
        assert part == "fetching" or not roots & {"urllib", "http", "socket", "requests", "ccxt"}, (
            path
        )
        assert LAYERS.get(part) != 1 or not roots & {"os", "io", "pathlib", "shutil"}, path


def test_help_imports_nothing_heavy():
    code = "import sys, factormodel.cli; print(sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "[]\n"
    )
