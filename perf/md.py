#!/usr/bin/env python3
"""Molecular dynamics: whole steps on a silica melt, beside GROMACS's PME, and what each periodic feature costs.

A step is new positions in, forces out. Both programs make their neighbour lists anew every tenth step. The melt is
silica_melt_12960.xml.gz of ScaFaCoS's test systems, which has reference forces, repeated along each axis.
"""

import argparse
import gzip
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nbody import best_of
from numpy.typing import NDArray

import starfmm

Array = NDArray[np.float64]
STEPS = 10


class Pme(NamedTuple):
    cutoff: float  # in nm
    ewald_rtol: float
    nodes: int  # along the side of one copy of the melt
    order: int


# For each force error, the quickest of a sweep over cut-offs, meshes and orders that reach it.
PME = {
    3e-3: [Pme(0.7, 6.4e-4, 45, 4), Pme(0.8, 7.3e-4, 40, 4)],
    3e-4: [Pme(1.0, 6.8e-5, 45, 5), Pme(0.9, 6.1e-5, 48, 5)],
    4e-5: [Pme(1.2, 8.6e-6, 54, 5), Pme(1.1, 7.9e-6, 60, 5)],
}


class Melt:
    """In Angstrom, with the gradients of the library's kernel."""

    def __init__(self, path: Path, copies: int) -> None:
        text = gzip.decompress(path.read_bytes()).decode()
        found = re.findall(r'position="(.*?)" q="(.*?)" potential=".*?" field="(.*?)"', text)
        rows = np.array([" ".join(each).split() for each in found], float)
        side = float(re.findall(r'box_a="(\S+)', text)[0])
        self.copies, self.side = copies, copies * side
        self.positions = np.concatenate([rows[:, :3] + side * np.array(at) for at in np.ndindex(*[copies] * 3)])
        self.charges = np.tile(rows[:, 3], copies**3)
        self.gradients = np.tile(-rows[:, 4:] / (4 * np.pi), (copies**3, 1))

    def error_of(self, gradients: Array) -> float:
        weights = self.charges[:, None]
        return float(np.linalg.norm(weights * (gradients - self.gradients)) / np.linalg.norm(weights * self.gradients))


def steps_of(plan: starfmm.Plan, positions: Array, charges: Array) -> Callable[[], None]:
    """The first step of each call shifts all ions so far that the plan builds its tree again."""
    places = [positions, positions + 3.1]

    def run() -> None:
        places.reverse()
        for _ in range(STEPS):
            plan.move(places[0])
            plan(charges)

    return run


def plan_for(melt: Melt, error: float) -> tuple[starfmm.Plan, float, float]:
    """With the loosest tolerance that reaches a force error."""
    for tolerance in np.minimum(1e-2, 4 * error * 0.9 ** np.arange(30)):
        plan = starfmm.Plan(melt.positions, tolerance=tolerance, gradient=True, periodic="xyz", box=melt.side)
        if (found := melt.error_of(plan(melt.charges)[1])) <= error:
            break
    return plan, tolerance, found


