#!/usr/bin/env python3
"""Interpolates scattered data in the plane with thin-plate splines, and compares with SciPy on a subset."""

import argparse
import sys

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.spatial import KDTree
from scipy.special import xlogy

import starfmm

Array = NDArray[np.float64]


def surface(x: Array) -> Array:
    heights: Array = np.sin(5 * x[:, 0]) * np.cos(4 * x[:, 1]) + np.exp(-30 * np.sum((x - 0.4) ** 2, 1))
    return heights


def with_ones(x: Array) -> Array:
    return np.concatenate([np.ones((*x.shape[:-1], 1)), x], -1)


def cardinal_functions(x: Array) -> tuple[csc_array, csc_array]:
    """For each point, the spline that is 1 there and 0 at its neighbours and at a coarse grid of points.

    They are a far better conditioned basis than the kernels themselves (Beatson, Cherrie and Mouat 1999).
    """
    tree = KDTree(x)
    coarse = tree.query(np.indices((3, 3)).reshape(2, -1).T / 2)[1]
    near = tree.query(x, 60)[1]
    order = np.argsort(np.isin(near, coarse), axis=1, kind="stable")[:, :51]
    rows = np.hstack([np.take_along_axis(near, order, 1), np.tile(coarse, (len(x), 1))])
    weights = np.empty((len(x), 63))
    for first in range(0, len(x), 1000):
        part = slice(first, first + 1000)
        local = x[rows[part]]
        squares = sum((local[:, :, None, axis] - local[:, None, :, axis]) ** 2 for axis in range(2))
        system = np.zeros((len(local), 63, 63))
        system[:, :60, :60] = xlogy(squares, squares) / 2
        system[:, :60, 60:] = with_ones(local)
        system[:, 60:, :60] = with_ones(local).transpose(0, 2, 1)
        ones = np.pad(rows[part] == np.arange(len(x))[part, None], ((0, 0), (0, 3)))
        weights[part] = np.linalg.solve(system, ones[..., None])[..., 0]
    return csc_array((weights[:, :60].ravel(), rows.ravel(), 60 * np.arange(len(x) + 1))), csc_array(weights[:, 60:].T)


def interpolate(x: Array, data: Array, places: Array) -> Array:
    to_kernels, to_linear = cardinal_functions(x)
    plan = starfmm.Plan(x, kernel="thin-plate", tolerance=1e-10, verify="never")
    system = LinearOperator(
        (len(x), len(x)), lambda c: plan(to_kernels @ c) + with_ones(x) @ (to_linear @ c), dtype=float
    )
    solution, failure = gmres(system, data, atol=1e-5 * np.linalg.norm(data), restart=100, maxiter=2)
    if failure:
        sys.exit("GMRES has not converged")
    plan.retarget(places)
    values: Array = plan(to_kernels @ solution) + with_ones(places) @ (to_linear @ solution)
    return values


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=200000)
random = np.random.default_rng(1)
points = random.uniform(size=(parser.parse_args().points, 2))
targets = 0.5 + random.uniform(-0.02, 0.02, size=(200, 2))
values = interpolate(points, surface(points), targets)

# A spline depends little on distant data, so SciPy needs only the points around the targets.
subset = points[np.argsort(np.linalg.norm(points - 0.5, axis=1))[:2000]]
from_scipy = np.max(np.abs(values - RBFInterpolator(subset, surface(subset))(targets)))
from_surface = np.max(np.abs(values - surface(targets)))
print(f"{len(points)} points: {from_scipy:.1e} from SciPy, {from_surface:.1e} from the surface")
sys.exit(int(not from_scipy < 1e-4))
