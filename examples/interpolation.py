#!/usr/bin/env python3
"""Interpolates scattered data in the plane with thin-plate splines, and compares with SciPy on a subset."""

import argparse
import sys

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree
from scipy.special import xlogy

import starfmm

Array = NDArray[np.float64]


def surface(x: Array) -> Array:
    heights: Array = np.sin(5 * x[:, 0]) * np.cos(4 * x[:, 1]) + np.exp(-30 * np.sum((x - 0.4) ** 2, 1))
    return heights


def with_ones(x: Array) -> Array:
    return np.concatenate([np.ones((*x.shape[:-1], 1)), x], -1)


def inverse_factor(x: Array, size: int = 30) -> csc_array:
    """A sparse Z for which Z Z^T is nearly the inverse of the kernel's matrix (Faul, Goodsell and Powell 2005).

    A column is the spline that is 1 at its point, and 0 at the nearest points before it. Their order must be random.
    """
    rows, weights, first = [], [], 0
    while first < len(x):
        own = np.arange(first, min(max(first + min(first, 10000), 4 * size), len(x)))
        near = KDTree(x[: own[-1] + 1]).query(x[own], 4 * size)[1]
        near = np.take_along_axis(near, np.argsort(near > own[:, None], axis=1, kind="stable")[:, :size], 1)
        local = x[near] - x[own, None]
        squares = sum((local[:, :, None, axis] - local[:, None, :, axis]) ** 2 for axis in range(2))
        linear = with_ones(local)
        system = np.block([[xlogy(squares, squares) / 2, linear], [linear.swapaxes(1, 2), np.zeros((len(own), 3, 3))]])
        spline = np.linalg.solve(system, np.eye(size + 3)[None, :, :1])[:, :size, 0]
        rows.append(near)
        weights.append(spline / np.sqrt(spline[:, :1]))
        first += len(own)
    return csc_array((np.concatenate(weights).ravel(), np.concatenate(rows).ravel(), size * np.arange(len(x) + 1)))


def interpolate(x: Array, data: Array, places: Array) -> Array:
    plan = starfmm.Plan(x, kernel="thin-plate", tolerance=1e-9, verify="never")  # the weights cancel by design
    factor, linear = inverse_factor(x), np.linalg.qr(with_ones(x))[0]

    def without_linear(values: Array) -> Array:
        rest: Array = values - linear @ (linear.T @ values)
        return rest

    matrix = LinearOperator((len(x), len(x)), lambda w: without_linear(plan(w)), dtype=float)
    inverse = LinearOperator(matrix.shape, lambda r: factor @ (factor.T @ r), dtype=float)
    weights, failure = cg(matrix, without_linear(data), M=inverse, atol=1e-5 * np.linalg.norm(data), maxiter=100)
    if failure:
        sys.exit("CG has not converged")
    slopes = np.linalg.lstsq(with_ones(x), data - plan(weights), rcond=None)[0]
    plan.retarget(places)
    values: Array = plan(weights) + with_ones(places) @ slopes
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
