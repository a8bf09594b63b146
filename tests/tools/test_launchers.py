"""A process that a launcher has started, but whose MPI has not found the others."""

import os
import re
import subprocess

import numpy as np
import pytest

MPIRUN = os.environ.get("STARFMM_MPIRUN")
PMIX = {"PMIX_NAMESPACE": "job-17", "PMIX_RANK": "2"}
STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
LONE = [STEP, {**PMIX, "PMIX_RANK": "0"}]
# Open MPI 5 ends the later ranks itself, as it starts.
if not (MPIRUN and re.search(r"Open MPI\) [5-9]", subprocess.check_output([MPIRUN, "--version"], text=True))):
    LONE.append(PMIX)
QUIET = [
    {"SLURM_NTASKS": "4", "SLURM_NPROCS": "4", "SLURM_PROCID": "0", "SLURM_TASKS_PER_NODE": "4"},
    {"SLURM_ARRAY_TASK_ID": "3", "SLURM_ARRAY_TASK_COUNT": "9", "SLURM_NTASKS": "1", "SLURM_PROCID": "0"},
    {"SLURM_STEP_NUM_TASKS": "1", **PMIX, "PMIX_RANK": "0"},
    {"OMPI_COMM_WORLD_SIZE": "1", **STEP},
    {"STARFMM_INDEPENDENT": "1", **STEP},
    {"STARFMM_INDEPENDENT": "1", **PMIX},
]


def launch(variables, *command):
    environment = {**os.environ, **variables}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)


@pytest.mark.parametrize("program", ["example_ranks", "example_without_mpi"])
@pytest.mark.parametrize("variables", LONE)
def test_a_program_is_told_why(build, variables, program):
    done = launch(variables, build / "bin" / program)
    assert (done.returncode, done.stdout) == (1, "")
    assert any(f"{name}={value}" in done.stderr for name, value in variables.items())
    assert ("world of one" if MPIRUN and program == "example_ranks" else "without MPI") in done.stderr
    assert "STARFMM_INDEPENDENT=1" in done.stderr


@pytest.mark.parametrize("variables", QUIET)
def test_a_batch_script_an_array_and_independent_tasks_run_quietly(build, variables):
    done = launch(variables, build / "bin" / "example_ranks")
    assert done.returncode == 0
    assert done.stdout.startswith("rank 0 of 1:")
    assert [line for line in done.stderr.splitlines() if "cores idle" not in line] == []


@pytest.mark.parametrize("variables", LONE)
def test_the_command_warns_once_and_is_right(build, tmp_path, variables):
    (tmp_path / "in.txt").write_text("0 0 0 1\n0 0 2 3\n")
    done = launch(variables, build / "bin" / "starfmm", "eval", tmp_path / "in.txt", "-o", tmp_path / "out.npy")
    assert done.returncode == 0
    assert done.stderr.count("as one rank alone") == 1
    assert np.load(tmp_path / "out.npy")[:, 0] == pytest.approx(np.array([3, 1]) / (8 * np.pi))


def test_a_doubtful_word_for_independence_is_refused(starfmm, monkeypatch):
    monkeypatch.setenv("STARFMM_INDEPENDENT", "no")
    assert "STARFMM_INDEPENDENT is 'no'" in starfmm("info", status=2)


@pytest.mark.skipif(not MPIRUN, reason="this build has no MPI")
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_launcher_that_does_not_tell_the_size_is_joined(build, ranks):
    hide = ["env", "-u", "OMPI_COMM_WORLD_SIZE"]
    done = launch({}, MPIRUN, "-n", str(ranks), *hide, build / "bin" / "example_ranks")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(f" of {ranks}:") == ranks


@pytest.mark.skipif(not MPIRUN, reason="this build has no MPI")
def test_independent_processes_of_one_mpirun_stay_apart(build):
    done = launch({"STARFMM_INDEPENDENT": "1"}, MPIRUN, "-n", "2", build / "bin" / "example_ranks")
    assert done.stdout.count("rank 0 of 1:") == 2


@pytest.mark.skipif(not MPIRUN, reason="this build has no MPI")
def test_help_and_version_leave_mpi_to_the_real_run(build):
    script = '"$0" --version && "$0" eval --help && "$0" info'
    done = launch({}, MPIRUN, "-n", "2", "sh", "-c", script, build / "bin" / "starfmm")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("--leaf-size INT") == 2
