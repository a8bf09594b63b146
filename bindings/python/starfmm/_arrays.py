"""Between NumPy's shapes and the library's rows of doubles.

A row has one group for each density vector. A group is the components, and then the coordinates of a dipole or a
gradient for each of them, and then the entries of each one's Hessian. A complex number is two components.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError
from ._kernels import Kernel

Array = NDArray[Any]
Doubles = NDArray[np.float64]
Result = Any  # an array of values, or a tuple of it and its derivatives


def numbers(given: ArrayLike, what: str, is_complex: bool = False) -> Array:
    """Contiguous and in double precision. An array that is so already is not copied."""
    if isinstance(given, np.ma.MaskedArray) and given.mask.any():
        raise InputError(f"the {what} have masked entries")
    array = np.asarray(given)
    if array.dtype.kind not in ("biufc" if is_complex else "biuf"):
        raise InputError(f"the {what} have type {array.dtype}, but must be {'' if is_complex else 'real '}numbers")
    return np.require(array, np.complex128 if is_complex else np.float64, ["C", "A"])


def shaped(array: Array, shape: tuple[int, ...], what: str) -> Array:
    if array.shape != shape:
        raise InputError(f"the {what} have shape {array.shape}, but must have {shape}")
    return array


def points_of(given: ArrayLike, what: str, dimensions: int) -> Doubles:
    points = numbers(given, what)
    if points.shape == (0,):
        return points.reshape(0, dimensions)
    if points.ndim != 2 or points.shape[1] != dimensions:
        hint = "; transpose them" if points.ndim == 2 and len(points) == dimensions else ""
        hint = hint or (
            "; in the plane, use kernel='laplace2d' or a radial function" if points.shape[1:] == (2,) else ""
        )
        raise InputError(f"the {what} have shape {points.shape}, but must have (n, {dimensions}){hint}")
    return points


def mesh_of(vertices: ArrayLike, triangles: ArrayLike) -> tuple[Doubles, NDArray[np.int32]]:
    corners = numbers(triangles, "triangles")
    if corners.shape[1:] != (3,) or not np.all((corners == np.floor(corners)) & (np.abs(corners) < 2**31)):
        raise InputError(f"the triangles have shape {corners.shape}, but must be whole numbers of shape (m, 3)")
    return points_of(vertices, "vertices", 3), corners.astype(np.int32)


class Points(NamedTuple):
    """As the library takes them."""

    sources: Doubles
    targets: Doubles | None = None
    softening: Doubles | None = None
    active: NDArray[np.int64] | None = None
    exclusions: NDArray[np.uint8] | None = None
    box: Doubles | None = None
    attributes: Doubles | None = None


EXCLUSION = np.dtype([("first", np.int64), ("second", np.int64), ("scale", np.float64)])


def exclusion_bytes(given: ArrayLike) -> NDArray[np.uint8]:
    """From rows of i, j and a scale, or of i and j for a scale of 0."""
    rows = numbers(given, "exclusions")
    rows = rows.reshape(0, 2) if rows.shape == (0,) else rows
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise InputError(f"the exclusions have shape {rows.shape}, but must be rows of i, j and a scale")
    ends = rows[:, :2]
    if not np.all((ends == np.floor(ends)) & (np.abs(ends) < 2**53)):
        raise InputError("the first two columns of the exclusions must be whole numbers: rows of the sources")
    pairs = np.zeros(len(rows), EXCLUSION)
    for name, column in zip(("first", "second", "scale"), rows.T, strict=False):
        pairs[name] = column
    return pairs.view(np.uint8)


def box_numbers(given: ArrayLike) -> Doubles:
    box = numbers(given, "sides of the box")
    if box.shape not in ((), (1,), (3,), (9,), (3, 3)):
        raise InputError(f"the box has shape {box.shape}, but must be one side, three sides, or three vectors as rows")
    return box.reshape(-1)


def active_rows(given: ArrayLike, sources: int) -> NDArray[np.int64]:
    """From rows of the sources, a mask of them, or True for all."""
    array = np.asarray(given)
    if array.dtype.kind == "b":
        mask = np.full(sources, array) if array.ndim == 0 else shaped(array, (sources,), "flags of the active sources")
        return np.flatnonzero(mask).astype(np.int64)
    if array.ndim != 1 or (array.dtype.kind not in "iu" and array.size > 0):
        raise InputError("active must be a list of the sources' rows, a mask of them, or True")
    return np.ascontiguousarray(array, np.int64)


def source_rows(given: ArrayLike, sources: int) -> Array:
    """Contiguous, and of any type whose bytes mean the same in another process."""
    array = np.asarray(given)
    if array.dtype.hasobject or array.dtype.itemsize == 0 or isinstance(given, np.ma.MaskedArray):
        raise InputError(
            f"only plain arrays can be sent to the owners, and not {type(given).__name__} of {array.dtype}"
        )
    if array.shape[:1] != (sources,):
        raise InputError(f"an array has shape {array.shape}, but must have a row for each of {sources} sources")
    return np.ascontiguousarray(array)


def to_rows(kernel: Kernel, densities: Array, dipoles: Array | None) -> Doubles:
    components = math.prod(kernel.density_shape) * (2 if kernel.is_complex else 1)
    rows = densities.reshape(-1).view(np.float64).reshape(-1, components)
    if dipoles is None:
        return rows
    parts = np.stack([dipoles.real, dipoles.imag], axis=-2) if kernel.is_complex else dipoles
    return np.hstack([rows, parts.reshape(-1, components * kernel.dimensions)])


def entries(kernel: Kernel, derivatives: int) -> list[int]:
    """The columns that a component has for each order of derivatives, up to the highest."""
    return [math.comb(kernel.dimensions + order - 1, order) for order in range(derivatives + 1)]


def components_of(kernel: Kernel) -> int:
    return math.prod(kernel.value_shape) * (2 if kernel.is_complex else 1)


def empty_rows(kernel: Kernel, leading: tuple[int, ...], derivatives: int) -> Doubles:
    return np.empty((*leading, components_of(kernel) * sum(entries(kernel, derivatives))))


def from_rows(kernel: Kernel, rows: Doubles, derivatives: int) -> Result:
    shape = (*rows.shape[:-1], *kernel.value_shape)
    if derivatives == 0:
        return (rows.view(np.complex128) if kernel.is_complex else rows).reshape(shape)
    parts, first = [], 0
    for order, count in enumerate(entries(kernel, derivatives)):
        part: Array = rows[..., first : first + count * components_of(kernel)]
        first += part.shape[-1]
        if kernel.is_complex:
            part = part[..., :count] + 1j * part[..., count:]
        parts.append(part.reshape(shape if order == 0 else (*shape, count)))
    return tuple(parts)
