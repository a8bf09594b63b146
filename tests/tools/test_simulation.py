"""Exported graphs, machine files, and their replay on StarPU over SimGrid. Simulated times repeat exactly."""

import json
from pathlib import Path

import numpy as np
import pytest

HEAD = "starfmm_machine = 1\n"


@pytest.fixture
def simulate(starfmm, build):
    if not (build / "bin" / "starfmm-replay").exists():
        pytest.skip("this build has no StarPU over SimGrid")

    def run(*arguments):
        starfmm("bench", *arguments, "--report", "report.json")
        return json.loads(Path("report.json").read_text())["runs"]

    return run


@pytest.fixture
def graph(starfmm):
    """Of four cores that have no overheads and all the bandwidth that they want."""
    costs = [f"{step}.{part}_microseconds = 0\n" for step in ("submission", "release") for part in ("task", "array")]
    free = "cores = 4\ngigabytes_per_second = 1e9\nevaluation_microseconds = 0\n"
    Path("free.machine").write_text(HEAD + free + "".join(costs))
    np.save("points.npy", np.random.default_rng(1).random((50000, 4)))
    starfmm("eval", "points.npy", "--machine", "free.machine", "--graph", "graph.json")
    return json.loads(Path("graph.json").read_text())


def replayed(simulate, graph, *arguments):
    Path("changed.json").write_text(json.dumps(graph))
    return simulate("--replay", "changed.json", *arguments)


def test_a_replay_lies_within_grahams_bounds(simulate, graph):
    ends = []
    for task in graph["tasks"]:
        ends.append(task["cpu_seconds"] + max((ends[each] for each in task["predecessors"]), default=0))
    work = sum(task["cpu_seconds"] for task in graph["tasks"])
    for run in replayed(simulate, graph, "--sched", "starfmm,eager,lws"):
        assert run["tasks"] == len(graph["tasks"])
        assert max(work / 4, max(ends)) <= run["seconds"] <= work / 4 + max(ends)


def test_tasks_that_are_pinned_to_one_worker_take_their_sum(simulate, graph):
    for task in graph["tasks"]:
        task["worker"] = 2
    (run,) = replayed(simulate, graph, "--sched", "eager")
    assert run["seconds"] == pytest.approx(sum(task["cpu_seconds"] for task in graph["tasks"]), rel=0.02)


def test_submission_release_and_bandwidth_are_charged(simulate):
    for line, least in (
        ("submission.task_microseconds = 2000", lambda run: 2e-3 * run["tasks"]),
        ("release.task_microseconds = 2000", lambda run: 2e-3 * run["tasks"]),
        ("gigabytes_per_second = 0.001", lambda run: 2 * 8 * 2e4 / 1e6),  # the densities and the values alone
    ):
        Path("slow.machine").write_text(f"{HEAD}cores = 4\n{line}\n")
        (run,) = simulate("-n", "2e4", "--simulate", "slow.machine", "--sched", "lws", "--mode", "dag")
        assert run["seconds"] >= 0.98 * least(run), line


def test_every_usual_policy_and_a_users_own_run_with_devices(simulate, build):
    Path("small.machine").write_text(f"{HEAD}cores = 6\ndevices = 2\ndevice.efficiency = 0.05\n")
    policies = ["starfmm", "eager", "prio", "lws", "dmdas", "heteroprio", str(build / "lib" / "libexample_policy.so")]
    options = ["--device", "auto", "--sched", ",".join(policies), "--trace", "gantt.svg"]
    runs = simulate("-n", "2e5", "--simulate", "small.machine", *options)
    assert len({(run["scheduler"], run["mode"]) for run in runs}) == 2 * len(policies)
    for run in runs:
        assert run["launches"] > 0
        assert run["over_bound"] >= 1
    assert "assumed" in Path("gantt.svg").read_text()


def test_a_broken_graph_is_refused(simulate, starfmm, graph):
    for change, cause in (({"starfmm_graph": 2}, "format"), ({"arrays": []}, "array")):
        Path("broken.json").write_text(json.dumps(graph | change))
        assert cause in starfmm("bench", "--replay", "broken.json", status=2)


def test_the_file_of_this_node_can_be_planned_for(starfmm):
    starfmm("bench", "--write-machine", "here.machine", "--workers", 1, "--device", "cpu", "--repeat", 1)
    lines = (line.split("#")[0] for line in Path("here.machine").read_text().splitlines())
    entries = dict(line.split(" = ") for line in lines if line)
    assert entries["cores"] == "1"
    assert float(entries["submission.task_microseconds"]) + float(entries["submission.array_microseconds"]) > 0
    np.save("points.npy", np.random.default_rng(1).random((5000, 4)))
    starfmm("eval", "points.npy", "--machine", "here.machine", "--graph", "graph.json")
    assert json.loads(Path("graph.json").read_text())["lower_bound_seconds"] > 0
