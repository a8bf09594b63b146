#!/usr/bin/env python3
"""Fits the table of tasks/planning/costs/cost_table.cpp to this machine, and prints it in that file's form.

It times the operators of about 35 evaluations, and finds the constants whose estimates are closest to those times, by
least squares on their logarithms. A constant that the times say little about stays near its present value.
"""

import argparse
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

Vector = NDArray[np.float64]

# How much a constant's distance from its present value counts, beside one timing's error.
ANCHOR = 0.3
# The unit of the other constants. It takes up a machine's overall speed, and so has no anchor.
UNIT = "vector_operation"


class Measurements:
    """The running perf_costs."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin and process.stdout
        self.questions, self.answers = process.stdin, process.stdout
        self.constants: dict[str, float] = {}
        self.labels: list[str] = []
        nanoseconds = []
        while (line := self.answers.readline().strip()) != "ready":
            if not line:
                sys.exit("perf_costs stopped before it had timed its cases")
            kind, first, rest = line.split(maxsplit=2)
            if kind == "constant":
                self.constants[first] = float(rest)
            else:
                nanoseconds.append(float(first))
                self.labels.append(rest)
        self.nanoseconds = np.array(nanoseconds)

    def errors(self, constants: Vector) -> Vector:
        """The logarithm of each estimate over its time. It is 0 for operators that a case does not have."""
        print(*constants, file=self.questions, flush=True)
        estimates = np.array(self.answers.readline().split(), dtype=float)
        timed = self.nanoseconds > 0
        ratios = np.where(timed, estimates, 1) / np.where(timed, self.nanoseconds, 1)
        return np.asarray(np.log(ratios), dtype=np.float64)


def fit(errors: Callable[[Vector], Vector], present: dict[str, float]) -> Vector:
    start = np.array(list(present.values()))
    anchors = np.array([0 if name == UNIT else ANCHOR for name in present])

    def residuals(steps: Vector) -> Vector:
        return np.concatenate([errors(start * np.exp(steps)), anchors * steps])

    # The soft loss keeps a timing that a busy machine has spoilt from pulling at the fit.
    steps: Vector = least_squares(residuals, np.zeros_like(start), loss="soft_l1", f_scale=0.3, ftol=1e-4).x
    return np.asarray(start * np.exp(steps), dtype=np.float64)


def print_misfit(labels: list[str], before: Vector, after: Vector) -> None:
    print("| Operators | Typical factor off: present table | Fitted |", "|---|---|---|", sep="\n")
    groups = np.array([label.split(" | ")[0] for label in labels])
    for group in dict.fromkeys(groups):
        factors = (np.exp(np.sqrt(np.mean(errors[groups == group] ** 2))) for errors in (before, after))
        print(f"| {group} |", " | ".join(f"{factor:.2f}" for factor in factors), "|")
    worst = int(np.argmax(np.abs(after)))
    print(f"\nThe worst estimate is {np.exp(after[worst]):.2f} times its time: {labels[worst]}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path(__file__).parents[1] / "build/bin/perf_costs")
    parser.add_argument("-n", type=float, default=3e5, help="points in each case")
    arguments = parser.parse_args()
    if not arguments.program.is_file():
        parser.error(f"there is no {arguments.program}: tools/test.sh builds it")

    command = [str(arguments.program), str(int(arguments.n))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        measured = Measurements(process)
        fitted = fit(measured.errors, measured.constants)
        before = measured.errors(np.array(list(measured.constants.values())))
        # Only ratios shape a tree, so the present table is not blamed for the machine's overall speed.
        print_misfit(measured.labels, before - np.median(before), measured.errors(fitted))

    print("const CostTable cpu_costs{")
    for name, value in zip(measured.constants, fitted, strict=True):
        print(f"    .{name} = {float(f'{value:.3g}'):g},")
    print("};")


if __name__ == "__main__":
    main()
