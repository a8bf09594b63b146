"""A calculator for the Atomic Simulation Environment. Only this module needs ASE."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms, units
from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes

from ._core import InputError
from ._plan import Plan

# The library's kernel is q / (4 pi r). In these units that is 1 / epsilon_0, in eV Angstrom for unit charges.
INVERSE_PERMITTIVITY = 4 * np.pi * units.Hartree * units.Bohr


class Coulomb(Calculator):  # type: ignore[misc]
    """The electrostatic energy, forces and stress of the atoms' initial charges, in their cell and along their `pbc`.

    Keywords are those of starfmm.Plan, such as tolerance, exclusions, surroundings or kernel=starfmm.Yukawa(2). The
    plan is kept from one step to the next, also when the cell changes.
    """

    implemented_properties = ("energy", "free_energy", "energies", "forces", "stress")

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options: dict[str, Any] = {}
        self._plan: Plan | None = None
        self._made_for = ("", False)
        self.set(**options)

    def set(self, **options: Any) -> dict[str, Any]:
        """Changes the plan's keywords."""
        for name in options.keys() & {"periodic", "box", "gradient", "virial", "hessian", "targets", "active"}:
            raise InputError(f"the calculator sets {name!r} itself, from the atoms")
        if options:
            self._options, self._plan = {**self._options, **options}, None
            self.reset()
        return options

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes a plan of its own."""
        return {**self.__dict__, "_plan": None}

    def _plan_for(self, atoms: Atoms, wants_stress: bool) -> Plan:
        axes = "".join(letter for letter, is_periodic in zip("xyz", atoms.pbc, strict=True) if is_periodic)
        box = atoms.cell.array if axes else None
        needs = (axes, wants_stress or self._made_for[1])
        if self._plan is not None and needs == self._made_for:
            self._plan.move(atoms.positions, box=box)
        else:
            cell = {"periodic": axes or None, "box": box}
            self._plan = Plan(atoms.positions, gradient=True, virial=needs[1], **{**self._options, **cell})
            self._made_for = needs
        return self._plan

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = tuple(all_changes),
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        atoms = self.atoms
        if not atoms.has("initial_charges"):
            raise InputError("the atoms have no charges: give them some with set_initial_charges")
        if "stress" in properties and atoms.cell.rank < 3:
            raise PropertyNotImplementedError("a stress needs a cell with three vectors")
        charges = atoms.get_initial_charges()
        plan = self._plan_for(atoms, "stress" in properties)
        potentials, gradients = plan(charges)
        energies = INVERSE_PERMITTIVITY * charges * potentials / 2
        forces = -INVERSE_PERMITTIVITY * charges[:, None] * gradients
        self.results = {"energy": energies.sum(), "free_energy": energies.sum(), "energies": energies, "forces": forces}
        if self._made_for[1] and atoms.cell.rank == 3:
            stress = -INVERSE_PERMITTIVITY * plan.virial / atoms.get_volume()
            self.results["stress"] = stress[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]]
