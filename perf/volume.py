#!/usr/bin/env python3
"""The convergence of the manufactured volume problems, as a table and as a plot. No operator comes from a cache."""

import argparse
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

TOLERANCES = {
    "poisson": ["1e-3", "1e-6", "1e-9", "1e-12"],
    "stokes": ["1e-3", "1e-6", "1e-10"],
    "helmholtz": ["1e-3", "1e-6", "1e-10"],
}
COLOURS = {"poisson": "#4a86c5", "stokes": "#f08a24", "helmholtz": "#1d6b3a"}
Report = dict[str, Any]


def measure(starfmm: str, problem: str, tolerance: str) -> Report:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        command = [starfmm, "volume", "--problem", problem, "--tol", tolerance, "--report", str(path)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env={**os.environ, "STARFMM_CACHE_DIR": "off"})
        report: Report = json.loads(path.read_text())
        return report


def row_of(problem: str, report: Report) -> str:
    volume, seconds = report["volume"], report["seconds"]
    errors = (report["tolerance"], volume["error_estimate"], report["error"], report["check"]["max_error"])
    cells = [problem, *(f"{error:.0e}" for error in errors), volume["degree"], report["order"]]
    cells += [report["tree"]["leaves"], f"{seconds['precompute']:.1f}", f"{seconds['evaluate']:.2f}"]
    return "| " + " | ".join(map(str, [*cells, round(report["peak_memory_mb"])])) + " |"


def plot_of(reports: dict[str, list[Report]]) -> str:
    def x_of(tolerance: float) -> float:
        return 70 - 48 * (math.log10(tolerance) + 2)

    def y_of(error: float) -> float:
        return 20 - 22 * (math.log10(error) + 2)

    def text(x: float, y: float, words: str, style: str = 'text-anchor="middle"') -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'

    def line(points: list[tuple[float, float]], style: str) -> str:
        places = " ".join(f"{x_of(x):.1f},{y_of(y):.1f}" for x, y in points)
        return f'<polyline points="{places}" fill="none" {style}/>'

    parts = ['<rect width="100%" height="100%" fill="white"/>', text(310, 345, "tolerance")]
    for digits in range(2, 15, 2):
        size = 10.0**-digits
        parts += [line([(1e-2, size), (1e-12, size)], 'stroke="#ddd"'), text(40, y_of(size) + 4, f"1e-{digits}")]
        parts += [text(x_of(size), 325, f"1e-{digits}")] if digits <= 12 else []
    parts += [line([(1e-2, 1e-2), (1e-12, 1e-12)], 'stroke="#555" stroke-dasharray="4"')]
    parts += [text(400, 40, "largest error over largest value", ""), text(400, 58, "dashed: the tolerance", "")]
    for place, (problem, runs) in enumerate(reports.items()):
        points = [(run["tolerance"], run["check"]["max_error"]) for run in runs]
        colour = COLOURS[problem]
        parts += [line(points, f'stroke="{colour}" stroke-width="2"')]
        parts += [f'<circle cx="{x_of(x):.1f}" cy="{y_of(y):.1f}" r="3.5" fill="{colour}"/>' for x, y in points]
        parts += [text(80, 232 + 18 * place, problem, f'fill="{colour}"')]
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="620" height="360" font-family="sans-serif" font-size="12">'
    return "\n".join([head, *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starfmm", default=str(Path(__file__).parents[1] / "build/bin/starfmm"))
    parser.add_argument("--plot", type=Path, help="an SVG file")
    arguments = parser.parse_args()
    heading = "Problem,Tolerance,Estimate,L2 error,Max error,Degree,Order,Leaves,Precompute,Evaluate,Peak MB".split(",")
    print("| " + " | ".join(heading) + " |", "|---" * len(heading) + "|", sep="\n")
    reports: dict[str, list[Report]] = {problem: [] for problem in TOLERANCES}
    for problem, tolerances in TOLERANCES.items():
        for tolerance in tolerances:
            reports[problem].append(measure(arguments.starfmm, problem, tolerance))
            print(row_of(problem, reports[problem][-1]), flush=True)
    if arguments.plot:
        arguments.plot.write_text(plot_of(reports))


if __name__ == "__main__":
    main()
