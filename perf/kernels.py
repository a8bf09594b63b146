#!/usr/bin/env python3
"""Regularised kernels and radial functions.

`costs` times each beside the kernel that it is compared with, and `size` on ten times the points. `errors` tries seeded
random cases with the check off, and `floors` the finest tolerances. Both compare with the direct method.
"""

import argparse
import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from nbody import best_of
from numpy.typing import NDArray

import starfmm

Array = NDArray[np.float64]
RANDOM = np.random.default_rng(1)
SHAPES = ("cube", "sphere", "cusp", "wall", "floor", "plane")

# From a length and a number of points to the options of a plan.
KERNELS: dict[str, Callable[[float, int], dict[str, Any]]] = {
    "laplace": lambda *_: {"kernel": starfmm.Laplace()},
    "stokes": lambda *_: {"kernel": starfmm.Stokes()},
    "biot-savart": lambda *_: {"kernel": starfmm.BiotSavart()},
    "plummer": lambda size, _: {"kernel": starfmm.Laplace(), "softening": size, "softening_kernel": "plummer"},
    "stokes blob": lambda size, _: {"kernel": starfmm.Stokes(blob=size)},
    "vortex blob": lambda size, _: {"kernel": starfmm.BiotSavart(size)},
    "vortex blobs": lambda size, count: {"kernel": starfmm.BiotSavart(size * RANDOM.uniform(0.7, 1.3, count))},
    "rpy": lambda size, _: {"kernel": starfmm.Rpy(size)},
    "rpy radii": lambda size, count: {"kernel": starfmm.Rpy(size * RANDOM.uniform(0.5, 1.5, count))},
    "linear": lambda *_: {"kernel": starfmm.Linear()},
    "cubic": lambda *_: {"kernel": starfmm.Cubic()},
    "thin-plate": lambda *_: {"kernel": starfmm.ThinPlate()},
    "multiquadric": lambda size, _: {"kernel": starfmm.Multiquadric(size)},
    "gaussian": lambda size, _: {"kernel": starfmm.Gaussian(size)},
    "matern32": lambda size, _: {"kernel": starfmm.Matern32(size)},
    "linear function": lambda *_: {"kernel": starfmm.RadialFunction(lambda r: r)},
    "gaussian function": lambda size, _: {"kernel": starfmm.RadialFunction(lambda r: np.exp(-((r / size) ** 2)))},
    "matern32 function": lambda size, _: {
        "kernel": starfmm.RadialFunction(lambda r: (1 + 3**0.5 * r / size) * np.exp(-(3**0.5) * r / size))
    },
}
SMOOTH = list(KERNELS)[3:]
# The first of each group is what the others are compared with. Lengths are in mean spacings of the points.
GROUPS: list[list[tuple[str, float]]] = [
    [("laplace", 0), ("plummer", 0.3), ("linear", 0), ("cubic", 0), ("thin-plate", 0), ("multiquadric", 1)],
    [("laplace", 0), ("gaussian", 2), ("gaussian", 10), ("matern32", 1), ("matern32", 10)],
    [("stokes", 0), ("stokes blob", 1), ("rpy", 0.3), ("rpy radii", 0.3)],
    [("biot-savart", 0), ("vortex blob", 1.5), ("vortex blobs", 1.5)],
    [("linear", 0), ("linear function", 0)],
    [("gaussian", 2), ("gaussian function", 2)],
    [("matern32", 10), ("matern32 function", 10)],
]


def points(shape: str, count: int) -> Array:
    inside = RANDOM.uniform(size=(count, 3))
    sphere = RANDOM.normal(size=(count, 3))
    sphere /= 2 * np.linalg.norm(sphere, axis=1)[:, None]
    planes = [inside * [0, 1, 1] + 0.3, inside * [1, 1, 0] + 0.3, inside[:, :2]]
    found: Array = [inside, sphere, sphere * inside[:, :1] ** 2, *planes][SHAPES.index(shape)]
    return found


