#!/usr/bin/env python3
"""Gravity on one core: whole steps against each body's own force error, and what each N-body feature costs.

A step is new positions in, forces out. `steps` also times pyfalcon, if Python can import it. `slack` moves all bodies
as far as their tree allows, and shows what that does to the error.
"""

import argparse
import functools
import importlib
import importlib.util
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import starfmm

Array = NDArray[np.float64]
RANDOM = np.random.default_rng(1)
NEGLIGIBLE = 1e-7  # a softening length


def bodies(model: str, count: int) -> Array:
    """With a scale radius of 1, and out to 99% of the mass."""
    within = RANDOM.uniform(0, 0.99, count)
    radius = (within ** (-2 / 3) - 1) ** -0.5 if model == "Plummer" else np.sqrt(within) / (1 - np.sqrt(within))
    directions = RANDOM.normal(size=(count, 3))
    return np.asarray(directions * (radius / np.linalg.norm(directions, axis=1))[:, None])


def direct_gradients(positions: Array, charges: Array, rows: NDArray[np.int64]) -> Array:
    columns = np.ascontiguousarray(positions.T)
    found = []
    for row in rows:
        r = positions[row, :, None] - columns
        squares = np.einsum("as,as->s", r, r)
        squares[row] = np.inf
        found.append(-r @ (charges / (squares * np.sqrt(squares))) / (4 * np.pi))
    return np.array(found)


def best_of(rounds: int, calls: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """The calls take turns, so that a slow spell of the machine meets all of them."""
    seconds = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            seconds[name] = min(seconds[name], time.perf_counter() - start)
    return seconds


class Stepper:
    """Its moves go to and fro, between the positions and others."""

    def __init__(self, positions: Array, others: Array, active: Any = None, **options: Any) -> None:
        self.places, self.active = [positions, others], active
        self.charges = np.full(len(positions), 1 / len(positions))
        self.plan = starfmm.Plan(
            positions, active=active, gradient=True, runtime=starfmm.Runtime(workers=1, device="cpu"), **options
        )
        self.evaluate()

    def move(self) -> None:
        self.places.reverse()
        self.plan.move(self.places[0], active=self.active)

    def evaluate(self) -> Any:
        return self.plan(self.charges)

    def step(self) -> None:
        self.move()
        self.evaluate()


def distribution(found: Array, exact: Array) -> str:
    errors = np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1)
    return " | ".join(f"{each:.1e}" for each in (np.sqrt(np.mean(errors**2)), *np.percentile(errors, [50, 99, 100])))


def steps(model: str, positions: Array, arguments: argparse.Namespace) -> None:
    rows = RANDOM.choice(len(positions), 2000, replace=False)
    masses = np.full(len(positions), 1 / len(positions))
    exact = direct_gradients(positions, masses, rows)
    calls: dict[str, Callable[[], Any]] = {}
    errors = {}
    if importlib.util.find_spec("pyfalcon"):
        gravity = importlib.import_module("pyfalcon").gravity
        given = positions.astype(np.float32), masses.astype(np.float32), NEGLIGIBLE
        for theta in (0.6, 0.25):
            name = f"falcON, theta {theta}"
            calls[name] = functools.partial(gravity, *given, theta=theta)
            errors[name] = distribution(calls[name]()[0][rows] / (4 * np.pi), exact)
    for tolerance in arguments.tolerances:
        # The mirror image needs a new tree, at every step.
        name, stepper = (
            f"starfmm, {tolerance:.0e}",
            Stepper(positions, -positions, tolerance=tolerance, softening=NEGLIGIBLE),
        )
        calls[name] = stepper.step
        errors[name] = distribution(stepper.evaluate()[1][rows], exact)
    for name, seconds in best_of(arguments.rounds, calls).items():
        print(f"| {model} | {name} | {seconds:.3f} | {errors[name]} |", flush=True)


