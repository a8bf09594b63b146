#!/usr/bin/env python3
"""Helmholtz sums over many wavelengths, with a wavelength of one.

`sphere` times spheres of the given diameters, with eight points for a wavelength. `errors` compares with plain sums
on a sphere, a thin ellipsoid and two bodies 1,000 wavelengths apart, with dipoles and gradients and the check off.
Under mpirun, each rank takes its share of the points.
"""

import argparse
import itertools
import os
import resource
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

import starfmm

Array = NDArray[Any]
WAVENUMBER = 2 * np.pi
KERNEL = starfmm.Helmholtz(WAVENUMBER)
RANDOM = np.random.default_rng(1)


def sphere_points(count: int, diameter: float) -> Array:
    """On Fibonacci's spiral."""
    steps = np.arange(count) + 0.5
    z, angle = 1 - 2 * steps / count, np.pi * (1 + 5**0.5) * steps
    ring = np.sqrt(1 - z * z)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z]) * (diameter / 2)


def shape_points(shape: str, width: float) -> Array:
    count = int(np.clip(64 * np.pi * width**2, 1e5, 5e5))
    if shape == "sphere":
        return sphere_points(count, width)
    if shape == "ellipsoid":
        return sphere_points(count, width) * [1, 0.1, 0.05]
    body = sphere_points(count // 2, width)
    return np.vstack([body, body + np.array([800, 600, 20])])


def complex_numbers(*shape: int) -> Array:
    return np.asarray(RANDOM.uniform(-0.5, 0.5, (*shape, 2)) @ np.array([1, 1j]))


def plain_sums(target: Array, sources: Array, charges: Array, dipoles: Array) -> Array:
    """The value, and then the gradient."""
    r = target - sources
    distance = np.linalg.norm(r, axis=1)
    inverse = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    phase = 1j * WAVENUMBER * distance
    g = np.exp(phase) * inverse / (4 * np.pi)
    first, second = g * (1 - phase) * inverse**2, g * (3 - 3 * phase + phase**2) * inverse**4
    along = np.sum(dipoles * r, axis=1)
    return np.array([charges @ g + along @ first, *(first @ dipoles - (charges * first + along * second) @ r)])


def relative_error(found: Array, exact: Array) -> float:
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def sphere(diameters: list[float], tolerance: float) -> None:
    print("| Wavelengths | Points | Plan, s | First evaluation, s | Later ones, s | Error | Peak MB |")
    for diameter in diameters:
        points = sphere_points(round(64 * np.pi * diameter**2), diameter)
        charges = complex_numbers(len(points))
        times = [time.perf_counter()]
        plan = starfmm.Plan(points, kernel=KERNEL, tolerance=tolerance)
        for _ in range(2):
            times.append(time.perf_counter())
            values = plan(charges)
        seconds = " | ".join(f"{each:.2f}" for each in np.diff([*times, time.perf_counter()]))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        del plan
        rows = RANDOM.choice(len(points), 300)
        error = relative_error(
            values[rows], starfmm.evaluate(points, charges, points[rows], kernel=KERNEL, method="direct")
        )
        print(f"| {diameter:g} | {len(points)} | {seconds} | {error:.0e} | {peak} |", flush=True)


def errors(widths: list[float]) -> None:
    communicator = None
    if "PMIX_RANK" in os.environ or "PMI_RANK" in os.environ:
        from mpi4py import MPI

        communicator = MPI.COMM_WORLD
    runtime = starfmm.Runtime(comm=communicator)
    own = slice(runtime.rank, None, runtime.ranks)
    for shape, width in itertools.product(("sphere", "ellipsoid", "two bodies"), widths):
        points = shape_points(shape, width)
        charges, dipoles = complex_numbers(len(points)), complex_numbers(len(points), 3) * min(width / 300, 0.2)
        rows = RANDOM.choice(len(points) // runtime.ranks, 40)
        exact = np.array([plain_sums(target, points, charges, dipoles) for target in points[own][rows]])
        for tolerance in (1e-3, 1e-6):
            start = time.perf_counter()
            options: dict[str, Any] = {"tolerance": tolerance, "gradient": True, "verify": "never", "runtime": runtime}
            values, gradients = starfmm.evaluate(
                points[own], charges[own], kernel=KERNEL, dipoles=dipoles[own], **options
            )
            found = relative_error(values[rows], exact[:, 0]), relative_error(gradients[rows], exact[:, 1:])
            if runtime.rank == 0:
                print(
                    f"{shape}, {width:g} wavelengths, {len(points)} points, {tolerance:.0e}: values {found[0]:.0e}, "
                    f"gradients {found[1]:.0e}, {time.perf_counter() - start:.1f} s",
                    flush=True,
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=["sphere", "errors"])
    parser.add_argument("wavelengths", type=float, nargs="*")
    parser.add_argument("--tol", type=float, default=1e-3, help="for `sphere`")
    arguments = parser.parse_args()
    if arguments.command == "sphere":
        sphere(arguments.wavelengths or [12.5, 25, 50, 100], arguments.tol)
    else:
        errors(arguments.wavelengths or [0.01, 1, 10, 30, 100])
