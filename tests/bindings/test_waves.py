"""Helmholtz over many wavelengths, Maxwell, and Helmholtz in the plane, against plain sums. A wavelength is 1."""

import numpy as np
import pytest
from scipy.special import hankel1
from test_sums import assert_close

import starfmm

RANDOM = np.random.default_rng(5)
K = 2 * np.pi
UNCHECKED = {"verify": "never"}


def waves(*shape):
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


def shell(count, *diameters):
    points = RANDOM.normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1)[:, None] * np.array(diameters) / 2


def profiles(k, r):
    """G, and then each one's derivative over minus the distance."""
    distance = np.linalg.norm(r, axis=-1)
    inverse, a = np.divide(1, distance, out=0 * distance, where=distance > 0), -1j * k * distance
    g = np.exp(-a) * inverse / (4 * np.pi)
    return g, g * (1 + a) * inverse**2, g * (3 + 3 * a + a**2) * inverse**4


def helmholtz(k, targets, sources, charges, dipoles):
    r = targets[:, None] - sources
    (g, first, second), along = profiles(k, r), np.sum(r * dipoles, -1)
    return g @ charges + np.sum(first * along, 1), first @ dipoles - np.einsum(
        "ts,tsa->ta", first * charges + second * along, r
    )


def expect_helmholtz(sources, tolerance, k=K, targets=None, **options):
    charges, dipoles = waves(len(sources)), waves(len(sources), 3) / 10
    plan = starfmm.Plan(
        sources,
        targets,
        kernel=starfmm.Helmholtz(k),
        tolerance=tolerance,
        dipoles=True,
        gradient=True,
        **UNCHECKED,
        **options,
    )
    places = sources if targets is None else targets
    rows = slice(0, None, len(places) // 40)
    for found, exact in zip(plan(charges, dipoles), helmholtz(k, places[rows], sources, charges, dipoles), strict=True):
        assert_close(found[rows], exact, tolerance)
    return plan.report()


SHAPES = {
    "sphere": lambda: shell(30000, 18),
    "ellipsoid": lambda: shell(40000, 60, 2, 1),
    "two bodies": lambda: np.vstack([shell(15000, 2), shell(15000, 2) + np.array([800, -600, 7])]),
    "many bodies": lambda: (shell(2000, 1) + 200 * RANDOM.random((20, 1, 3))).reshape(-1, 3),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize("shape", SHAPES)
def test_plane_waves_carry_the_wide_boxes(shape, tolerance):
    sources = SHAPES[shape]()
    report = expect_helmholtz(sources, tolerance)
    assert report["wave_levels"] > 2
    assert report["tree"]["near_interactions"] < len(sources) ** 2 / 4


@pytest.mark.parametrize("k", [K + 0.3j, -K - 0.02j])
def test_complex_wavenumbers_and_deep_leaves(k):
    report = expect_helmholtz(np.vstack([shell(20000, 14), shell(6000, 0.3) + 1]), 1e-4, k, leaf_size=60)
    assert 2 < report["wave_levels"] < report["tree"]["depth"]


def test_sparse_targets_far_from_a_body_and_the_reverse():
    body, far = shell(40000, 1), shell(2000, 900)
    for sources, targets in ((body, far), (far, body), (np.vstack([body, far]), None)):
        assert expect_helmholtz(sources, 1e-5, targets=targets)["tree"]["depth"] > 9


def test_hessians_of_several_vectors_on_leaves_that_are_wavelengths_wide():
    sources, charges = shell(30000, 30), waves(30000, 2)
    plan = starfmm.Plan(sources, kernel=starfmm.Helmholtz(K), hessian=True, vectors=2, tolerance=1e-4, **UNCHECKED)
    assert plan.report()["wave_levels"] > plan.report()["tree"]["depth"]
    r = sources[:30, None] - sources
    _, first, second = profiles(K, r)
    matrices = second[..., None] * r[..., [0, 1, 2, 0, 0, 1]] * r[..., [0, 1, 2, 1, 2, 2]] - first[..., None] * (
        np.arange(6) < 3
    )
    assert_close(plan(charges)[2][:30], np.einsum("tsn,sv->tvn", matrices, charges), 1e-4)


def test_clusters_at_the_corners_of_boxes_meet_the_tolerance():
    corners = np.indices((5, 5, 5)).reshape(3, -1).T * 4.0
    sources = (corners + 0.02 * RANDOM.random((300, 1, 3))).reshape(-1, 3)
    targets = sources[::2] + np.array([0.03, 0.03, -0.03])
    charges = waves(len(sources)) * (sources[:, 0] < 1)
    values = starfmm.evaluate(sources, charges, targets, kernel=starfmm.Helmholtz(K), tolerance=1e-5)
    rows = slice(0, None, 211)
    assert_close(values[rows], profiles(K, targets[rows, None] - sources)[0] @ charges, 1e-5)


def test_the_memory_of_the_waves_is_a_limit(monkeypatch):
    monkeypatch.setenv("STARFMM_MEMORY_MB", "200")
    with pytest.raises(starfmm.InputError, match="plane waves across 60 wavelengths would take"):
        starfmm.Plan(shell(200000, 60), kernel=starfmm.Helmholtz(K), tolerance=1e-3)


@pytest.mark.parametrize(("k", "magnetic"), [(1e-5, True), (0.3, False), (K, False), (K, True), (-K + 0.1j, True)])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_maxwell(k, magnetic, tolerance):
    sources, currents = shell(24000, 18, 9, 5), waves(24000, 3)
    targets = sources + 0.5
    kernel = starfmm.Maxwell(k, magnetic)
    fields = starfmm.evaluate(sources, currents, targets, kernel=kernel, tolerance=tolerance, **UNCHECKED)[:40]
    r = targets[:40, None] - sources
    g, first, second = profiles(k, r)
    radial = np.einsum("ts,tsa->ta", second * np.sum(r * currents, -1), r)
    assert_close(fields[:, :3], g @ currents + (radial - first @ currents) / k**2, tolerance)
    if magnetic:
        assert_close(fields[:, 3:], np.einsum("ts,tsa->ta", -first, np.cross(r, currents)) / (1j * k), tolerance)


@pytest.mark.parametrize("k", [1e-4, K, -K, 3 + 2j, 20j])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-9])
def test_helmholtz_in_the_plane(k, tolerance):
    sources, charges, dipoles = 5 * RANDOM.random((15000, 2)), waves(15000), waves(15000, 2) / 10
    targets = sources + 0.01
    r = targets[:20, None] - sources
    distance, along = np.linalg.norm(r, axis=-1), np.sum(r * dipoles, -1)
    g, first, second = (0.25j * hankel1(n, k * distance + 0j) * (k / distance) ** n for n in range(3))
    options = {"kernel": starfmm.Helmholtz2d(k), "tolerance": tolerance, **UNCHECKED}
    assert_close(starfmm.evaluate(sources, charges, targets, **options)[:20], g @ charges, tolerance)
    plan = starfmm.Plan(sources, targets, dipoles=True, gradient=True, **options)
    values, gradients = plan(charges, dipoles)
    assert plan.report()["interpolated"]
    assert_close(values[:20], g @ charges + np.sum(first * along, 1), tolerance)
    assert_close(
        gradients[:20], first @ dipoles - np.einsum("ts,tsa->ta", first * charges + second * along, r), tolerance
    )


@pytest.mark.parametrize(
    ("kernel", "options", "cause"),
    [
        (starfmm.Maxwell(0), {}, "must lie between"),
        (starfmm.Maxwell(1), {"gradient": True}, "no gradients"),
        (starfmm.Maxwell(1), {"dipoles": True}, "no dipoles"),
        (starfmm.Maxwell(1), {"periodic": "xyz", "box": 1}, "no periodic sum"),
        (starfmm.Helmholtz2d(1 - 1j), {}, "imaginary part is negative"),
        (starfmm.Helmholtz2d(1), {"hessian": True}, "no Hessians"),
    ],
)
def test_refusals(kernel, options, cause):
    with pytest.raises(starfmm.InputError, match=cause):
        starfmm.Plan(np.eye(kernel.dimensions), kernel=kernel, **options)
