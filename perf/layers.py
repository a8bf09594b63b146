#!/usr/bin/env python3
"""Times the corrections of layer operators beside their products, and checks Gauss's law just off the surface.

The mesh is a pair of MSMS files, such as the molecular surface in Debian's apbs-data.
"""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import starfmm

Array = NDArray[Any]


def corrections(vertices: Array, triangles: Array, tolerance: float) -> None:
    wavenumber = 30 / np.ptp(vertices, axis=0).max()
    print("| Kernel | Layer | Density | Corrections, s | Product, s | Ratio |")
    for kernel in (starfmm.Laplace(), starfmm.Helmholtz(wavenumber), starfmm.Stokes()):
        for layer, linear in (("single", False), ("double_layer", False), ("adjoint", False), ("double_layer", True)):
            options: dict[str, Any] = {layer: 1, "linear": linear, "tolerance": tolerance}
            operator = starfmm.LayerOperator(vertices, triangles, kernel=kernel, **options)
            densities = np.random.default_rng(1).normal(
                size=(len(vertices if linear else triangles), *kernel.density_shape)
            )
            for _ in range(2):
                operator(densities)
            made, applied = (operator.report()["seconds"][name] for name in ("corrections", "evaluate"))
            density = "linear" if linear else "constant"
            print(
                f"| {kernel.name} | {layer} | {density} | {made:.2f} | {applied:.3f} | {made / applied:.1f} |",
                flush=True,
            )


def gauss(vertices: Array, triangles: Array, tolerance: float) -> None:
    corners = vertices[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    step = 1e-6 * normals / np.linalg.norm(normals, axis=1)[:, None]
    targets = np.vstack([corners.mean(1) - step, corners.mean(1) + step])
    operator = starfmm.LayerOperator(vertices, triangles, targets, double_layer=1, tolerance=tolerance)
    error = abs(operator(np.ones(len(triangles))) - np.repeat([-1, 0], len(triangles))).max()
    print(f"Gauss's law at 1e-6 from each of {len(triangles)} triangles: the largest error is {error:.0e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "stem", nargs="?", default="/usr/share/apbs/examples/pygbe/lys/geometry/Lys1", help="without .vert or .face"
    )
    parser.add_argument("--tol", type=float, default=1e-6)
    arguments = parser.parse_args()
    points = np.loadtxt(arguments.stem + ".vert")[:, :3]
    faces = starfmm.bem.orient(points, np.loadtxt(arguments.stem + ".face")[:, :3] - 1)
    corrections(points, faces, arguments.tol)
    gauss(points, faces, arguments.tol)
