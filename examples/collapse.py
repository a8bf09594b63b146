#!/usr/bin/env python3
"""Integrates the cold collapse of a uniform ball, with G = M = 1, and draws it with its energy."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import starfmm

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", nargs="?", default="collapse.png")
parser.add_argument("--bodies", type=int, default=20000)
parser.add_argument("--steps", type=int, default=600)
arguments = parser.parse_args()
count, steps = arguments.bodies, arguments.steps
step = 2.4 / steps  # the ball falls together at the time 1.11

random = np.random.default_rng(1)
positions = random.normal(size=(count, 3))
positions *= (random.uniform(size=count) ** (1 / 3) / np.linalg.norm(positions, axis=1))[:, None]
velocities = np.zeros_like(positions)
charges = np.full(count, -4 * np.pi / count)  # the kernel is q / (4 pi r)

plan = starfmm.Plan(positions, tolerance=1e-2, gradient=True, softening=0.05)
potential, gradient = plan(charges)

figure, axes = plt.subplots(1, 5, figsize=(15, 3), layout="constrained")
panels = dict(zip((0, steps // 3, steps // 2, steps), axes, strict=False))
energies = []
for n in range(steps + 1):
    if n > 0:
        velocities -= step / 2 * gradient
        positions += step * velocities
        plan.move(positions)
        potential, gradient = plan(charges)
        velocities -= step / 2 * gradient
    energies.append((np.sum(velocities**2) / (2 * count), potential.mean() / 2))
    if n in panels:
        panels[n].plot(positions[:, 0], positions[:, 1], ",", color="black", alpha=0.5)
        panels[n].set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal", title=f"t = {n * step:.1f}")

kinetic, binding = np.transpose(energies)
for name, energy in {"kinetic": kinetic, "potential": binding, "total": kinetic + binding}.items():
    axes[-1].plot(step * np.arange(steps + 1), energy, label=name)
axes[-1].set(xlabel="t", title="Energy")
axes[-1].legend()
figure.savefig(arguments.picture, dpi=80)
print(f"the energy changed by {abs((kinetic[-1] + binding[-1]) / binding[0] - 1):.1e}")
