#!/usr/bin/env python3
"""A ring of vortex blobs travels at the speed that its core gives it, and keeps its shape."""

import sys

import numpy as np
from numpy.typing import NDArray

import starfmm

count, core, step, steps = 4000, 0.02, 0.001, 20  # the ring's radius and circulation are 1
angles = 2 * np.pi * np.arange(count) / count
positions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
state = np.array([positions, 2 * np.pi / count * np.cross([0, 0, 1], positions)])
plan = starfmm.Plan(positions, kernel=starfmm.BiotSavart(blob=core), gradient=True)


def rates(blobs: NDArray[np.float64]) -> NDArray[np.float64]:
    """The velocity moves each blob, and its gradient stretches the blob's strength."""
    plan.move(blobs[0])
    velocity, gradient = plan(blobs[1])
    return np.array([velocity, np.einsum("nab,nb->na", gradient, blobs[1])])


for _ in range(steps):
    state += step * rates(state + step / 2 * rates(state))

# The integral of the kernel around a thin ring (Winckelmans and Leonard 1993).
known = (np.log(8 / core) - 0.5) / (4 * np.pi)
speed = np.mean(state[0, :, 2]) / (step * steps)
radii = np.hypot(state[0, :, 0], state[0, :, 1])
print(f"speed {speed:.5f}, known {known:.5f}; the radius has changed by {np.max(np.abs(radii - 1)):.1e}")
sys.exit(int(not (abs(speed / known - 1) < 1e-3 and np.allclose(radii, 1, atol=1e-6))))
