"""Plans as SciPy's linear operators."""

import numpy as np
import pytest

import starfmm

RANDOM = np.random.default_rng(4)
SOURCES, TARGETS = RANDOM.uniform(size=(30, 3)), RANDOM.uniform(size=(20, 3))
DISTANCE = np.linalg.norm(TARGETS[:, None] - SOURCES, axis=2)


def complex_numbers(*shape):
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


def assert_close(result, exact):
    assert result.shape == exact.shape
    assert np.linalg.norm(result - exact) <= 1e-8 * np.linalg.norm(exact)


def test_complex_columns_with_a_real_kernel():
    operator = starfmm.Plan(SOURCES, TARGETS, kernel=starfmm.Gaussian(0.4), tolerance=1e-9).as_linear_operator()
    columns, matrix = complex_numbers(30, 6), np.exp(-((DISTANCE / 0.4) ** 2))
    assert_close(operator @ columns, matrix @ columns)
    assert_close(operator.T @ columns[:20], matrix.T @ columns[:20])


def test_dipoles_follow_the_densities():
    operator = starfmm.Plan(SOURCES, TARGETS, dipoles=True, tolerance=1e-9).as_linear_operator()
    layer = (TARGETS[:, None] - SOURCES) / DISTANCE[..., None] ** 3
    assert_close(operator @ np.eye(120), np.hstack([1 / DISTANCE, layer.reshape(20, 90)]) / (4 * np.pi))


@pytest.mark.parametrize("targets", [None, TARGETS, "active"], ids=["sources", "separate", "active"])
@pytest.mark.parametrize(
    "options",
    [
        {"dipoles": True},
        {"softening": 0.2 * SOURCES[:, 0]},
        {"kernel": starfmm.Helmholtz(3 + 0.5j)},
        {"kernel": starfmm.Helmholtz(3), "dipoles": True},
        {"kernel": starfmm.Stokes(0.3), "dipoles": True},
        {"kernel": starfmm.Stokes(0.3, pressure=True)},
        {"kernel": starfmm.BiotSavart(0.1)},
        {"kernel": starfmm.Rpy(0.1)},
        {"kernel": lambda r: np.exp(-r)},
    ],
)
def test_the_transpose_and_the_adjoint_are_those_of_the_matrix(options, targets):
    places = {"active": [7, 3, 20]} if isinstance(targets, str) else {"targets": targets}
    operator = starfmm.Plan(SOURCES, tolerance=1e-9, **places, **options).as_linear_operator()
    matrix = operator @ np.eye(operator.shape[1])
    values = complex_numbers(operator.shape[0], 2)
    assert_close(operator.T @ values[:, 0], matrix.T @ values[:, 0])
    assert_close(operator.H @ values, matrix.conj().T @ values)


def test_the_transpose_follows_a_move():
    plan = starfmm.Plan(2 * SOURCES, TARGETS, tolerance=1e-9)
    operator, values = plan.as_linear_operator(), RANDOM.normal(size=20)
    operator.rmatvec(values)
    plan.move(SOURCES, TARGETS)
    assert_close(operator.T @ values, values @ (1 / (4 * np.pi * DISTANCE)))
