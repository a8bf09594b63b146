"""The kernels. In every formula r = target - source. Pairs at r = 0 count only where the kernel is finite."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError

Sampler = Callable[[bytes], NDArray[np.float64]]


class Kernel:
    """The base of those below."""

    name: ClassVar[str]
    dimensions: int = 3
    is_complex: ClassVar[bool] = False
    density_shape: ClassVar[tuple[int, ...]] = ()
    # The parameter that may be an array, with a number for each source.
    _attribute: ClassVar[str | None] = None

    @property
    def value_shape(self) -> tuple[int, ...]:
        return self.density_shape

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _attributes(self) -> Any:
        given = getattr(self, self._attribute) if self._attribute else None
        return given if np.ndim(given) > 0 else None

    @cached_property
    def _sampler(self) -> Sampler | Literal[False]:
        return False


@dataclass(frozen=True)
class Laplace(Kernel):
    """q / (4 pi r). A dipole d adds d.r / (4 pi r^3)."""

    name = "laplace"


@dataclass(frozen=True)
class Laplace2d(Kernel):
    """-q log(r) / (2 pi), in the plane. A dipole d adds d.r / (2 pi r^2)."""

    name = "laplace2d"
    dimensions = 2


@dataclass(frozen=True)
class Yukawa(Kernel):
    """q exp(-screening r) / (4 pi r)."""

    name = "yukawa"
    screening: float

    def _parameters(self) -> dict[str, Any]:
        return {"lambda": self.screening}


@dataclass(frozen=True)
class Helmholtz(Kernel):
    """q exp(i wavenumber r) / (4 pi r), with complex densities and values."""

    name = "helmholtz"
    is_complex = True
    wavenumber: complex

    def _parameters(self) -> dict[str, Any]:
        return {"wavenumber": complex(self.wavenumber).real, "wavenumber_imag": complex(self.wavenumber).imag}


@dataclass(frozen=True)
class Helmholtz2d(Helmholtz):
    """q (i / 4) H0(wavenumber r), in the plane."""

    name = "helmholtz2d"
    dimensions = 2


@dataclass(frozen=True)
class Maxwell(Helmholtz):
    """The electric field E = (I + grad grad / wavenumber^2) G J of complex currents J, for the Helmholtz kernel G.

    With `magnetic`, three more values are H = curl E / (i wavenumber).
    """

    name = "maxwell"
    density_shape = (3,)
    magnetic: bool = False

    @property
    def value_shape(self) -> tuple[int, ...]:
        return (6 if self.magnetic else 3,)

    def _parameters(self) -> dict[str, Any]:
        return {**super()._parameters(), "magnetic": self.magnetic}


@dataclass(frozen=True)
class Stokes(Kernel):
    """(f / r + (f.r) r / r^3) / (8 pi viscosity), and as a fourth value the pressure. Its dipoles are stresslets.

    With a `blob` E it is regularised: (f (r^2 + 2 E^2) + (f.r) r) / (8 pi viscosity (r^2 + E^2)^1.5).
    """

    name = "stokes"
    density_shape = (3,)
    viscosity: float = 1
    pressure: bool = False
    blob: float = 0

    @property
    def value_shape(self) -> tuple[int, ...]:
        return (4 if self.pressure else 3,)

    def _parameters(self) -> dict[str, Any]:
        return {"viscosity": self.viscosity, "pressure": self.pressure, "blob": self.blob}


@dataclass(frozen=True)
class BiotSavart(Kernel):
    """(w x r) / (4 pi r^3). With a `blob` E, (w x r) (r^2 + 2.5 E^2) / (4 pi (r^2 + E^2)^2.5).

    E is one core, or one for each source.
    """

    name = "biot-savart"
    density_shape = (3,)
    _attribute = "blob"
    blob: ArrayLike = 0

    def _parameters(self) -> dict[str, Any]:
        return {"blob": None if np.ndim(self.blob) else self.blob}


@dataclass(frozen=True)
class Rpy(Kernel):
    """The Rotne-Prager-Yamakawa mobility, from the forces on spheres to their velocities.

    `radius` is that of all spheres, or one for each source. In that case a separate target is a point.
    """

    name = "rpy"
    density_shape = (3,)
    _attribute = "radius"
    radius: ArrayLike
    viscosity: float = 1

    def _parameters(self) -> dict[str, Any]:
        return {"radius": None if np.ndim(self.radius) else self.radius, "viscosity": self.viscosity}


@dataclass(frozen=True)
class Radial(Kernel):
    """The base of the functions of the distance. Points with two coordinates put them in the plane."""

    dimensions: int = field(default=3, kw_only=True)

    def _parameters(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


@dataclass(frozen=True)
class Linear(Radial):
    """q r."""

    name = "linear"


@dataclass(frozen=True)
class Cubic(Radial):
    """q r^3."""

    name = "cubic"


@dataclass(frozen=True)
class ThinPlate(Radial):
    """q r^2 log r."""

    name = "thin-plate"


@dataclass(frozen=True)
class Multiquadric(Radial):
    """q sqrt(1 + s^2), for s = r / length."""

    name = "multiquadric"
    length: float


@dataclass(frozen=True)
class Gaussian(Radial):
    """q exp(-s^2), for s = r / length."""

    name = "gaussian"
    length: float


@dataclass(frozen=True)
class Matern32(Radial):
    """q (1 + sqrt(3) s) exp(-sqrt(3) s), for s = r / length."""

    name = "matern32"
    length: float


@dataclass(frozen=True)
class RadialFormula(Radial):
    """q times an expression in r, such as "exp(-r/0.3)*(1+r/0.3)". It is parsed, and never run as Python."""

    name = "formula"
    formula: str


@dataclass(frozen=True)
class RadialFunction(Radial):
    """q times a function that takes an array of distances, and is smooth for r > 0.

    A plan samples it when it takes points, and never in an evaluation.
    """

    name = "formula"
    function: Callable[[NDArray[np.float64]], ArrayLike]

    def _parameters(self) -> dict[str, Any]:
        return {"dimensions": self.dimensions}

    @cached_property
    def _sampler(self) -> Sampler:
        function = self.function

        def sample(given: bytes) -> NDArray[np.float64]:
            distances = np.frombuffer(given).copy()
            with np.errstate(all="ignore"):  # it is asked for r = 0 too
                values = np.asarray(function(distances))
            if values.dtype.kind not in "biuf" or (values.dtype.kind == "f" and values.dtype.itemsize < 8):
                raise InputError(f"the kernel's function returns {values.dtype}, but must return real doubles")
            if values.shape not in ((), distances.shape):
                raise InputError(
                    f"the kernel's function returns shape {values.shape} for distances of {distances.shape}"
                )
            return np.ascontiguousarray(np.broadcast_to(values, distances.shape), np.float64)

        return sample


KernelLike = Kernel | str | Callable[[NDArray[np.float64]], ArrayLike]
BY_NAME: tuple[Any, ...] = (Laplace, Laplace2d, Stokes, BiotSavart, Rpy, Linear, Cubic, ThinPlate)
BY_NAME += (Multiquadric, Gaussian, Matern32, Helmholtz, Helmholtz2d, Maxwell, RadialFormula)
PARAMETERS = {each.name for kind in BY_NAME for each in fields(kind)}


def kernel_of(given: KernelLike, options: dict[str, Any] | None = None, points: ArrayLike = ()) -> Kernel:
    """A name takes its parameters out of the options."""
    if isinstance(given, str):
        options = {} if options is None else options
        kernel = kernel_named(given, {name: options.pop(name) for name in PARAMETERS & options.keys()})
    elif isinstance(given, Kernel):
        kernel = given
    elif callable(given) and not isinstance(given, type):
        kernel = RadialFunction(given)
    else:
        raise InputError(
            f"the kernel is {given!r}, but must be a name, a function, or an object such as starfmm.Yukawa(2.0)"
        )
    return replace(kernel, dimensions=2) if isinstance(kernel, Radial) and np.shape(points)[1:] == (2,) else kernel


def kernel_named(name: str, parameters: dict[str, Any]) -> Kernel:
    parameters = {key: value for key, value in parameters.items() if value is not None}
    wanted = "formula" if name == "laplace" and "formula" in parameters else name.replace("_", "-")
    for kind in BY_NAME:
        if wanted != kind.name:
            continue
        for key in parameters.keys() - {each.name for each in fields(kind)}:
            raise InputError(f"{key!r} is a parameter of a kernel, but not of {wanted!r}")
        needed = {"length", "radius", "formula", "wavenumber"} & {each.name for each in fields(kind)}
        for key in needed - parameters.keys():
            raise InputError(f"the kernel {wanted!r} needs {key}=, beside its name or in starfmm.{kind.__name__}()")
        kernel: Kernel = kind(**parameters)
        return kernel
    raise InputError(
        f"the kernel is {name!r}, but must be {', '.join(repr(kind.name) for kind in BY_NAME[:-1])}, "
        "a function of r, or an object such as starfmm.Yukawa(2.0) or starfmm.Helmholtz(5.0)"
    )
