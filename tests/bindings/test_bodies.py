"""Softening, Hessians and active bodies from Python."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import starfmm

RANDOM = np.random.default_rng(2)
POINTS = RANDOM.normal(size=(1500, 3))
MASSES = RANDOM.uniform(size=1500)
LENGTHS = 10 ** RANDOM.uniform(-3, -1, size=1500)
DEEP = {"leaf_size": 40}


def potential(r, length):
    """The M4 spline's, as Springel, Yoshida and White (2001) give it."""
    h = 2.8 * length
    u = r / h
    inner = 14 / 5 - 16 / 3 * u**2 + 48 / 5 * u**4 - 32 / 5 * u**5
    outer = 16 / 5 - 1 / (15 * np.maximum(u, 0.5)) - 32 / 3 * u**2 + 16 * u**3 - 48 / 5 * u**4 + 32 / 15 * u**5
    return np.select([u < 0.5, u < 1], [inner, outer], 1 / np.maximum(u, 1)) / (4 * np.pi * h)


def at_bodies(rows, points=POINTS):
    pairs = potential(np.linalg.norm(points[rows, None] - points, axis=2), np.maximum(LENGTHS[rows, None], LENGTHS))
    pairs[np.arange(len(rows)), rows] = 0
    return pairs @ MASSES


def assert_close(result, exact, tolerance=1e-6):
    assert result.shape == exact.shape
    assert np.linalg.norm(result - exact) <= tolerance * np.linalg.norm(exact)


@pytest.mark.parametrize("wavenumber", [0, 3 + 0.5j])
def test_hessians_agree_with_fmm3d(wavenumber):
    fmm3d = pytest.importorskip("fmm3dpy")
    points = RANDOM.uniform(size=(1500, 3))
    charges, dipoles = RANDOM.normal(size=1500), RANDOM.normal(size=(1500, 3))
    if wavenumber:
        charges, dipoles = charges * (1 + 2j), dipoles * (2 - 1j)
    given = {"eps": 1e-9, "sources": points.T, "charges": charges, "dipvec": dipoles.T}
    kernel = starfmm.Helmholtz(wavenumber) if wavenumber else "laplace"
    if not wavenumber:
        hessians = starfmm.evaluate(points, charges, dipoles=dipoles, hessian=True, **DEEP)[2]
        assert_close(hessians, fmm3d.lfmm3d(pg=3, **given).hess.T)
        return
    # FMM3D has no Hessians for Helmholtz, so this takes differences of its gradients along z.
    targets, step = points[:50] + 1.5, np.array([0, 0, 1e-4])
    after, before = (
        fmm3d.h3ddir(zk=wavenumber, targets=(targets + s).T, pgt=2, **without_eps(given)) for s in (step, -step)
    )
    hessians = starfmm.evaluate(points, charges, targets, kernel=kernel, dipoles=dipoles, hessian=True, **DEEP)[2]
    assert_close(hessians[:, [4, 5, 2]], (after.gradtarg - before.gradtarg).T / 2e-4)


def without_eps(given):
    return {name: value for name, value in given.items() if name != "eps"}


def test_active_bodies_and_targets_share_one_result():
    mask, targets = POINTS[:, 0] > 1, POINTS[:20]
    plan = starfmm.Plan(POINTS, targets, softening=LENGTHS, active=mask, check=50, **DEEP)
    at_targets = potential(np.linalg.norm(targets[:, None] - POINTS, axis=2), LENGTHS) @ MASSES
    assert_close(plan(MASSES), np.append(at_bodies(np.flatnonzero(mask)), at_targets))
    assert plan.report()["error"] < 1e-6

    plan.retarget(active=[9, 4])
    assert_close(plan(MASSES), at_bodies([9, 4]))
    assert plan.report()["error"] < 1e-6


def test_a_small_move_keeps_the_tree_and_the_lengths():
    plan = starfmm.Plan(POINTS, softening=LENGTHS, tolerance=1e-4, gradient=True, check=100, **DEEP)
    later = POINTS + RANDOM.uniform(-1e-3, 1e-3, POINTS.shape)
    plan.move(later)
    assert_close(plan(MASSES)[0], at_bodies(np.arange(1500), later), 1e-4)
    report = plan.report()
    assert report["rebuilds"] == 0
    errors = report["check"]["target_errors"]["gradient"]
    assert 0 < errors["median"] <= errors["percentile_99"] <= errors["largest"] < 1e-3


def test_only_plain_rows_go_to_the_owners():
    plan = starfmm.Plan(POINTS)
    names = np.arange(1500).astype("U4")
    assert np.array_equal(plan.send_to_owners(POINTS[:, ::2], names)[1], names)
    with pytest.raises(starfmm.InputError, match="a row for each of 1500"):
        plan.send_to_owners(POINTS.T)
    with pytest.raises(starfmm.InputError, match="only plain arrays"):
        plan.send_to_owners([None] * 1500)


def test_the_collapse_example_draws_and_keeps_its_energy(tmp_path):
    pytest.importorskip("matplotlib")
    script, picture = Path(__file__).parents[2] / "examples" / "collapse.py", tmp_path / "collapse.png"
    command = [sys.executable, "-B", script, picture, "--bodies", "2000"]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    assert float(printed.split()[-1]) < 1e-2
    assert picture.read_bytes().startswith(b"\x89PNG")
