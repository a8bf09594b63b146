#!/usr/bin/env python3
"""Times evaluations with and without the check of their error.

Rounds with and without the check take turns, and each evaluation has new densities. A figure is the median of the
rounds' ratios. The last column is the share of the tasks' time that the check's own tasks take, which is far less
noisy. It needs the Python package, as in PYTHONPATH=build/python.
"""

import argparse
import time

import numpy as np
from hard_cases import SHAPES, Array

import starfmm


def timed(plan: starfmm.Plan, densities: Array) -> float:
    start = time.perf_counter()
    plan.evaluate(densities)
    return time.perf_counter() - start


def print_row(shape: str, count: int, tolerance: float, gradient: bool, rounds: int) -> None:
    random = np.random.default_rng(1)
    points = SHAPES[shape](random, count)
    first, repeated, shares = [], [], []
    for round_ in range(rounds + 1):
        densities = random.uniform(-0.5, 0.5, (4, count))
        seconds = {}
        for verify in ("auto", "never")[:: 1 if round_ % 2 else -1]:
            start = time.perf_counter()
            plan = starfmm.Plan(points, tolerance=tolerance, gradient=gradient, verify=verify)
            plan.evaluate(densities[0])
            seconds[verify] = time.perf_counter() - start, sum(timed(plan, each) for each in densities[1:])
            tasks = {name: counts["seconds"] for name, counts in plan.report()["tasks"].items()}
            shares += [(tasks["verify"] + tasks["tally"]) / sum(tasks.values())] * (verify == "auto")
            del plan
        if round_ > 0:  # the first makes the operators
            first.append(seconds["auto"][0] / seconds["never"][0] - 1)
            repeated.append(seconds["auto"][1] / seconds["never"][1] - 1)
    figures = " | ".join(f"{100 * np.median(each):.1f}%" for each in (first, repeated, shares))
    print(f"| {shape}{', gradients' * gradient} | {count:.0e} | {tolerance:.0e} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="for a million points; 10,000 get 15 times as many")
    rounds = parser.parse_args().rounds
    print("| Shape | Points | Tolerance | Plan and first evaluation | Later ones | Tasks |", "|---" * 6 + "|", sep="\n")
    cases = [("cube", 1e-3, False), ("cusp", 1e-3, False), ("sphere", 1e-5, True), ("cube", 1e-8, False)]
    for count in (10_000, 1_000_000):
        for shape, tolerance, gradient in cases:
            print_row(shape, count, tolerance, gradient, rounds if count > 1e5 else 15 * rounds)


if __name__ == "__main__":
    main()
