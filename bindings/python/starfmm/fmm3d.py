"""The functions of fmm3dpy 2.1, with its arguments, shapes and scaling.

>>> from starfmm import fmm3d as fmm3dpy

Points and vectors have their coordinates first, as in (3, n). With `nd` above 1, densities and results have a first
axis of that length. Pairs no farther apart than 2^-51 of the points' width contribute nothing. `eps` is the tolerance,
kept within the range that the kernel has.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, numbers, points_of, shaped
from ._core import InputError
from ._kernels import BiotSavart, Helmholtz, Kernel, Laplace, Stokes
from ._plan import evaluate

__all__ = ["Output", "emfmm3d", "hfmm3d", "lfmm3d", "stfmm3d"]


@dataclass
class Output:
    """What was not asked for is None."""

    pot: Any = None
    grad: Any = None
    hess: Any = None
    pre: Any = None
    pottarg: Any = None
    gradtarg: Any = None
    hesstarg: Any = None
    pretarg: Any = None
    E: Any = None
    curlE: Any = None
    divE: Any = None
    ier: int = 0


class _Sums:
    """The points of one call. Within it, arrays have the points first and the density vectors second."""

    def __init__(self, eps: float, sources: ArrayLike, targets: ArrayLike | None, nd: int) -> None:
        def rows(given: ArrayLike, name: str) -> Array:
            if np.shape(given)[:1] != (3,):
                raise InputError(f"the {name} have shape {np.shape(given)}, but must have (3, n)")
            return points_of(np.reshape(given, (3, -1)).T, name, 3)

        if not eps > 0:
            raise InputError(f"eps is {eps!r}, but must be positive")
        self.eps, self.nd, self.sources = eps, nd, rows(sources, "sources")
        self.targets = None if targets is None else rows(targets, "targets")
        both = self.sources if self.targets is None else np.vstack([self.sources, self.targets])
        self.closest = 2.0**-51 * float(np.ptp(both, axis=0).max()) if len(both) else 0

    def take(self, given: ArrayLike | None, name: str, *shape: int, is_complex: bool = False) -> Array:
        """Zeros if it is not given."""
        full = (self.nd, *shape, len(self.sources))
        array = numbers(np.zeros(full) if given is None else given, name, is_complex)
        if [size for size in array.shape if size != 1] == [size for size in full if size != 1]:
            array = array.reshape(full)
        return np.moveaxis(shaped(array, full, name), -1, 0)

    def at(self, of_targets: bool, kernel: Kernel, densities: Array, dipoles: Array | None, order: int) -> list[Array]:
        """The values, and their derivatives up to the order."""
        floors = [1e-12, 1e-11, 1e-9] if isinstance(kernel, Laplace | Helmholtz) else [1e-10, 1e-9]
        result = evaluate(
            self.sources,
            densities,
            self.targets if of_targets else None,
            kernel=kernel,
            dipoles=dipoles,
            tolerance=min(max(self.eps, floors[order]), 1e-2),
            gradient=order > 0,
            hessian=order > 1,
            min_distance=self.closest if np.isfinite(self.closest) else 0,
        )
        return list(result) if order > 0 else [result]

    def wanted(self, at_sources: int, at_targets: int, most: int) -> list[tuple[str, int]]:
        for flag in (at_sources, at_targets):
            if flag not in range(most + 1):
                raise InputError(f"a flag for the results is {flag!r}, but must be 0 to {most}")
        flags = [("", at_sources), ("targ", 0 if self.targets is None else at_targets)]
        return [(suffix, flag) for suffix, flag in flags if flag > 0]


def _points_last(array: Array) -> Array:
    return np.moveaxis(array, 0, -1)


def _scalar(
    sums: _Sums, kernel: Kernel, charges: ArrayLike | None, dipvec: ArrayLike | None, wanted: list[tuple[str, int]]
) -> Output:
    out = Output()
    densities = sums.take(charges, "charges", is_complex=kernel.is_complex)
    dipoles = None if dipvec is None else sums.take(dipvec, "dipole vectors", 3, is_complex=kernel.is_complex)
    for suffix, flag in wanted:
        for name, part in zip(
            ("pot", "grad", "hess"), sums.at(suffix != "", kernel, densities, dipoles, flag - 1), strict=False
        ):
            setattr(out, name + suffix, _points_last(part)[0] if sums.nd == 1 else _points_last(part))
    return out


def lfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Laplace sums. At the sources and the targets, `pg` and `pgt` ask for 1: potentials, 2: gradients, 3: Hessians."""
    sums = _Sums(eps, sources, targets, nd)
    return _scalar(sums, Laplace(), charges, dipvec, sums.wanted(pg, pgt, 3))


