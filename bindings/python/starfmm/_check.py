"""The comparison with the direct sum that `check` asks for."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._arrays import EXCLUSION, Array, Doubles, Points, components_of, entries
from ._calls import in_library, warn
from ._kernels import Kernel
from ._runtime import Runtime

# The options that say which sum is wanted, as opposed to how it is computed.
OF_THE_SUM = {"kernel", "lambda", "wavenumber", "wavenumber_imag", "viscosity", "pressure", "tolerance"}
OF_THE_SUM |= {"gradient", "dipoles", "vectors", "periodic", "box", "min_distance", "disk_cache"}
OF_THE_SUM |= {"hessian", "softening", "softening_kernel", "surroundings"}
OF_THE_SUM |= {"blob", "radius", "length", "formula", "dimensions", "magnetic"}
ORDERS = ("value", "gradient", "hessian")


def distribution_of(found: Doubles, exact: Doubles) -> dict[str, float]:
    """Of each target's own relative error. The last axis holds one of its vectors."""
    errors, sizes = (np.hypot.reduce(each, axis=-1, initial=0).ravel() for each in (found - exact, exact))
    ratios = np.sort(errors / np.where(sizes > 0, sizes, np.where(errors > 0, errors, 1)))
    if len(ratios) == 0:
        ratios = np.zeros(1)
    shares = {"median": 0.5, "percentile_99": 0.99, "largest": 1}
    quantiles = {name: float(ratios[math.ceil(share * len(ratios)) - 1]) for name, share in shares.items()}
    return {"rms": math.hypot(*ratios) / math.sqrt(len(ratios)), **quantiles}


class DirectCheck:
    """Across ranks, each takes its share of the targets."""

    def __init__(self, runtime: Runtime, kernel: Kernel, settings: Mapping[str, Any], count: int) -> None:
        if not isinstance(count, int | np.integer) or count < 0:
            raise _core.InputError(f"check is {count!r}, but must be a number of targets")
        self._runtime, self._kernel, self._settings, self._count = runtime, kernel, settings, int(count)
        self._plan: _core.Plan | None = None
        self._points: Points | None = None
        self._lengths = "attributes" if kernel._attribute else "softening"
        self._has_warned = False
        self.report: dict[str, Any] = {"error": None}

    @property
    def is_wanted(self) -> bool:
        return self._count > 0

    def _of_all_ranks(self, own: Any) -> list[Any]:
        return [own] if self._runtime._comm is None else self._runtime._comm.allgather(own)

    def place(self, points: Points) -> None:
        sources, targets, softening, active, exclusions, box, attributes = points
        if max(self._of_all_ranks(self._count)) == 0:
            return
        if self._points is not None and len(self._points.sources) == len(sources):
            softening = self._points.softening if softening is None else softening
            attributes = self._points.attributes if attributes is None else attributes
        if self._points is not None and not any(self._of_all_ranks(exclusions is not None)):
            exclusions = self._points.exclusions
        same = targets is sources and active is None
        self._points = copy.deepcopy(
            Points(sources, None if same else targets, softening, active, exclusions, None, attributes)
        )
        # The library takes targets that copy the sources on every rank for the sources.
        copies = active is None and (targets is None or np.array_equal(targets, sources))
        if all(self._of_all_ranks(copies)) or (active is None and targets is None):
            active, targets = np.arange(len(sources)), None
        active = np.empty(0, np.int64) if active is None else active
        targets = sources[:0] if targets is None else targets
        own = len(active) + len(targets)
        wanted, all_targets = np.array(self._of_all_ranks((self._count, own))).T
        count = min(own, math.ceil(wanted.max() * own / max(all_targets.sum(), 1)))
        self._rows = np.sort(np.random.default_rng(0).choice(own, count, replace=False))
        of_sources = self._rows < len(active)
        sampled_targets = targets[self._rows[~of_sources] - len(active)]
        sample = Points(
            sources, sampled_targets, softening, active[self._rows[of_sources]], exclusions, box, attributes
        )
        direct = {name: value for name, value in self._settings.items() if name in OF_THE_SUM}
        direct.update(method="direct", verify="never")
        with in_library():
            if self._plan is None:
                self._plan = _core.Plan(self._runtime._core, direct, sample, self._kernel._sampler)
            else:
                self._plan.move(sample)
            _core.take_warnings()  # the plan that is being checked has given them

    def retarget(self, points: Points) -> None:
        if self._points is not None:
            self.place(self._points._replace(targets=points.targets, active=points.active))

    def source_arrays(self) -> list[Array]:
        """What must go to the owners with the sources."""
        if self._points is None:
            return []
        sources = self._points.sources
        lengths = getattr(self._points, self._lengths)
        first = sum(self._of_all_ranks(len(sources))[: self._runtime.rank])
        return [sources, np.zeros(len(sources)) if lengths is None else lengths, first + np.arange(len(sources))]

    def follow(self, arrays: list[Array]) -> None:
        """Takes those arrays back."""
        if self._points is not None:
            has_lengths = any(self._of_all_ranks(getattr(self._points, self._lengths) is not None))
            lengths: dict[str, Any] = {self._lengths: arrays[1] if has_lengths else None}
            points = self._points._replace(sources=arrays[0], **lengths)
            new_rows = np.argsort(np.concatenate(self._of_all_ranks(arrays[2])))
            if points.exclusions is not None:
                pairs = points.exclusions.view(EXCLUSION)
                pairs["first"], pairs["second"] = new_rows[pairs["first"]], new_rows[pairs["second"]]
            self.place(points)

    def _parts(self) -> tuple[Any, Any]:
        """For each column of a vector's values: its order of derivatives, and whether it is of the pressure or of H."""
        counts = entries(self._kernel, int(self._settings["gradient"]) + int(self._settings["hessian"]))
        components = components_of(self._kernel)
        fields = np.concatenate([np.repeat(np.arange(components), count) for count in counts])
        added = fields >= math.prod(self._kernel.density_shape) * (2 if self._kernel.is_complex else 1)
        return np.repeat(np.arange(len(counts)), components * np.array(counts)), added

    def run(self, densities: Doubles, values: Doubles) -> None:
        if self._plan is None:
            return
        exact = np.empty_like(values[self._rows])
        with in_library():
            self._plan.evaluate(densities, exact)
        order, pressure = self._parts()
        shape = (-1, int(self._settings.get("vectors", 1)), len(order))
        found, exact = (np.concatenate(self._of_all_ranks(each.reshape(shape))) for each in (values[self._rows], exact))

        def error_in(columns: Any) -> float:
            errors = [0.0]
            for part in (columns & pressure, columns & ~pressure):
                for vector in range(shape[1]):
                    expected = exact[:, vector, part].ravel()
                    difference = math.hypot(*(found[:, vector, part].ravel() - expected))
                    errors.append(difference and difference / (math.hypot(*expected) or difference))
            return max(errors)

        check: dict[str, Any] = {"targets": len(exact), "target_errors": {}}
        error = 0.0
        for number, name in enumerate(ORDERS[: order.max() + 1]):
            check[f"{name}_error"] = error_in(order == number)
            error = max(error, check[f"{name}_error"])
            columns = (order == number) & ~pressure
            check["target_errors"][name] = distribution_of(found[..., columns], exact[..., columns])
        self.report = {"error": error, "check": check}
        if error > float(self._settings["tolerance"]) and not self._settings.get("order") and not self._has_warned:
            self._has_warned = True
            warn(f"the error at {len(exact)} checked targets is {error:.1e}, over the tolerance")
