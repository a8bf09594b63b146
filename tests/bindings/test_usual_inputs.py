"""Many Laplace bodies start from lower orders, which the check must bear out. The expected values are plain sums."""

import numpy as np
import pytest
from test_sums import assert_close

import starfmm

RANDOM = np.random.default_rng(8)
COUNT = 48**3
POINTS = RANDOM.random((COUNT, 3))
LATTICE = np.indices((48, 48, 48)).reshape(3, -1).T / 47
SIGNED = RANDOM.uniform(-1, 1, COUNT)


def checked_report(points, charges, tolerance):
    plan = starfmm.Plan(points, gradient=True, tolerance=tolerance)
    values, gradients = plan(charges)
    rows = np.arange(0, COUNT, 997)
    exact = []
    for row in rows:
        r = points[row] - points
        distance = np.linalg.norm(r, axis=1)
        distance[row] = np.inf
        exact.append([charges @ (1 / distance), *(-(charges / distance**3) @ r)])
    exact = np.array(exact) / (4 * np.pi)
    assert_close(values[rows], exact[:, 0], tolerance)
    assert_close(gradients[rows], exact[:, 1:], tolerance)
    return plan.report()


def order_for_hard_inputs(tolerance):
    return starfmm.Plan(POINTS, gradient=True, tolerance=tolerance, verify="never").report()["order"]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("charges", [SIGNED, abs(SIGNED)], ids=["signed", "positive"])
def test_random_bodies_keep_the_lower_orders(charges, tolerance):
    report = checked_report(POINTS, charges, tolerance)
    assert report["order"] < order_for_hard_inputs(tolerance)
    assert report["refinements"] == 0


@pytest.mark.parametrize(("points", "charges"), [(LATTICE, SIGNED), (POINTS, SIGNED**31)], ids=["lattice", "uneven"])
def test_hard_inputs_get_their_orders_without_a_miss(points, charges):
    report = checked_report(points, charges, 1e-6)
    assert report["order"] == order_for_hard_inputs(1e-6)
    assert report["refinements"] == 0


def test_a_miss_of_the_lower_orders_is_corrected():
    """Each body has a twin so close that the lattice is not seen, but the twins' charges make no close pair."""
    points = np.repeat(LATTICE[::2] + 1e-3 * POINTS[::2], 2, axis=0)
    points[1::2] += RANDOM.normal(size=(COUNT // 2, 3)) / 150
    charges = SIGNED * (np.arange(COUNT) % 2 == 0)
    assert checked_report(points, charges, 1e-6)["error_estimate"] <= 1e-6


def test_values_at_the_default_tolerance_are_in_single_precision():
    plan = starfmm.Plan(POINTS)
    rows = np.arange(0, COUNT, 211)
    distances = np.array([np.linalg.norm(POINTS[row] - POINTS, axis=1) for row in rows[:200]])
    assert_close(
        plan(SIGNED)[rows[:200]], np.divide(1, distances, where=distances > 0, out=0 * distances) @ SIGNED / (4 * np.pi)
    )
    assert plan.report()["precision"]["near"] == "single"
