#!/usr/bin/env python3
"""Times a node: its CPU alone, its devices alone, and both under the scheduler, with each checked error."""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

CASES = [("laplace", "cube", "1e-3"), ("laplace", "cube", "1e-8"), ("stokes", "ellipsoid", "1e-4")]


def measure(command: list[str], report: Path, environment: dict[str, str]) -> str:
    """The first evaluations calibrate StarPU's performance models, and the best one counts."""
    arguments = ["--repeat", "5", "--check", "200", "--report", str(report)]
    subprocess.run([*command, *arguments], check=True, stdout=subprocess.DEVNULL, env=environment)
    result = json.loads(report.read_text())
    on_device = sum(task["cuda"] + task["opencl"] for task in result["tasks"].values())
    return f"{result['seconds']['evaluate']:.3f} s, error {result['error']:.0e}, {on_device} device tasks"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starfmm", default=str(Path(__file__).parents[1] / "build/bin/starfmm"))
    parser.add_argument("--device", choices=["cuda", "opencl"], default="cuda")
    parser.add_argument("--on-cpus", action="store_true", help="take an OpenCL device that is the CPU itself")
    parser.add_argument("-n", default="1e6", help="points")
    arguments = parser.parse_args()
    environment = {**os.environ, **({"STARPU_OPENCL_ON_CPUS": "1"} if arguments.on_cpus else {})}

    print(f"| Case | cpu | {arguments.device} | auto |", "|---|---|---|---|", sep="\n")
    with tempfile.TemporaryDirectory() as folder:
        sources, report = Path(folder) / "sources.npy", Path(folder) / "report.json"
        for kernel, shape, tolerance in CASES:
            generate = [arguments.starfmm, "generate", shape, "-n", arguments.n, "--kernel", kernel, "-o", str(sources)]
            subprocess.run(generate, check=True, stdout=subprocess.DEVNULL)
            command = [arguments.starfmm, "eval", str(sources), "--kernel", kernel, "--tol", tolerance, "--device"]
            cells = [measure([*command, device], report, environment) for device in ("cpu", arguments.device, "auto")]
            print(f"| {kernel}, {shape}, {tolerance} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
