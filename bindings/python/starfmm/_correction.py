"""From a SciPy matrix to the correction that the library takes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Doubles, numbers, to_rows
from ._core import InputError
from ._kernels import Kernel


def real_rows(
    kernel: Kernel, of_sources: tuple[int, ...], of_targets: tuple[int, ...], has_dipoles: bool, matrix: Any
) -> tuple[NDArray[np.int64], NDArray[np.int64], Doubles]:
    """The compressed rows of the matrix between the library's doubles."""
    if matrix is None:
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    if not hasattr(matrix, "tocsr"):
        raise InputError(f"the correction is a {type(matrix).__name__}, but must be a matrix of scipy.sparse")
    count = math.prod(of_sources)
    shape = (math.prod(of_targets), count * (1 + kernel.dimensions * has_dipoles))
    if matrix.shape != shape:
        raise InputError(f"the correction has shape {matrix.shape}, but must have {shape}")
    rows = matrix.tocsr()
    rows = rows.astype(numbers(rows.data, "correction's entries", kernel.is_complex).dtype)
    # Each density is given its own number, to see where it goes.
    marks = np.arange(shape[1]) * 1.0
    if kernel.is_complex:
        from scipy.sparse import kron

        rows = (kron(rows.real, np.eye(2)) + kron(rows.imag, np.array([[0, -1], [1, 0]]))).tocsr()
        marks = np.arange(2.0 * shape[1]).view(np.complex128)
    dipoles = marks[count:].reshape(*of_sources, kernel.dimensions) if has_dipoles else None
    places = np.argsort(to_rows(kernel, marks[:count], dipoles), axis=None)
    return rows.indptr.astype(np.int64), places[rows.indices].astype(np.int64), np.ascontiguousarray(rows.data, float)
