"""The command under mpirun."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from processes import has_open, processes_under

MPIRUN = os.environ.get("STARFMM_MPIRUN")
pytestmark = pytest.mark.skipif(not MPIRUN, reason="this build has no MPI")


@pytest.fixture
def across(build, starfmm):
    def run(ranks, arguments, status=0, through=()):
        command = [MPIRUN, "-n", str(ranks), *through, build / "bin" / "starfmm", *arguments.split()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == status, done.stderr
        errors = [line for line in done.stderr.splitlines() if line.startswith("starfmm:")]
        assert len(errors) == (0 if status == 0 else 1), done.stderr
        return done.stdout if status == 0 else errors[0]

    return run


def difference(result, expected):
    assert result.shape == expected.shape
    return np.linalg.norm(result - expected) / np.linalg.norm(expected)


def test_one_output_and_one_report(starfmm, across):
    starfmm("generate", "plummer", "-n", 20001, "-o", "in.npy")
    starfmm("eval", "in.npy", "--gradient", "--method", "direct", "-o", "exact.npy")
    arguments = "eval in.npy --gradient --check 30000 --repeat 2 --rebalance -o out.npy --report report.json"
    assert across(3, arguments).count("laplace:") == 1
    result, exact = np.load("out.npy"), np.load("exact.npy")
    errors = difference(result[:, 0], exact[:, 0]), difference(result[:, 1:], exact[:, 1:])
    assert max(errors) <= 1e-6
    report = json.loads(Path("report.json").read_text())
    assert report["error"] == pytest.approx(max(errors), rel=1e-3)
    assert len(report["ranks"]) == 3
    assert sum(rank["points"] for rank in report["ranks"]) == 20001
    assert all(rank["bytes_sent"] > rank["ghost_bytes_sent"] > 0 for rank in report["ranks"])
    assert sum(task["cpu"] for task in report["tasks"].values()) == sum(each["tasks"] for each in report["workers"])
    assert sorted(os.listdir()) == ["exact.npy", "in.npy", "out.npy", "report.json"]


def test_every_kind_of_file(starfmm, across):
    random = np.random.default_rng(1)
    np.savetxt("sources.txt", random.normal(size=(700, 4)))
    np.save("dipoles.npy", np.asfortranarray(random.normal(size=(700, 3)), dtype=">f4"))
    np.save("targets.npy", random.normal(size=(2, 3)))
    arguments = "eval sources.txt --dipoles dipoles.npy --targets targets.npy --leaf-size 20 -o "
    starfmm(*(arguments + "alone.npy").split())
    across(3, arguments + "out.csv")
    assert difference(np.loadtxt("out.csv"), np.load("alone.npy")[:, 0]) <= 2e-6
    across(3, arguments + "out.vtu")
    grid = Path("out.vtu").read_bytes()
    assert np.load("targets.npy").tobytes() in grid
    assert np.loadtxt("out.csv").tobytes() in grid


def test_the_check_of_a_chain_whose_shares_are_not_neutral(across):
    Path("pair.txt").write_text("0.25 0 0 1\n0.75 0 0 -1\n")
    across(2, "eval pair.txt --periodic x --box 1 --check 2 -o out.npy --report report.json")
    assert difference(np.load("out.npy")[:, 0], np.array([-1, 1]) * np.log(2) / np.pi) <= 1e-6
    assert json.loads(Path("report.json").read_text())["error"] <= 1e-6


def test_other_commands_speak_once(across):
    assert across(2, "info").count("StarPU has") == 1
    across(2, "generate cube -n 5 -o in.npy")
    assert np.load("in.npy").shape == (5, 4)


def test_bad_input_is_one_line_and_status_2(across):
    rows = np.random.default_rng(2).normal(size=(90, 4))
    np.save("good.npy", rows)
    rows[77, 3] = np.nan
    np.save("bad.npy", rows)
    Path("out.npy").write_text("old")
    assert "bad.npy: row 77" in across(3, "eval bad.npy -o out.npy", status=2)
    assert "cannot open" in across(2, "eval missing.npy -o out.npy", status=2)
    assert "cannot write" in across(2, "eval good.npy -o no/folder.npy", status=2)
    by_rank = ["sh", "-c", 'exec "$@" --tol "1e-$((4 - ${PMIX_RANK:-$PMI_RANK}))"', "sh"]
    assert "--tol 1e-3" in across(2, "eval good.npy -o out.npy", status=2, through=by_rank)
    assert Path("out.npy").read_text() == "old"


@pytest.mark.parametrize("victim", ["writer", "other"])
def test_a_rank_killed_during_the_output_leaves_none_of_it(starfmm, build, tmp_path, victim):
    starfmm("generate", "cube", "-n", 10, "-o", "in.npy")
    np.save("targets.npy", np.random.default_rng(3).uniform(size=(1500000, 3)))
    (tmp_path / "results").mkdir()
    arguments = "eval in.npy --targets targets.npy --gradient -o results/out.csv".split()
    job = subprocess.Popen([MPIRUN, "-n", "2", build / "bin" / "starfmm", *arguments], stderr=subprocess.DEVNULL)
    writing = []
    while len(writing) < 3:  # the trial of the path at the start is too short to be seen three times
        assert job.poll() is None
        time.sleep(0.02)
        ranks = processes_under(job.pid, "starfmm")
        writing += [rank for rank in ranks if has_open(rank, "/results/")]
    os.kill(next(rank for rank in ranks if (rank == writing[0]) == (victim == "writer")), signal.SIGKILL)
    assert job.wait(timeout=120) != 0
    assert os.listdir("results") == []


@pytest.mark.parametrize("problem", ["lshape2d", "cavity2d"])
def test_solve(starfmm, across, problem):
    arguments = f"solve --problem {problem} --level 3 --rtol 1e-9"
    starfmm(*arguments.split(), "-o", "alone.npy")
    assert across(3, f"{arguments} -o across.npy --report report.json").count("unknowns") == 1
    assert difference(np.load("across.npy"), np.load("alone.npy")) <= 1e-6
    assert len(json.loads(Path("report.json").read_text())["ranks"]) == 3
