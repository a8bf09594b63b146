"""Seeded random problems of the kinds on which an FMM misses its tolerance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import starfmm

Array = NDArray[Any]


def on_sphere(random: Generator, count: int) -> Array:
    points = random.normal(size=(count, 3))
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def grid(count: int, dimensions: int) -> Array:
    side = np.linspace(0, 1, round(count ** (1 / dimensions)))
    points = np.stack(np.meshgrid(*[side] * dimensions), axis=-1).reshape(-1, dimensions)
    return np.pad(points, ((0, 0), (0, 3 - dimensions)))


def curve(random: Generator, count: int) -> Array:
    """A ring, a helix or a line, with even spacing."""
    angle = np.arange(count) * 2 * np.pi / count
    turns, rise = [(1, 0), (5, 0.2), (0, 0.2)][random.integers(3)]
    return np.stack([rise * angle + 0.5 * np.cos(turns * angle), 0.5 * np.sin(turns * angle), rise * angle], axis=1)


def plates(random: Generator, count: int) -> Array:
    plate = grid(count // 2, 2)
    return np.concatenate([plate, plate + np.array([0, 0, 10 ** random.uniform(-2, 2)])])


def molecules(random: Generator, count: int) -> Array:
    """Three sites each, one after another."""
    centres = np.repeat(random.random((count // 3, 3)), 3, axis=0)
    return centres + 10 ** random.uniform(-4, -2) * on_sphere(random, len(centres))


def clumps(random: Generator, count: int) -> Array:
    return np.concatenate(
        [random.random(3) + 10 ** random.uniform(-5, -0.5) * random.normal(size=(count // 5, 3)) for _ in range(5)]
    )


SHAPES: dict[str, Callable[[Generator, int], Array]] = {
    "cube": lambda random, count: random.random((count, 3)),
    "sphere": on_sphere,
    "curve": curve,
    "plates": plates,
    "lattice": lambda _, count: grid(count, 3),
    "cusp": lambda random, count: on_sphere(random, count) * random.random((count, 1)) ** random.uniform(2, 5),
    "molecules": molecules,
    "clumps": clumps,
}

# Each gives one number for each source.
DENSITIES: dict[str, Callable[[Generator, Array], Array]] = {
    "signed": lambda random, points: random.normal(size=len(points)),
    "equal": lambda _, points: np.ones(len(points)),
    "neutral": lambda _, points: np.resize([-2.0, 1, 1], len(points)),
    "alternating": lambda _, points: np.resize([-1.0, 1], len(points)),
    "partly zero": lambda random, points: 1.0 * (points[:, 0] <= np.quantile(points[:, 0], random.uniform(0.01, 0.3))),
    "20 decades": lambda random, points: random.choice([-1, 1], len(points))
    * 10 ** random.uniform(-20, 0, len(points)),
    "one large pair": lambda random, points: np.concatenate([[1e8, -1e8], random.normal(size=len(points) - 2)]),
    "wave": lambda random, points: np.cos(points @ random.normal(size=points.shape[1]) * 20),
}

TARGETS: dict[str, Callable[[Generator, Array], Array | None]] = {
    "own": lambda _, sources: None,
    "around": lambda random, sources: sources.min(0) + np.ptp(sources).item() * random.random((2500, 3)),
    "far": lambda random, sources: sources.mean(0) + 10 ** random.uniform(0.5, 2) * on_sphere(random, 2500),
    "beside": lambda random, sources: sources.max(0) + 10 ** random.uniform(-1, 0.5) * random.random((2500, 3)),
    "one side": lambda _, sources: sources[sources[:, 0] >= np.quantile(sources[:, 0], 0.7)],
}


@dataclass(frozen=True)
class Case:
    name: str
    sources: Array
    targets: Array | None
    densities: Array
    dipoles: Array | None
    options: dict[str, Any]
    in_use: bool  # the plan first evaluates ordinary densities


def kernel_for(random: Generator, name: str, width: float) -> Any:
    if name == "yukawa":
        return starfmm.Yukawa(10 ** random.uniform(0, 2) / width)
    if name == "helmholtz":
        return starfmm.Helmholtz(complex(random.uniform(0, 12), random.choice([0, 30]) * random.random()) / width)
    return starfmm.Stokes(pressure=True) if name == "stokes with pressure" else name


def draw(seed: int) -> Case:
    random = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    kernel = pick(*["laplace"] * 6, "laplace2d", "yukawa", "yukawa", "helmholtz", "stokes", "biot-savart")
    shape, density = pick(*SHAPES), pick(*DENSITIES)
    density = pick(density, "neutral") if shape == "molecules" else density
    periodic = kernel in ("laplace", "yukawa") and random.random() < 0.06
    place = pick("own", "own", "around") if periodic else pick("own", "own", *TARGETS)
    is_laplace = kernel.startswith("laplace")
    sources = SHAPES[shape](random, round(10 ** random.uniform(3.3, 4.3 if is_laplace and not periodic else 3.8)))
    targets = TARGETS[place](random, sources)
    options: dict[str, Any] = {
        "tolerance": float(f"{10 ** -random.uniform(2, 11 if is_laplace and not periodic else 6):.1g}"),
        "gradient": random.random() < 0.5,
    }
    width = float(np.ptp(sources if targets is None else np.concatenate([sources, targets]), axis=0).max())
    if periodic:
        options.update(periodic="xyz", box=1.1 * width)
    elif kernel == "laplace" and random.random() < 0.3:
        options["method"] = "balanced"
    # Left to itself, a plan would sum many of these directly.
    if random.random() < 0.6:
        options["leaf_size"] = int(random.integers(40, 200))
    if kernel == "laplace2d":
        sources, targets = sources[:, :2], None if targets is None else targets[:, :2]
    kernel = pick(kernel, kernel, "stokes with pressure") if kernel == "stokes" else kernel

    values = DENSITIES[density](random, sources)
    dipoles = None
    if kernel in ("laplace", "laplace2d", "yukawa") and random.random() < 0.2:
        dipoles, values = values[:, None] * np.eye(sources.shape[1])[-1], 0 * values
    elif kernel.startswith(("stokes", "biot")):
        values = values[:, None] * random.normal(size=3)
    elif random.random() < 0.15:
        values = np.stack([random.normal(size=len(sources)), 1e-6 * values], axis=1)
    name = f"{kernel}, {len(sources)} in {shape}, {density}{' dipoles' * (dipoles is not None)}, {place}, {options}"
    return Case(
        name, sources, targets, values, dipoles, {**options, "kernel": kernel_for(random, kernel, width)}, seed % 3 == 0
    )


def draw_many(seed: int) -> Case:
    """So many Laplace bodies, with such even densities, that a plan may start from the orders of usual inputs."""
    random = np.random.default_rng(seed)
    shape = str(random.choice(list(SHAPES)))
    density = str(random.choice(["signed", "equal", "neutral", "alternating", "partly zero", "wave"]))
    sources = SHAPES[shape](random, int(random.integers(105_000, 150_000)))
    if random.random() < 0.4:  # which hides an even spacing
        sources = sources + 10 ** random.uniform(-4, -1.5) * random.normal(size=sources.shape)
    digits = random.choice([6, random.uniform(2, 10.5)], p=[0.3, 0.7])
    options = {"kernel": "laplace", "tolerance": float(f"{10**-digits:.1g}"), "gradient": random.random() < 0.6}
    name = f"{len(sources)} in {shape}, {density}, {options}"
    return Case(name, sources, None, DENSITIES[density](random, sources), None, options, seed % 3 == 0)
