"""Shared by the tests that use the built programs from outside."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def build():
    return Path(os.environ.get("STARFMM_BUILD", Path(__file__).parents[1] / "build"))


@pytest.fixture
def starfmm(build, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        command = [build / "bin" / "starfmm", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == status, done.stderr
        # On a large machine the system's StarPU leaves cores idle, and the command says so.
        errors = [line for line in done.stderr.splitlines() if "cores idle" not in line]
        assert len(errors) == (0 if status == 0 else 1), done.stderr
        return done.stdout if status == 0 else errors[0]

    return run