class Case:
    def __init__(self, name: str, size: float, shape: str, count: int, lowest: float = -0.5, **options: Any) -> None:
        self.points = points(shape, count)
        self.options = KERNELS[name](size, count) | options
        self.densities = lowest + RANDOM.uniform(size=(count, *self.options["kernel"].density_shape))
        start = time.perf_counter()
        self.plan = starfmm.Plan(self.points, **self.options)
        self.seconds_to_plan = time.perf_counter() - start

    def __call__(self) -> Any:
        return self.plan(self.densities)

    def error(self) -> float:
        rows = RANDOM.choice(len(self.points), 500, replace=False)
        direct = self.options | {"method": "direct", "verify": "never", "active": rows}
        exact, found = starfmm.evaluate(self.points, self.densities, **direct), self()
        parts = zip(found, exact, strict=True) if isinstance(found, tuple) else [(found, exact)]
        return max(
            float(np.linalg.norm(ours[rows] - right) / (np.linalg.norm(right) + 1e-300)) for ours, right in parts
        )


def costs(count: int) -> None:
    print("| Kernel | Length | Plan, s | Evaluation, s | Ratio | Error |")
    for group in GROUPS:
        cases = {f"{name} | {size}": Case(name, size / count ** (1 / 3), "cube", count) for name, size in group}
        seconds = best_of(2, dict(cases))
        for name, case in cases.items():
            ratio = seconds[name] / next(iter(seconds.values()))
            print(
                f"| {name} | {case.seconds_to_plan:.2f} | {seconds[name]:.2f} | {ratio:.2f} | {case.error():.0e} |",
                flush=True,
            )


def size(count: int) -> None:
    for name, spacings in (
        ("linear", 0),
        ("thin-plate", 0),
        ("gaussian", 2),
        ("matern32", 10),
        ("stokes blob", 1),
        ("rpy", 0.3),
    ):
        seconds = best_of(2, {str(n): Case(name, spacings / n ** (1 / 3), "cube", n) for n in (count // 10, count)})
        print(f"{name}: {seconds[str(count)] / seconds[str(count // 10)]:.1f} times", flush=True)


def errors(count: int) -> None:
    shares = []
    for _ in range(count):
        name = str(RANDOM.choice(SMOOTH))
        is_radial = SMOOTH.index(name) >= SMOOTH.index("linear")
        shape, length = str(RANDOM.choice(SHAPES[: 5 + is_radial])), 10 ** RANDOM.uniform(-3, 1)
        tolerance, gradient = 0.1 ** RANDOM.integers(3, 11), RANDOM.uniform() < 0.3
        lowest = RANDOM.choice([0, -0.5])
        what = (
            f"{name}, length {length:.2g}, {shape}, densities from {lowest}, {tolerance:.0e}{', gradients' * gradient}"
        )
        try:
            case = Case(name, length, shape, 30000, lowest, tolerance=tolerance, gradient=gradient, verify="never")
        except starfmm.InputError as refusal:
            print(f"{what}: {refusal}")
            continue
        shares.append(case.error() / tolerance)
        if shares[-1] > 1:
            print(f"{what}: {shares[-1]:.1f} times the tolerance", flush=True)
    print(
        f"error over tolerance: median {np.median(shares):.2g}; {np.sum(np.greater(shares, 1))} of {len(shares)} over 1"
    )


def floors(count: int) -> None:
    """The finest tolerance at which a plan leaves under a third of the pairs to the direct sum, and its error."""
    for name, gradient in itertools.product(SMOOTH, (False, True)):
        for digits in range(12, 6, -1):
            try:
                case = Case(name, 0.01, "sphere", count, tolerance=10.0**-digits, gradient=gradient, verify="never")
            except starfmm.InputError:
                continue
            if case.plan.report()["tree"]["near_interactions"] < count**2 / 3:
                print(f"{name}{', gradients' * gradient}: {case.error():.0e} at 1e-{digits}", flush=True)
                break


if __name__ == "__main__":
    commands = {"costs": (costs, 10**6), "size": (size, 10**6), "errors": (errors, 300), "floors": (floors, 100000)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("--count", type=int, help="of points, or for `errors` of cases")
    arguments = parser.parse_args()
    command, usual = commands[arguments.command]
    command(arguments.count or usual)
