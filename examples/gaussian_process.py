#!/usr/bin/env python3
"""The mean of a Gaussian process with a Matern covariance, by conjugate gradients."""

import argparse
import sys

import numpy as np
from scipy.sparse import identity
from scipy.sparse.linalg import aslinearoperator, cg
from scipy.spatial.distance import cdist

import starfmm

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=50000)
count, length, noise = parser.parse_args().points, 0.2, 0.5

random = np.random.default_rng(1)
points, targets = random.uniform(size=(count, 2)), random.uniform(size=(300, 2))
observed = np.sin(6 * points[:, 0]) * points[:, 1] + noise * random.normal(size=count)

plan = starfmm.Plan(points, kernel=starfmm.Matern32(length), tolerance=1e-9)
covariance = plan.as_linear_operator() + noise**2 * aslinearoperator(identity(count))
weights, failure = cg(covariance, observed, atol=1e-5 * np.linalg.norm(observed))
plan.retarget(targets)
mean = plan(weights)

# Some rows of the system, from the covariance's formula.
s = np.sqrt(3) * cdist(points[:200], points) / length
residual = np.std((1 + s) * np.exp(-s) @ weights + noise**2 * weights[:200] - observed[:200])
error = np.sqrt(np.mean((mean - np.sin(6 * targets[:, 0]) * targets[:, 1]) ** 2))
print(f"{count} points: residual {residual:.1e}; the mean is {error:.3f} from the truth, with noise of {noise}")
sys.exit(int(not (failure == 0 and residual < 1e-4 and error < noise / 5)))
