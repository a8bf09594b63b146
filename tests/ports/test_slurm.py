"""Under a real Slurm. tools/test-ports.sh runs this."""

import json
import os
import subprocess
from pathlib import Path

import pytest

OPEN_MPI = Path(os.environ["STARFMM_BUILD"]) / "bin"
MPICH = Path(os.environ["STARFMM_BUILD_MPICH"]) / "bin"
MATCHED = [("pmix", OPEN_MPI), ("pmi2", MPICH)]


def run(*command, status=0):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == status, done.stderr
    return done


def batch(*arguments):
    run("sbatch", "--wait", "--output=out-%a.txt", *arguments)
    return [file.read_text() for file in Path().glob("out-*.txt")]


@pytest.fixture(autouse=True)
def sources(starfmm):
    starfmm("generate", "plummer", "-n", 30000, "-o", "in.npy")


@pytest.mark.parametrize(("protocol", "programs"), MATCHED)
def test_two_ranks_are_right_and_keep_to_their_cores(protocol, programs):
    srun = ["srun", "-n", "2", "-c", "1", f"--mpi={protocol}"]
    assert run(*srun, programs / "example_ranks").stdout.count(" of 2:") == 2
    assert run(*srun, programs / "starfmm", *"eval in.npy --check 300 --report report.json".split()).stderr == ""
    report = json.loads(Path("report.json").read_text())
    assert report["error"] <= 1e-6
    assert [worker["rank"] for worker in report["workers"]] == [0, 1]


@pytest.mark.parametrize("protocol", ["pmix", "none"])
def test_a_protocol_that_the_mpi_does_not_speak_is_noticed(protocol):
    srun = ["srun", "-n", "2", f"--mpi={protocol}"]
    done = run(*srun, MPICH / "example_ranks", status=1)
    assert done.stdout == ""
    assert "world of one" in done.stderr
    done = run(*srun, MPICH / "starfmm", *"eval in.npy --check 300 --report report.json".split())
    assert done.stderr.count("as one rank alone") == 2
    assert json.loads(Path("report.json").read_text())["error"] <= 1e-6


@pytest.mark.parametrize("programs", [OPEN_MPI, MPICH])
def test_independent_tasks_of_one_step(programs):
    done = run("srun", "-n", "2", "--export=ALL,STARFMM_INDEPENDENT=1", programs / "example_ranks")
    assert (done.stdout.count("rank 0 of 1:"), done.stderr) == (2, "")


@pytest.mark.parametrize(("option", "jobs"), [("--ntasks=2", 1), ("--array=1-2", 2)])
def test_a_batch_script_and_an_array_run_quietly(option, jobs):
    outputs = batch(option, "--wrap", str(OPEN_MPI / "example_ranks"))
    assert [(text.startswith("rank 0 of 1:"), text.count("\n")) for text in outputs] == [(True, 1)] * jobs


def test_the_example_script_without_its_gpus(monkeypatch):
    monkeypatch.setenv("PATH", f"{OPEN_MPI}:{os.environ['PATH']}")
    lines = (Path(__file__).parents[2] / "examples/gpu-node.sh").read_text().splitlines(keepends=True)
    Path("job.sh").write_text("".join(line for line in lines if not line.startswith("#SBATCH --gpus")))
    batch("--ntasks-per-node=2", "--cpus-per-task=1", "job.sh", "in.npy")
    report = json.loads(Path("report.json").read_text())
    assert len(report["ranks"]) == 2
    assert report["error"] <= 1e-6
