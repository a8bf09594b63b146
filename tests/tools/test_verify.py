"""The command's check of its error, its choice of columns, and its start after mishaps."""

import json
import os
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROWS = np.random.default_rng(1).uniform(size=(500, 4))


def direct(sources, charges, targets, min_distance=0.0):
    r = np.linalg.norm(targets[:, None] - sources, axis=2)
    return np.where(r > min_distance, charges / (4 * np.pi * np.where(r > 0, r, 1)), 0).sum(1)


def evaluated(starfmm, *arguments):
    summary = starfmm("eval", *arguments, "-o", "out.npy", "--report", "run.json")
    return np.load("out.npy")[:, 0], json.loads(Path("run.json").read_text()), summary


def test_a_miss_is_corrected_unless_verify_is_never(starfmm):
    random = np.random.default_rng(2)
    centres, bonds = random.uniform(size=(600, 1, 3)), 1e-2 * random.normal(size=(600, 1, 3))
    sites = (centres + np.array([[0], [1], [-1]]) * bonds).reshape(-1, 3)  # molecules without a dipole moment
    charges, targets = np.resize([-2.0, 1, 1], 1800), 10 + random.uniform(size=(500, 3))
    np.save("in.npy", np.column_stack([sites, charges]))
    np.save("far.npy", targets)
    exact, arguments = direct(sites, charges, targets), ["in.npy", "--targets", "far.npy", "--tol", 1e-3]
    values, report, summary = evaluated(starfmm, *arguments, "--leaf-size", 50)
    assert np.linalg.norm(values - exact) < 1e-3 * np.linalg.norm(exact)
    assert 0 < report["error_estimate"] < 1e-3
    assert (report["warnings"], report["refinements"] > 0, "estimated error" in summary) == ([], True, True)
    values, report, _ = evaluated(starfmm, *arguments, "--leaf-size", 50, "--verify", "never")
    assert np.linalg.norm(values - exact) > 1e-3 * np.linalg.norm(exact)
    assert report["error_estimate"] is None


def test_a_warning_is_in_the_report_and_min_distance_ends_it(starfmm, build):
    np.save("in.npy", ROWS)
    np.save("near.npy", np.nextafter(ROWS[:, :3], 2))
    command = [build / "bin/starfmm", "eval", "in.npy", "--targets", "near.npy", "--check", "9", "--report", "run.json"]
    errors = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    (warning,) = json.loads(Path("run.json").read_text())["warnings"]
    assert "min_distance" in warning
    assert errors.count(warning) == 1
    values, _, _ = evaluated(starfmm, "in.npy", "--targets", "near.npy", "--min-distance", 0.1)
    assert values == pytest.approx(direct(ROWS[:, :3], ROWS[:, 3], ROWS[:, :3], 0.1), rel=1e-5)


def test_the_summary_and_the_report_name_the_columns(starfmm):
    exact = direct(ROWS[:, :3], ROWS[:, 3], ROWS[:, :3])
    shuffled = ROWS[:, [3, 0, 1, 2]]
    np.savetxt("named.csv", shuffled, delimiter=",", header="charge_C,x_m,y_m,z_m", comments="")
    np.savetxt("odd.csv", shuffled, delimiter=",", header="ma\xdf,px,py,pz", comments="", encoding="latin-1")
    np.save("plain.npy", shuffled)
    assert "--columns" in starfmm("eval", "named.csv", "--columns", "x_m,y_m,z_m,q", status=2)
    for arguments, columns in [
        (["named.csv"], ["x_m", "y_m", "z_m", "charge_C"]),
        (["plain.npy", "--columns", "2,3,4,1"], ["2", "3", "4", "1"]),
    ]:
        values, report, summary = evaluated(starfmm, *arguments)
        assert values == pytest.approx(exact, rel=1e-5)
        assert report["columns"] == columns
        assert f"columns {', '.join(columns)}; 1 density vector" in summary
    assert evaluated(starfmm, "odd.csv", "--columns", "px,py,pz,1")[0] == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_a_transposed_table_is_refused(starfmm, save):
    name = "in.npy" if save is np.save else "in.txt"
    save(name, ROWS.T)
    assert "transpose" in starfmm("eval", name, status=2)
    assert "497 density vectors" in starfmm("eval", name, "--columns", "1-500")


@pytest.mark.parametrize("damage", ["no room", "emptied", "cut short"])
def test_a_run_follows_one_that_could_not_write_starpus_files(starfmm, build, tmp_path, monkeypatch, damage):
    np.save("in.npy", ROWS)
    for variable in ("XDG_CACHE_HOME", "TMPDIR"):
        monkeypatch.setenv(variable, os.fspath(tmp_path))
    monkeypatch.delenv("STARPU_PERF_MODEL_DIR", raising=False)

    def without_room():
        limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))  # noqa: E731
        command = [build / "bin/starfmm", "eval", "in.npy"]
        return subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, check=False)

    if damage == "no room":
        first = without_room()
        assert (first.returncode, "room" in first.stderr) == (1, True)
    else:
        starfmm("eval", "in.npy", "--sched", "dmda")
        files = [path for path in (tmp_path / ".starpu").rglob("*") if path.is_file() and path.suffix != ".lock"]
        assert len(files) > 3
        for path in files:
            path.write_bytes(b"" if damage == "emptied" else path.read_bytes()[:20].strip())
    assert "estimated error" in starfmm("eval", "in.npy", "--sched", "dmda")
    assert without_room().returncode == 0


@pytest.mark.parametrize("policy", ["modular-heteroprio-heft", "modular-heft2"])
def test_a_policy_runs_or_is_refused_without_performance_models(build, tmp_path, policy):
    np.save(tmp_path / "in.npy", np.random.default_rng(3).uniform(size=(20000, 4)))
    command = [build / "bin/starfmm", "eval", tmp_path / "in.npy", "--sched", policy, "--workers", "2"]
    variables = {**os.environ, "STARPU_PERF_MODEL_DIR": os.fspath(tmp_path / "models")}
    done = subprocess.run(command, capture_output=True, text=True, env=variables, timeout=120, check=False)
    assert "estimated error" in done.stdout or (done.returncode == 2 and policy in done.stderr)
