#!/usr/bin/env python3
"""Evaluates seeded random problems, and holds each result and each warning against the direct sum at all targets.

A case is a silent miss if its error is over its tolerance and it has no warning. It is a false alarm if it warns with
an error under a third of its tolerance, although the direct sum is good enough to tell. The exit status is 1 if there
is either. It needs the Python package, as in PYTHONPATH=build/python.
"""

import argparse
import sys
import time
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from hard_cases import Array, Case, draw, draw_many

import starfmm


@dataclass(frozen=True)
class Outcome:
    error: float  # these two are over the tolerance
    estimate: float
    refinements: int
    warned: bool
    can_be_told: bool

    @property
    def is_silent_miss(self) -> bool:
        return self.error > 1 and not self.warned

    @property
    def is_false_alarm(self) -> bool:
        return self.warned and self.error < 1 / 3 and self.can_be_told


def vectors_of(case: Case) -> int | None:
    has_components = case.densities.shape[1:] == (3,)
    return case.densities.shape[1] if case.densities.ndim == 2 and not has_components else None


def evaluate(case: Case, **changes: Any) -> tuple[list[Array], dict[str, Any]]:
    """The parts of the result whose errors count apart, and the report."""
    options = {**case.options, **changes, "vectors": vectors_of(case), "dipoles": case.dipoles is not None}
    plan = starfmm.Plan(case.sources, case.targets, **options)
    if case.in_use and options.get("method") != "direct":
        noise = np.random.default_rng(0).normal
        plan.evaluate(
            noise(size=case.densities.shape), None if case.dipoles is None else noise(size=case.dipoles.shape)
        )
    result = plan.evaluate(case.densities, case.dipoles)
    parts = list(result) if case.options["gradient"] else [result]
    if vectors_of(case):
        parts = [part[:, vector] for part in parts for vector in range(part.shape[1])]
    elif getattr(case.options["kernel"], "pressure", False):
        parts = [piece for part in parts for piece in (part[:, :3], part[:, 3])]
    return parts, plan.report()


def error_of(found: list[Array], exact: list[Array]) -> float:
    def ratio(a: Array, b: Array) -> float:
        scale = max(np.abs(a).max(), np.abs(b).max())
        return 0.0 if scale == 0 else float(np.linalg.norm((a - b) / scale) / (np.linalg.norm(b / scale) + 1e-300))

    return max(ratio(a, b) for a, b in zip(found, exact, strict=True))


def rounded_otherwise(case: Case, direct: dict[str, Any]) -> list[Array]:
    """The direct sum of scaled densities, in a wider box. It differs from the plain one by its own rounding."""
    targets = case.sources if case.targets is None else case.targets
    targets = np.vstack([targets, np.minimum(targets.min(0), case.sources.min(0)) - 0.37 * np.ptp(targets)])
    dipoles = None if case.dipoles is None else 0.73 * case.dipoles
    other = replace(case, targets=targets, densities=0.73 * case.densities, dipoles=dipoles)
    return [part[:-1] / 0.73 for part in evaluate(other, **direct)[0]]


def run(case: Case, verify: str = "auto") -> Outcome:
    tolerance = case.options["tolerance"]
    direct = {"method": "direct", "tolerance": 1e-12, "verify": "never", "leaf_size": None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found, report = evaluate(case, verify=verify)
        exact = evaluate(case, **direct)[0]
        warned = any("relative error" in text for text in report["warnings"])
        can_be_told = not warned or error_of(rounded_otherwise(case, direct), exact) < tolerance / 10
    estimate = report["error_estimate"] or 0
    return Outcome(error_of(found, exact) / tolerance, estimate / tolerance, report["refinements"], warned, can_be_told)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--verify", choices=["auto", "never"], default="auto")
    parser.add_argument("--all", action="store_true", help="print every case, not only those that fail")
    parser.add_argument("--many", action="store_true", help="over 100,000 Laplace bodies, at seconds for each case")
    arguments = parser.parse_args()

    outcomes = []
    for seed in range(arguments.first, arguments.first + arguments.cases):
        case, start = (draw_many if arguments.many else draw)(seed), time.perf_counter()
        try:
            outcome = run(case, arguments.verify)
        except starfmm.InputError as refusal:
            print(f"{seed}: refused: {case.name}: {refusal}", flush=True)
            continue
        outcomes.append(outcome)
        fault = "SILENT MISS" if outcome.is_silent_miss else "FALSE ALARM" if outcome.is_false_alarm else None
        if fault or arguments.all:
            figures = f"error {outcome.error:.2g}, estimate {outcome.estimate:.2g}, {outcome.refinements} refinements"
            seconds = time.perf_counter() - start
            state = fault or ("warns" if outcome.warned else "holds")
            print(f"{seed}: {state}: {figures}, {seconds:.2f} s: {case.name}", flush=True)

    misses, alarms = sum(each.is_silent_miss for each in outcomes), sum(each.is_false_alarm for each in outcomes)
    print(f"{len(outcomes)} cases: {misses} silent misses, {alarms} false alarms")
    print(f"{sum(each.refinements > 0 for each in outcomes)} refined, {sum(each.warned for each in outcomes)} warned")
    ratios = [each.error / each.estimate for each in outcomes if 0.01 < each.error < 1 and each.estimate > 0]
    if ratios:
        low, middle, high = np.quantile(ratios, [0.05, 0.5, 0.95])
        print(f"error over estimate: median {middle:.2f}, nine in ten from {low:.2f} to {high:.2f}")
    sys.exit(1 if misses or alarms else 0)


if __name__ == "__main__":
    main()
