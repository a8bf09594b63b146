#!/usr/bin/env python3
"""Simulates big nodes, and checks the simulator against real runs on this machine.

`predict` measures this node's machine file, and then sets simulated times beside real ones, for cases that the rates
were not fitted to. `cores` and `devices` are only simulated, and the device rates are assumptions.
"""

import argparse
import json
import re
import tempfile
from pathlib import Path
from typing import Any

from problems import run

ROOT = Path(__file__).parents[1]
SHAPES = ("cube", "plummer")
UNFITTED = (
    ("cube", "1e6", "1e-6"),
    ("plummer", "1e6", "1e-6"),
    ("sphere", "3e5", "1e-4"),
    ("plummer", "3e5", "1e-10"),
    ("cube", "3e6", "1e-3"),
)


class Bench:
    def __init__(self, command: str, folder: Path, policy: str) -> None:
        self.command, self.folder, self.policy = command, folder, policy

    def runs(self, *options: str) -> Any:
        report = self.folder / "report.json"
        run([self.command, "bench", *options, "--sched", self.policy, "--mode", "dag", "--report", str(report)])
        return json.loads(report.read_text())["runs"]


def predict(bench: Bench, rounds: int) -> None:
    """Both the rates and the real times are the best of some rounds, since a machine may be slow for seconds."""
    print("| Case | Workers | Real | Simulated | Ratio |\n|---|---|---|---|---|")
    machine = str(bench.folder / "here.machine")
    for workers in ("1", "2"):
        common = ("--device", "cpu", "--workers", workers)
        run([bench.command, "bench", "--write-machine", machine, *common, "--rounds", str(rounds), "--repeat", "1"])
        cases = [(shape, "-n", count, "--tol", tolerance, *common) for shape, count, tolerance in UNFITTED]
        passes = [[bench.runs(*case, "--repeat", "4", "--calibrate", "0")[0] for case in cases] for _ in range(rounds)]
        for case, name, runs in zip(cases, UNFITTED, zip(*passes, strict=True), strict=True):
            real = min(each["seconds"] for each in runs)
            simulated = bench.runs(*case, "--simulate", machine)[0]["seconds"]
            print(
                f"| {', '.join(name)} | {workers} | {real:.3f} | {simulated:.3f} | {simulated / real:.2f} |", flush=True
            )


def cores(bench: Bench) -> None:
    print("| Case | Policy | One core, s | 128 cores, ms | Speed-up | Tasks |\n|---|---|---|---|---|---|")
    for count in ("1e6", "1e7"):
        for shape in SHAPES:
            runs = bench.runs(shape, "-n", count, "--simulate", "cpu128", "--workers", "1,128")
            one = min(each["seconds"] for each in runs if each["cpu_workers"] == 1)
            for each in runs[len(runs) // 2 :]:
                figures = f"{one:.2f} | {1e3 * each['seconds']:.1f} | {one / each['seconds']:.0f} | {each['tasks']}"
                print(f"| {shape}, {count} | {each['scheduler']} | {figures} |", flush=True)


def scaled_machine(name: str, factor: float, folder: Path) -> str:
    """With the peaks and the memory's bandwidth of its devices so many times as high."""
    rates = re.findall(r"^(device.(?:\w+_gflops|gigabytes_per_second)) = (\d+)", text_of("gpu1"), re.MULTILINE)
    lines = [line for line in text_of(name).splitlines() if not line.startswith("device.")]
    path = folder / f"{name}.machine"
    path.write_text("\n".join([*lines, *(f"{key} = {factor * float(value)}" for key, value in rates)]))
    return str(path)


def text_of(machine: str) -> str:
    return (ROOT / "machines" / f"{machine}.machine").read_text()


def devices(bench: Bench, factors: list[float]) -> None:
    print("| Machine | Rates | Points | Policy | Cores alone, ms | GPUs alone | Both | Over the bound | Launches |")
    print("|---|---|---|---|---|---|---|---|---|")
    for name in ("gpu1", "gpu4"):
        for factor in factors:
            for shape in SHAPES:
                runs = bench.runs(shape, "-n", "1e7", "--simulate", scaled_machine(name, factor, bench.folder))
                cpu, alone = (min(run["seconds"] for run in runs if run["device"] == mix) for mix in ("cpu", "cuda"))
                for both in runs[2 * len(runs) // 3 :]:
                    times = " | ".join(f"{1e3 * seconds:.1f}" for seconds in (cpu, alone, both["seconds"]))
                    case = f"{name} | {factor:g} | {shape} | {both['scheduler']}"
                    print(f"| {case} | {times} | {both['over_bound']:.2f} | {both['launches']} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["predict", "cores", "devices"])
    parser.add_argument("--starfmm", default=str(ROOT / "build/bin/starfmm"))
    parser.add_argument("--sched", default="default", help="policies, with commas between them")
    parser.add_argument("--factors", type=float, nargs="+", default=[1, 0.5, 2], help="of the devices' rates")
    parser.add_argument("--rounds", type=int, default=3, help="of the measurements for predict")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.starfmm, Path(folder), arguments.sched)
        if arguments.table == "devices":
            devices(bench, arguments.factors)
        elif arguments.table == "predict":
            predict(bench, arguments.rounds)
        else:
            cores(bench)


if __name__ == "__main__":
    main()
