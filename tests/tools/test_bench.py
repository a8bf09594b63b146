"""The node benchmark: that its figures agree with each other, not how large they are."""

import csv
import itertools
import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]


def test_every_combination_is_run_and_checked(starfmm):
    lists = "--sched lws,starfmm --kernel laplace,yukawa --tol 1e-3,1e-5 --task-ms 0.2,2 --workers 1,2 --device cpu"
    files = "--report report.json -o chart.svg -o table.csv --trace trace.svg"
    table = starfmm("bench", "sphere", "-n", "2e4", "--lambda", 2, "--repeat", 1, *lists.split(), *files.split())
    report = json.loads(Path("report.json").read_text())
    assert report["machine"]["cores"] >= 1
    assert report["machine"]["processor"] in table

    keys = ("scheduler", "kernel", "tolerance", "task_ms", "cpu_workers", "mode")
    runs = {tuple(run[key] for key in keys): run for run in report["runs"]}
    choices = (["lws", "starfmm"], ["laplace", "yukawa"], [1e-3, 1e-5], [0.2, 2], [1, 2], ["dag", "fork-join"])
    assert sorted(runs) == sorted(itertools.product(*choices))
    for key, run in runs.items():
        assert 0 < run["error"] <= run["tolerance"]
        assert 0 < run["critical_path_seconds"] <= run["seconds"]
        assert run["idle_share"] == pytest.approx(1 - run["work_seconds"] / run["seconds"])
        assert run["over_bound"] >= 1
        assert run["gflops"]["near"]["cpu"] > 0
        assert run["bytes_copied"] == run["bytes_sent"] == 0
        assert run["tasks"] <= runs[(*key[:3], 0.2, *key[4:])]["tasks"]

    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert [float(row["seconds"]) for row in rows] == [run["seconds"] for run in report["runs"]]
    assert table.count("fork-join") == len(runs) / 2
    assert "".join(ElementTree.parse("chart.svg").getroot().itertext()).count("error") == len(runs)
    assert "critical path" in Path("trace.svg").read_text()


def test_across_ranks_it_counts_the_messages(build, tmp_path):
    if "STARFMM_MPIRUN" not in os.environ:
        pytest.skip("this build has no MPI")
    command = [
        os.environ["STARFMM_MPIRUN"],
        "-n",
        "2",
        build / "bin" / "starfmm",
        "bench",
        "--report",
        tmp_path / "r.json",
    ]
    options = "-n 2e4 --tol 1e-3 --device cpu --sched default,heteroprio --rounds 2".split()
    subprocess.run([*command, *options], check=True, timeout=300)
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["ranks"], len(report["runs"])) == (2, 4)
    for run in report["runs"]:
        assert 0 < run["error"] <= 1e-3
        assert run["bytes_sent"] > 0
        assert len(run["rounds"]) == 2
        assert run["seconds"] == min(run["rounds"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--sched lws,best", "modular-heft"),
        ("--tol 1e-3,1", "tolerance"),
        ("--task-ms -1", "task"),
        ("--kernel laplace,yukawa", "--lambda"),
        ("--kernel laplace,stokes --lambda 1", "--lambda is for"),
        ("--workers 1,9999", "9999 workers"),
        ("--device gpu", "gpu"),
        ("--mode serial", "serial"),
        ("-o chart.png", ".svg"),
        ("-o a.svg --trace a.svg", "overwrite"),
        ("-n 0", "nothing to time"),
        ("torus", "torus"),
    ],
)
def test_bad_arguments_are_refused(starfmm, arguments, cause):
    assert cause in starfmm("bench", *arguments.split(), status=2)
    assert not list(Path().iterdir())


def test_the_example_names_the_quickest(build, tmp_path):
    command = [ROOT / "examples" / "block_sizes.sh", build / "bin" / "starfmm", "2e4"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    best = min(
        csv.DictReader((tmp_path / "block_sizes.csv").read_text().splitlines()), key=lambda r: float(r["seconds"])
    )
    assert f"quickest: {best['scheduler']} with tasks of {best['task_ms']} ms" in output