def features(model: str, positions: Array, arguments: argparse.Namespace) -> None:
    count = len(positions)
    usual = 0.98 * count**-0.26 / 2.8  # the spline's radius is the best length for a Plummer sphere (Athanassoula 2000)
    near = positions + RANDOM.uniform(-1e-6, 1e-6, positions.shape)
    for tolerance in arguments.tolerances:
        options: dict[str, Any] = {"tolerance": tolerance}
        bare, small = Stepper(positions, -positions, **options), Stepper(positions, near, **options)
        few = Stepper(positions, -positions, RANDOM.choice(count, count // 100, replace=False), **options)
        blocks = Stepper(positions, positions, **options)
        calls: dict[str, Callable[[], Any]] = {
            "evaluate": bare.evaluate,
            "step": bare.step,
            "one length": Stepper(positions, near, softening=usual, **options).evaluate,
            "lengths": Stepper(
                positions, near, softening=usual * 10 ** RANDOM.uniform(-1.5, 0.5, count), **options
            ).evaluate,
            "hessians": Stepper(positions, near, hessian=True, **options).evaluate,
            "small move": small.move,
            "active": few.step,
            "retarget": functools.partial(block_step, blocks),
        }
        seconds = best_of(arguments.rounds, calls)
        ratios = [seconds[name] / seconds["evaluate"] for name in ("one length", "lengths", "hessians", "small move")]
        ratios += [seconds["active"] / seconds["step"], seconds["retarget"] / seconds["evaluate"]]
        figures = " | ".join(f"{each:.3f}" for each in (seconds["evaluate"], seconds["step"], *ratios))
        print(f"| {model} | {tolerance:.0e} | {figures} |", flush=True)


def block_step(stepper: Stepper) -> None:
    count = len(stepper.charges)
    stepper.plan.retarget(active=RANDOM.integers(count, size=count // 100))
    stepper.evaluate()


def slack(model: str, positions: Array, arguments: argparse.Namespace) -> None:
    """The bodies all shift one way, which leaves the forces as they are, by ever longer steps."""
    charges = RANDOM.normal(size=len(positions))
    # Separate targets have no close neighbours whose fields would hide the error.
    targets = positions[::2] + np.array([1.05 * np.ptp(positions[:, 0]), 0, 0]) if arguments.apart else positions
    exact = starfmm.evaluate(positions, charges, targets, gradient=True, tolerance=1e-12)
    for tolerance in arguments.tolerances:
        plan = starfmm.Plan(positions, targets, gradient=True, tolerance=tolerance, verify="never")
        errors, shift = [], 0.0
        while plan.report()["rebuilds"] == 0:
            errors.append(
                [float(np.linalg.norm(a - b) / np.linalg.norm(b)) for a, b in zip(plan(charges), exact, strict=True)]
            )
            shift = max(1.3 * shift, 1e-6)
            plan.move(positions + shift, targets + shift)
        print(
            f"| {model} | {tolerance:.0e} | {shift / 1.3:.1e} | {max(errors[0]):.1e} | {max(errors[-1]):.1e} |",
            flush=True,
        )


TABLES = {
    "steps": (steps, [1e-2, 1e-3], "Program | Seconds | RMS | Median | 99% | Largest"),
    "features": (
        features,
        [1e-3, 1e-6],
        "Tolerance | Evaluation, s | Step, s | One length | Lengths | Hessians | Small move | 1% active | Retarget",
    ),
    "slack": (slack, [1e-2, 1e-3, 1e-5, 1e-7, 1e-9], "Tolerance | Shift | Error before | Error after"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("-n", "--count", type=float, default=1e6)
    parser.add_argument("--tolerances", type=float, nargs="+")
    parser.add_argument(
        "--models", nargs="+", choices=["Plummer", "Hernquist", "cube"], default=["Plummer", "Hernquist"]
    )
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--apart", action="store_true", help="for slack: targets beside the bodies")
    arguments = parser.parse_args()
    table, tolerances, heading = TABLES[arguments.table]
    arguments.tolerances = arguments.tolerances or tolerances
    print(f"| Bodies | {heading} |\n{'|---' * (heading.count('|') + 2)}|")
    for model in arguments.models:
        count = int(arguments.count)
        table(model, RANDOM.uniform(size=(count, 3)) if model == "cube" else bodies(model, count), arguments)


if __name__ == "__main__":
    main()
