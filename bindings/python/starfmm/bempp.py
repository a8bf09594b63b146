"""Makes starfmm the FMM of bempp-cl 0.4.

>>> starfmm.bempp.install(tolerance=1e-6)
>>> operator = bempp_cl.api.operators.boundary.laplace.single_layer(space, space, space, assembler="fmm")
"""

import importlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array
from ._kernels import Helmholtz, Kernel, Laplace, Yukawa
from ._plan import Plan

__all__ = ["install"]


def install(tolerance: float = 1e-6, **options: Any) -> None:
    """From now on, bempp-cl's operators with assembler="fmm" sum through a Plan with these options."""
    api, assembler, interfaces, assemblers = (
        importlib.import_module(f"bempp_cl.api{name}")
        for name in ("", ".assembly.assembler", ".fmm.exafmm", ".fmm.fmm_assembler")
    )
    # Its own class maps a grid to points, and makes the matrix of the pairs that it integrates itself.
    original: Any = getattr(interfaces.ExafmmInterface, "original", interfaces.ExafmmInterface)

    def create(
        self: Any,
        source_points: ArrayLike,
        target_points: ArrayLike,
        mode: str,
        wavenumber: Any = None,
        *_: Any,
        singular_correction: Any = None,
        **__: Any,
    ) -> None:
        kernel: Kernel = (
            Laplace() if mode == "laplace" else Helmholtz(wavenumber) if mode == "helmholtz" else Yukawa(wavenumber)
        )
        self._source_points, self._target_points, self._correction = source_points, target_points, singular_correction
        self._plan = Plan(source_points, target_points, kernel=kernel, gradient=True, tolerance=tolerance, **options)

    def evaluate(self: Any, densities: ArrayLike, apply_singular_correction: bool = True) -> Array:
        rows = np.column_stack(self._plan(densities))
        if apply_singular_correction and self._correction is not None:
            rows -= (self._correction @ densities).reshape(rows.shape)
        return rows

    members = {"__init__": create, "evaluate": evaluate, "original": original}
    vars(interfaces)["ExafmmInterface"] = type("StarfmmInterface", (original,), members)
    for module in (api, assembler):
        vars(module)["check_for_fmm"] = lambda: True
    assemblers.clear_fmm_cache()
