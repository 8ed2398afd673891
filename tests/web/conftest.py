import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import pytest
from helpers import contents


class Served(NamedTuple):
    folder: Path
    address: str

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return self.address.partition("token=")[2]


@pytest.fixture(scope="module")
def served(demo_original, tmp_path_factory):
    """`factormodel serve` on a copy of the demo. Whatever the tests do, it must write nothing."""
    folder = shutil.copytree(demo_original, tmp_path_factory.mktemp("served") / "demo")
    before = contents(folder)
    command = [sys.executable, "-m", "factormodel", "serve", "--no-browser", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as server:
        try:
            yield Served(folder, server.stdout.readline().strip())
        finally:
            server.send_signal(signal.SIGINT)
            try:
                _, said = server.communicate(timeout=60)
            finally:
                server.kill()
    assert "Traceback" not in said, said
    assert server.returncode == 0
    assert contents(folder) == before
