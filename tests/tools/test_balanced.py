"""The command's balanced method and its kernel in the plane, against sums by NumPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from vtu import read_vtu


def plane_sums(rows, targets, dipoles=None):
    """Values and gradients, through the complex potential."""
    z = (targets[:, None, :2] - rows[None, :, :2]) @ [1, 1j]
    inverse = np.divide(1, z, out=np.zeros_like(z), where=z != 0)
    moments = np.zeros(len(rows)) if dipoles is None else dipoles @ [1, 1j]
    values = -np.log(np.abs(z) + (z == 0)) @ rows[:, 2] + (inverse @ moments).real
    slopes = -inverse @ rows[:, 2] - inverse**2 @ moments
    return np.column_stack([values, slopes.real, -slopes.imag]) / (2 * np.pi)


def assert_close(result, exact):
    assert result.shape == exact.shape
    assert np.linalg.norm(result - exact) <= 1e-6 * np.linalg.norm(exact)


def test_the_plane_with_targets_dipoles_and_gradients(starfmm):
    starfmm("generate", "galaxy", "-n", 3000, "--kernel", "laplace2d", "-o", "in.npy")
    rows = np.load("in.npy")
    assert rows.shape == (3000, 3)
    random = np.random.default_rng(1)
    targets, dipoles = random.uniform(size=(300, 2)), random.normal(size=(3000, 2)) * 1e-3
    np.savetxt("targets.txt", targets)
    np.save("dipoles.npy", dipoles)
    arguments = "--targets targets.txt --dipoles dipoles.npy --gradient --levels 3 --check 50 --report run.json"
    starfmm("eval", "in.npy", "--kernel", "laplace2d", *arguments.split(), "-o", "out.npy")
    assert_close(np.load("out.npy"), plane_sums(rows, targets, dipoles))
    report = json.loads(Path("run.json").read_text())
    assert report["method"] == "balanced"
    assert report["tree"]["depth"] == 3
    assert 0 < report["error"] <= 1e-6


def test_files_of_the_plane(starfmm):
    rows = np.random.default_rng(2).uniform(size=(50, 3))
    exact = plane_sums(rows, rows)
    np.savetxt("in.csv", rows[:, ::-1], delimiter=",", header="Charge,Y,X", comments="")
    starfmm("eval", "in.csv", "--kernel", "laplace2d", "--gradient", "-o", "out.csv")
    assert_close(np.loadtxt("out.csv", delimiter=","), exact)
    starfmm("eval", "in.csv", "--kernel", "laplace2d", "-o", "out.vtu")
    mesh = read_vtu("out.vtu")
    assert np.array_equal(mesh.points, rows * [1, 1, 0])
    assert_close(next(iter(mesh.point_data.values())).ravel(), exact[:, 0])

    np.savetxt("space.csv", rows[:, [0, 1, 2, 2]], delimiter=",", header="x,y,z,q", comments="")
    assert "space.csv" in starfmm("eval", "space.csv", "--kernel", "laplace2d", status=2)


def test_settings_reach_the_report(starfmm):
    starfmm("generate", "shell", "-n", 4000, "-o", "in.npy")
    arguments = "--method balanced --theta 0.45 --eta 1 --levels 3 --check 100 --report run.json"
    starfmm("eval", "in.npy", *arguments.split())
    report = json.loads(Path("run.json").read_text())
    assert [report["settings"][key] for key in ("theta", "eta", "levels")] == [0.45, 1, 3]
    assert report["tree"]["leaves"] == 512
    assert 0 < report["error"] <= 1e-6
    starfmm("eval", "in.npy", *arguments.split(), "--tune", "--repeat", 6)
    assert json.loads(Path("run.json").read_text())["error"] <= 1e-6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--method balanced --kernel yukawa --lambda 1", "Yukawa"),
        ("--method balanced --theta 0", "theta is 0"),
        ("--method balanced --eta 2", "eta is 2"),
        ("--levels 3", "balanced"),
        ("--method kifmm --kernel laplace2d", "balanced"),
    ],
)
def test_refusals_name_their_cause(starfmm, arguments, cause):
    np.save("in.npy", np.eye(4))
    assert cause in starfmm("eval", "in.npy", *arguments.split(), status=2)
