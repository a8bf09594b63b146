"""Ranks on separate hosts, over TCP with a delay. tools/test-ports.sh runs this."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from processes import has_open, processes_under

ON_HOSTS = [Path(__file__).parents[2] / "tools/ports/on-hosts.sh", "4", "2"]


def on_hosts(*command):
    done = subprocess.run([*ON_HOSTS, *command], capture_output=True, text=True, timeout=900, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_hosts_are_apart():
    assert len(set(on_hosts("readlink", "/proc/self/ns/net").split())) == 4


@pytest.mark.parametrize("options", ["--gradient", "--method balanced", "--periodic xyz --box 1"])
def test_four_ranks_equal_one(starfmm, build, options):
    starfmm("generate", "plummer", "-n", 200000, "-o", "in.npy")
    arguments = ["eval", "in.npy", "--check", "200", "--repeat", "2", *options.split()]
    starfmm(*arguments, "-o", "one.npy")
    on_hosts(build / "bin" / "starfmm", *arguments, "-o", "four.npy", "--report", "report.json")
    one, four = np.load("one.npy"), np.load("four.npy")
    assert np.all(np.linalg.norm(four - one, axis=0) <= 2e-6 * np.linalg.norm(one, axis=0))
    report = json.loads(Path("report.json").read_text())
    assert len(report["ranks"]) == 4
    assert report["error"] <= 1e-6


def test_errors_submissions_and_checks(build):
    chosen = "--gtest_filter=RankErrors.*:RankGraph.*Exception*:RankGraph.Local*:*Submit*:RankVerifying.*"
    assert "PASSED" in on_hosts(build / "bin" / "starfmm_mpi_tests", chosen)


@pytest.mark.parametrize("moment", ["evaluating", "writing"])
def test_a_killed_rank_ends_the_job_and_leaves_the_old_output(starfmm, build, tmp_path, moment):
    starfmm("generate", "cube", "-n", 1000, "-o", "in.npy")
    np.save("targets.npy", np.random.default_rng(3).uniform(size=(1000000, 3)))
    (tmp_path / "results").mkdir()
    Path("results/out.csv").write_text("old")
    arguments = "eval in.npy --targets targets.npy --gradient --tol 1e-3 -o results/out.csv --repeat".split()
    command = [*ON_HOSTS, build / "bin" / "starfmm", *arguments, "10000" if moment == "evaluating" else "1"]
    job = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        seen = 0
        while seen < (400 if moment == "evaluating" else 5):
            assert job.poll() is None
            time.sleep(0.02)
            ranks = processes_under(job.pid, "starfmm")
            writers = [rank for rank in ranks if has_open(rank, "/results/")]
            seen += len(ranks) == 4 and (moment == "evaluating" or bool(writers))
        os.kill(next(rank for rank in reversed(ranks) if rank not in writers), signal.SIGKILL)
        assert job.wait(timeout=60) != 0
    finally:
        job.kill()
    assert os.listdir("results") == ["out.csv"]
    assert Path("results/out.csv").read_text() == "old"
