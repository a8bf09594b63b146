"""The comparison with the direct sum that `check` asks for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._arrays import Doubles, empty_rows
from ._calls import in_library, warn
from ._kernels import Kernel
from ._runtime import Runtime

# The options that say which sum is wanted, as opposed to how it is computed.
OF_THE_SUM = {"kernel", "lambda", "wavenumber", "wavenumber_imag", "viscosity", "pressure", "tolerance"}
OF_THE_SUM |= {"gradient", "dipoles", "vectors", "periodic", "box", "min_distance", "disk_cache"}


class DirectCheck:
    """Across ranks, each takes its share of the targets."""

    def __init__(self, runtime: Runtime, kernel: Kernel, settings: Mapping[str, float | str], count: int) -> None:
        if not isinstance(count, int | np.integer) or count < 0:
            raise _core.InputError(f"check is {count!r}, but must be a number of targets")
        self._runtime, self._kernel, self._settings, self._count = runtime, kernel, settings, int(count)
        self._plan: _core.Plan | None = None
        self._has_warned = False
        self.report: dict[str, Any] = {"error": None}

    def _of_all_ranks(self, own: Any) -> list[Any]:
        return [own] if self._runtime._comm is None else self._runtime._comm.allgather(own)

    def place(self, sources: Doubles, targets: Doubles) -> None:
        wanted, all_targets = np.array(self._of_all_ranks((self._count, len(targets)))).T
        if wanted.max() == 0:
            return
        count = min(len(targets), math.ceil(wanted.max() * len(targets) / max(all_targets.sum(), 1)))
        self._rows = np.sort(np.random.default_rng(0).choice(len(targets), count, replace=False))
        direct = {name: value for name, value in self._settings.items() if name in OF_THE_SUM}
        direct.update(method="direct", verify="never")
        with in_library():
            self._plan = _core.Plan(self._runtime._core, direct, sources, targets[self._rows])
            _core.take_warnings()  # the plan that is being checked has given them

    def _parts(self) -> tuple[Any, Any]:
        """For each column of a vector's values: whether it is a derivative, and whether it is of the pressure."""
        values = empty_rows(self._kernel, (), False).size
        fields = np.arange(values)
        if self._settings["gradient"]:
            fields = np.concatenate([fields, np.repeat(fields, self._kernel.dimensions)])
        return np.arange(len(fields)) >= values, fields == 3

    def run(self, densities: Doubles, values: Doubles) -> None:
        if self._plan is None:
            return
        exact = np.empty_like(values[self._rows])
        with in_library():
            self._plan.evaluate(densities, exact)
        derivative, pressure = self._parts()
        shape = (-1, int(self._settings.get("vectors", 1)), len(derivative))
        found, exact = (np.concatenate(self._of_all_ranks(each.reshape(shape))) for each in (values[self._rows], exact))

        def error_in(columns: Any) -> float:
            errors = [0.0]
            for part in (columns & pressure, columns & ~pressure):
                for vector in range(shape[1]):
                    expected = exact[:, vector, part].ravel()
                    difference = math.hypot(*(found[:, vector, part].ravel() - expected))
                    errors.append(difference and difference / (math.hypot(*expected) or difference))
            return max(errors)

        check = {"targets": len(exact), "value_error": error_in(~derivative)}
        if self._settings["gradient"]:
            check["gradient_error"] = error_in(derivative)
        error = max(check["value_error"], check.get("gradient_error", 0))
        self.report = {"error": error, "check": check}
        if error > float(self._settings["tolerance"]) and not self._settings.get("order") and not self._has_warned:
            self._has_warned = True
            warn(f"the error at {len(exact)} checked targets is {error:.1e}, over the tolerance")
