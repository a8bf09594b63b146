#!/usr/bin/env python3
"""Measures runs across ranks on one node, over shared memory. More ranks than cores are counted, not timed."""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

Report = dict[str, Any]
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


class Runner:
    def __init__(self, command: str, folder: Path) -> None:
        self.command, self.folder = command, folder

    def __call__(self, ranks: int, distribution: str, count: float, options: str) -> Report:
        sources, report = self.folder / f"{distribution}-{count:g}.npy", self.folder / "report.json"
        if not sources.exists():
            subprocess.run([self.command, "generate", distribution, "-n", str(count), "-o", sources], check=True)
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, self.command, "eval", str(sources), "--report", str(report), *options.split()]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env={**OPEN_MPI, **os.environ})
        return dict(json.loads(report.read_text()))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def heading(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def of_ranks(report: Report, key: str) -> list[float]:
    return [float(rank[key]) for rank in report["ranks"]]


def overhead(run: Runner) -> None:
    heading("Points", "Tolerance", "One rank of two workers, seconds", "Two ranks of one", "Ratio")
    for distribution in ("cube", "ellipsoid"):
        for tolerance in ("1e-3", "1e-5", "1e-8", "1e-11"):
            # The best of many, since a rank cannot hand work over while another tenant slows its core.
            repeat, rounds = (12, 6) if float(tolerance) > 1e-6 else (3, 4)
            options = f"--tol {tolerance} --repeat {repeat} --workers"
            reports = [[run(n, distribution, 1e6, f"{options} {3 - n}") for n in (1, 2)] for _ in range(rounds)]
            one, two = (min(pair[n]["seconds"]["evaluate"] for pair in reports) for n in (0, 1))
            row(distribution, tolerance, one, two, two / one)


def balance(run: Runner) -> None:
    heading("Points", "Tolerance", "Most work over the mean", "Most near pairs over the mean")
    for distribution in ("ellipsoid", "corners"):
        for tolerance in ("1e-3", "1e-6"):
            report = run(8, distribution, 1e6, f"--tol {tolerance}")
            counts = (of_ranks(report, key) for key in ("work", "near_interactions"))
            row(distribution, tolerance, *(max(each) / float(np.mean(each)) for each in counts))


def scaling(run: Runner) -> None:
    heading("Ranks", "Points a rank", "Ghost MB", "Bytes over (N/P)^(2/3)", "Ghost messages", "Private memory, MB")
    # In a periodic cell every rank has neighbours on all sides, as most do among thousands. The leaves hold 64 points.
    for ranks, each in ((8, 2**15), (8, 2**18), (8, 2**21), (64, 2**15), (64, 2**18)):
        report = run(ranks, "cube", ranks * each, "--tol 1e-3 --periodic xyz --box 1 --leaf-size 128")
        ghosts, messages = (max(of_ranks(report, key)) for key in ("ghost_bytes_sent", "ghost_messages_sent"))
        memory = max(rank["peak_memory_mb"] - rank["shared_memory_mb"] for rank in report["ranks"])
        row(ranks, each, ghosts / 1e6, round(ghosts / each ** (2 / 3)), round(messages), round(memory))


def main() -> None:
    parts = {part.__name__: part for part in (overhead, balance, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--starfmm", default=str(Path(__file__).parents[1] / "build/bin/starfmm"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[arguments.part](Runner(arguments.starfmm, Path(folder)))


if __name__ == "__main__":
    main()
