import os
import shutil
import subprocess
import sys
import zipfile

from helpers import ROOT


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
    assert "factormodel/data/funds.csv" in names
    page = list((source / "factormodel/web").glob("[st]*/**/*.*"))
    assert {path.relative_to(source).as_posix() for path in page} <= names
    assert sum("licen" in path.name.lower() for path in page) >= 2
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-m", "factormodel", "demo"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert (tmp_path / "demo/report.xlsx").exists()


def test_a_books_risk_imports_none_of_the_slow_libraries(demo):
    code = (
        "import atexit, sys; from factormodel.cli import main;"
        "slow = {'cvxpy', 'numba', 'scipy.stats', 'sklearn', 'statsmodels'};"
        "atexit.register(lambda: print('imported', sorted(slow & set(sys.modules))));"
        "main(['risk'])"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=demo, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "imported []")


def test_help_imports_nothing_heavy():
    code = "import sys, factormodel.cli; print(sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "[]\n"
    )
