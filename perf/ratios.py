#!/usr/bin/env python3
"""Times eight density vectors against the plain Laplace sum on the same points."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

ROUNDS = 3


def seconds(command: list[str], report: Path) -> float:
    subprocess.run([*command, "--repeat", "2", "--report", str(report)], check=True, stdout=subprocess.DEVNULL)
    return float(json.loads(report.read_text())["seconds"]["evaluate"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starfmm", default=str(Path(__file__).parents[1] / "build/bin/starfmm"))
    parser.add_argument("-n", type=float, default=1e6, help="points in the cube")
    parser.add_argument("tolerances", nargs="*", default=["1e-3", "1e-5", "1e-6", "1e-9"])
    arguments = parser.parse_args()

    print("| Tolerance | Plain, seconds | Eight vectors |", "|---|---|---|", sep="\n")
    with tempfile.TemporaryDirectory() as folder:
        one, eight, report = (Path(folder) / name for name in ("one.npy", "eight.npy", "report.json"))
        rows = np.random.default_rng(0).uniform(-0.5, 0.5, size=(int(arguments.n), 11))
        np.save(one, rows[:, :4])
        np.save(eight, rows)
        variants = [[str(one)], [str(eight)]]
        for tolerance in arguments.tolerances:
            command = [arguments.starfmm, "eval", "--tol", tolerance]
            rounds = [[seconds(command + variant, report) for variant in variants] for _ in range(ROUNDS)]
            plain, several = np.min(rounds, axis=0)
            print(f"| {tolerance} | {plain:.2f} | {several / plain:.1f}x |", flush=True)


if __name__ == "__main__":
    main()