class Gromacs:
    """Charges alone, on ions too heavy to move. Its lists have no buffer, which only favours it."""

    def __init__(self, program: str, folder: Path, melt: Melt, threads: int) -> None:
        self.program, self.folder, self.melt, self.threads = program, folder, melt, threads
        with (folder / "melt.g96").open("w") as file:
            file.write("TITLE\nmelt\nEND\nPOSITIONRED\n")
            np.savetxt(file, melt.positions / 10, "%15.9f", delimiter="")
            file.write(f"END\nBOX\n{f'{melt.side / 10:15.9f}' * 3}\nEND\n")
        charges = melt.charges[: len(melt.charges) // melt.copies**3]
        atoms = "".join(f"{n} A {n} I A {n} {charge} 1e12\n" for n, charge in enumerate(charges, 1))
        (folder / "melt.top").write_text(
            "[defaults]\n1 1 no 1 1\n[atomtypes]\nA 1e12 0 A 0 0\n[moleculetype]\nM 0\n"
            f"[atoms]\n{atoms}[system]\nmelt\n[molecules]\nM {melt.copies**3}\n"
        )

    def call(self, words: str) -> None:
        command = [self.program, "-quiet", "-nobackup", *words.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def measure(self, pme: Pme) -> tuple[float, float]:
        """The seconds of a step, and the force error."""
        settings = {"coulombtype": "pme", "ewald-rtol": pme.ewald_rtol, "pme-order": pme.order, "nstlist": STEPS}
        settings |= dict.fromkeys(("rlist", "rcoulomb", "rvdw"), pme.cutoff)
        settings |= {f"fourier-n{axis}": pme.nodes * self.melt.copies for axis in "xyz"}
        settings |= {"verlet-buffer-tolerance": -1, "comm-mode": "none", "nstfout": 1000, "nstcalcenergy": 1000}
        (self.folder / "run.mdp").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        name = f"mesh{pme.nodes}"
        if not (self.folder / f"{name}.tpr").exists():
            self.call(f"grompp -f run.mdp -c melt.g96 -p melt.top -o {name}.tpr -maxwarn 9")
        timing = f"-resetstep {STEPS} -nsteps {2 * STEPS - 1} -ntmpi 1 -ntomp {self.threads}"
        self.call(f"mdrun -s {name}.tpr -deffnm run -pin on -notunepme -noconfout {timing}")
        (seconds,) = re.findall(r"Time:\s+\S+\s+(\S+)", (self.folder / "run.log").read_text())
        charges = self.melt.charges[:, None]
        forces = np.frombuffer((self.folder / "run.trr").read_bytes()[-12 * len(charges) :], ">f4").reshape(-1, 3)
        gradients = -forces / charges / (4 * np.pi * 13893.5458)  # kJ/mol/nm for unit charges an Angstrom apart
        return float(seconds) / STEPS, self.melt.error_of(gradients)


def steps(arguments: argparse.Namespace) -> None:
    print("| Ions | Tolerance | Force error | Seconds a step | GROMACS: force error | Seconds a step | Ratio |")
    print("|---" * 7 + "|")
    for copies in arguments.copies:
        melt = Melt(arguments.melt, copies)
        for error, candidates in PME.items():
            plan, tolerance, found = plan_for(melt, error)
            run = steps_of(plan, melt.positions, melt.charges)
            ours, theirs = [], []
            with tempfile.TemporaryDirectory() as folder:
                peer = arguments.gmx and Gromacs(arguments.gmx, Path(folder), melt, starfmm.Runtime().workers)
                for pme in candidates * arguments.rounds:  # in turns, since a machine's speed drifts
                    ours.append(best_of(1, {"": run})[""] / STEPS)
                    theirs += [peer.measure(pme)] if peer else []
            row = f"| {len(melt.charges):,} | {tolerance:.1e} | {found:.1e} | {min(ours):.3f} |"
            if theirs:
                seconds, their_error = min(theirs)
                row += f" {their_error:.1e} | {seconds:.3f} | {seconds / min(ours):.2f} |"
            print(row, flush=True)


def costs(arguments: argparse.Namespace) -> None:
    random = np.random.default_rng(1)
    points, charges = random.uniform(size=(arguments.n, 3)), random.normal(size=arguments.n)
    cell = np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, np.sqrt(0.5)]])
    cube = {"periodic": "xyz", "box": 1}
    triclinic = {"periodic": "xyz", "box": cell}
    clustered = np.where(np.arange(arguments.n)[:, None] % 10 > 0, random.normal(0, 0.02, points.shape), points)
    bonded = np.repeat(points[::3], 3, axis=0)[: arguments.n] + random.normal(0, 0.2, points.shape) / arguments.n ** (
        1 / 3
    )
    first = np.arange(0, arguments.n - 2, 3)
    bonds = np.concatenate([np.column_stack([first + a, first + b]) for a, b in ((0, 1), (0, 2), (1, 2))])
    cases: dict[str, tuple[Array, dict[str, Any], str]] = {
        "Free space": (points, {}, "Free space"),
        "Periodic cube": (points, cube, "Free space"),
        "Rhombic dodecahedron": (points @ cell, triclinic, "Periodic cube"),
        "Slab": (points, {"periodic": "xy", "box": 1}, "Periodic cube"),
        "With the virial": (points, {**cube, "virial": True}, "Periodic cube"),
        "Three-site molecules": (bonded, {**cube, "exclusions": bonds}, "Periodic cube"),
        "Clustered, free space": (clustered, {}, "Free space"),
        "Clustered, dodecahedron": (clustered @ cell, triclinic, "Clustered, free space"),
    }
    charges -= charges.mean()
    columns = []
    for tolerance in arguments.tolerances:
        plans = {
            name: starfmm.Plan(at, tolerance=tolerance, gradient=True, **more) for name, (at, more, _) in cases.items()
        }
        calls = {name: lambda plan=plan: plan(charges) for name, plan in plans.items()}
        columns.append(best_of(arguments.rounds + 1, dict(calls)))
    print("| Case | Over |", " | ".join(f"{tolerance:.0e}" for tolerance in arguments.tolerances), "|")
    print("|---" * (2 + len(columns)) + "|")
    for name, (_, _, base) in cases.items():
        cells = (f"{each[name]:.2f} s" if base == name else f"{each[name] / each[base]:.2f}" for each in columns)
        print(f"| {name} | {'' if base == name else base} |", " | ".join(cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    commands = parser.add_subparsers(required=True)
    of_steps = commands.add_parser("steps")
    of_steps.set_defaults(run=steps)
    of_steps.add_argument("melt", type=Path)
    of_steps.add_argument("--gmx", help="GROMACS's program")
    of_steps.add_argument("--copies", type=int, nargs="+", default=[2, 4], help="along each axis")
    of_costs = commands.add_parser("costs")
    of_costs.set_defaults(run=costs)
    of_costs.add_argument("-n", type=int, default=1_000_000)
    of_costs.add_argument("--tolerances", type=float, nargs="+", default=[1e-3, 1e-6, 1e-9])
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