def hfmm3d(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Helmholtz sums, as `lfmm3d` but without Hessians."""
    sums = _Sums(eps, sources, targets, nd)
    return _scalar(sums, Helmholtz(zk), charges, dipvec, sums.wanted(pg, pgt, 2))


def stfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    stoklet: ArrayLike | None = None,
    strslet: ArrayLike | None = None,
    strsvec: ArrayLike | None = None,
    rotlet: ArrayLike | None = None,
    rotvec: ArrayLike | None = None,
    doublet: ArrayLike | None = None,
    doubvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    ifppreg: int = 0,
    ifppregtarg: int = 0,
    nd: int = 1,
) -> Output:
    """Stokes sums. The flags ask for 1: velocities, 2: pressures too, 3: the velocities' gradients too.

    The results keep their first axis when `nd` is 1. A gradient has the axis before the velocity's component.
    """
    sums, out = _Sums(eps, sources, targets, nd), Output()

    def pair(strengths: ArrayLike | None, vectors: ArrayLike | None, name: str) -> Array:
        if (strengths is None) != (vectors is None):
            raise InputError(f"a {name} needs both its strengths and its vectors")
        first, second = sums.take(strengths, f"{name}s", 3), sums.take(vectors, f"{name}s' vectors", 3)
        return np.asarray(first[..., None] * second[..., None, :])

    # A doublet is a rotlet, and a stresslet without its trace.
    doublets = pair(doublet, doubvec, "doublet")
    stresslets = (
        pair(strslet, strsvec, "stresslet") + doublets - np.einsum("...ii", doublets)[..., None, None] * np.eye(3) / 3
    )
    turns = pair(rotlet, rotvec, "rotlet") + doublets
    torques = turns[..., [2, 0, 1], [1, 2, 0]] - turns[..., [1, 2, 0], [2, 0, 1]]
    forces = sums.take(stoklet, "Stokeslets", 3)
    for suffix, flag in sums.wanted(ifppreg, ifppregtarg, 3):
        parts = sums.at(
            suffix != "", Stokes(pressure=flag > 1), forces, stresslets if stresslets.any() else None, flag // 3
        )
        if torques.any():
            for part, rotation in zip(
                parts, sums.at(suffix != "", BiotSavart(), torques, None, flag // 3), strict=True
            ):
                part[:, :, :3] += rotation
        setattr(out, "pot" + suffix, _points_last(parts[0][..., :3]))
        if flag > 1:
            setattr(out, "pre" + suffix, _points_last(parts[0][..., 3]))
        if flag > 2:
            setattr(out, "grad" + suffix, _points_last(np.swapaxes(parts[1][:, :, :3], -1, -2)))
    return out


def emfmm3d(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    h_current: ArrayLike | None = None,
    e_current: ArrayLike | None = None,
    e_charge: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    ifE: int = 0,
    ifcurlE: int = 0,
    ifdivE: int = 0,
    nd: int = 1,
) -> Output:
    """E = curl S[h_current] + S[e_current] + grad S[e_charge] at the targets, for the Helmholtz sum S.

    The results keep their first axis when `nd` is 1.
    """
    sums, out = _Sums(eps, sources, targets, nd), Output()
    if targets is None or not (ifE or ifcurlE or ifdivE):
        return out
    magnetic = sums.take(h_current, "magnetic currents", 3, is_complex=True)
    electric = sums.take(e_current, "electric currents", 3, is_complex=True)
    charges = sums.take(e_charge, "charges", is_complex=True)
    # Each component of E is one sum, whose dipoles give the curl and the gradient. The divergence is a fourth, since
    # the largest parts of the others' gradients cancel in it.
    densities = np.concatenate([electric, -(zk**2) * charges[..., None]], axis=-1)
    of_fields = np.cross(np.eye(3), magnetic[..., None, :]) - charges[..., None, None] * np.eye(3)
    dipoles = np.concatenate([of_fields, -electric[..., None, :]], axis=-2)
    chosen = [0, 1, 2] * bool(ifE or ifcurlE) + [3] * bool(ifdivE)
    densities, dipoles = densities[:, :, chosen], dipoles[:, :, chosen]
    shape = (len(densities), nd * len(chosen))
    parts = sums.at(
        True,
        Helmholtz(zk),
        densities.reshape(shape),
        dipoles.reshape(*shape, 3) if dipoles.any() else None,
        int(bool(ifcurlE)),
    )
    values = parts[0].reshape(-1, nd, len(chosen))
    if ifE:
        out.E = _points_last(values[..., :3])
    if ifcurlE:
        slopes = parts[1].reshape(-1, nd, len(chosen), 3)
        out.curlE = _points_last(slopes[..., [2, 0, 1], [1, 2, 0]] - slopes[..., [1, 2, 0], [2, 0, 1]])
    if ifdivE:
        out.divE = _points_last(values[..., -1])
    return out
