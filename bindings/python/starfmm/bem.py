"""Boundary-element solves on a mesh of triangles: vertices of shape (n, 3), and triangles of shape (m, 3).

Each orients the mesh itself, and finds a constant density on each triangle. The `tolerance`, by default 1e-6, is that
of the products and of the residual; the mesh sets the error of the answer. Other options are those of a Plan.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Array, mesh_of, numbers, points_of
from ._calls import in_library
from ._runtime import Option, Runtime, named

__all__ = ["Solution", "capacitance", "drag", "orient", "scatter"]


class Solution(NamedTuple):
    total: Any
    """The capacitance matrix, the drag matrix, or the cross-section."""
    density: Array
    """On each triangle."""
    field: Array
    """At each target."""
    report: dict[str, Any]


def orient(vertices: ArrayLike, triangles: ArrayLike) -> NDArray[np.int32]:
    """The triangles, turned so that their normals point out of the solid. It names what is wrong with a bad mesh."""
    mesh = mesh_of(vertices, triangles)
    with in_library():
        return np.frombuffer(_core.oriented(mesh), np.int32).reshape(-1, 3).copy()


def _solve(
    vertices: ArrayLike,
    triangles: ArrayLike,
    targets: ArrayLike,
    runtime: Runtime | None,
    options: dict[str, Any],
    direction: ArrayLike | None = None,
) -> Solution:
    runtime = Runtime._or_shared(runtime)
    with runtime._together():
        mesh, places, settings = mesh_of(vertices, triangles), points_of(targets, "targets", 3), named(options)
        if direction is not None:
            settings["direction"] = numbers(direction, "direction's components").reshape(-1).tolist()
    with in_library():
        *arrays, report = _core.solve_bem(runtime._core, settings, mesh, places)
    totals, densities, field = (np.frombuffer(each).copy() for each in arrays)
    columns = len(densities) // len(mesh[1])
    return Solution(
        totals.reshape(math.isqrt(len(totals)), -1), densities.reshape(-1, columns), field.reshape(-1, columns), report
    )


def capacitance(
    vertices: ArrayLike,
    triangles: ArrayLike,
    targets: ArrayLike = (),
    *,
    runtime: Runtime | None = None,
    **options: Option,
) -> Solution:
    """Each connected part is a conductor, in the order of their first triangles.

    `total[i, j]` is the charge on i while j is at unit potential and the others at 0, over 4 pi. `density` and `field`,
    the potential, have a column for each j.
    """
    return _solve(vertices, triangles, targets, runtime, {**options, "problem": "capacitance"})


def drag(
    vertices: ArrayLike,
    triangles: ArrayLike,
    targets: ArrayLike = (),
    *,
    viscosity: float = 1,
    runtime: Runtime | None = None,
    **options: Option,
) -> Solution:
    """`total` takes the velocity of the whole mesh to the force that moves it through Stokes flow.

    `density[:, j]` is that force per area for a unit velocity along axis j, and `field[:, j]` the fluid's velocity.
    """
    found = _solve(vertices, triangles, targets, runtime, {**options, "problem": "drag", "viscosity": viscosity})
    return found._replace(density=found.density.reshape(-1, 3, 3), field=found.field.reshape(-1, 3, 3))


def scatter(
    vertices: ArrayLike,
    triangles: ArrayLike,
    targets: ArrayLike = (),
    *,
    wavenumber: float,
    direction: ArrayLike = (0, 0, 1),
    hard: bool = False,
    runtime: Runtime | None = None,
    **options: Option,
) -> Solution:
    """The wave exp(i wavenumber direction.x) meets closed bodies that are sound-soft, or with `hard` sound-hard.

    `total` is the scattering cross-section. `field` is the total field, which has no meaning inside a body.
    """
    options.update(problem="scatter", wavenumber=wavenumber, hard=hard)
    found = _solve(vertices, triangles, targets, runtime, options, direction)
    density, field = (each.view(np.complex128)[:, 0] for each in (found.density, found.field))
    return Solution(found.total.item(), density, field, found.report)
