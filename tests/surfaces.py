"""Meshes for the tests of boundary elements, and answers in closed form."""

import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import eval_legendre, spherical_jn, spherical_yn


def outward(vertices, triangles):
    """For a body that is convex around the origin."""
    inward = np.linalg.det(vertices[triangles]) < 0
    return vertices, np.where(inward[:, None], triangles[:, ::-1], triangles)


def sphere(cuts):
    """An icosahedron whose edges are cut into so many, on the unit sphere."""
    golden = (1 + 5**0.5) / 2
    corners = np.array([np.roll([0, a, b], n) for a in (-1, 1) for b in (-golden, golden) for n in range(3)])
    shares = np.array([(i, j, cuts - i - j) for i in range(cuts + 1) for j in range(cuts + 1 - i)])
    points = (shares @ corners[ConvexHull(corners).simplices]).reshape(-1, 3)
    points /= np.linalg.norm(points, axis=1)[:, None]
    points = points[np.unique(points.round(9) + 0.0, axis=0, return_index=True)[1]]
    return outward(points, ConvexHull(points).simplices)


def square(cuts):
    """Of unit side around the origin, in the plane z = 0."""
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, cuts + 1)] * 2)
    n = np.arange(x.size).reshape(x.shape)
    halves = [(n[:-1, :-1], n[:-1, 1:], n[1:, 1:]), (n[:-1, :-1], n[1:, 1:], n[1:, :-1])]
    return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), np.vstack(
        [np.dstack(half).reshape(-1, 3) for half in halves]
    )


def joined(*meshes):
    firsts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    return np.vstack([mesh[0] for mesh in meshes]), np.vstack(
        [mesh[1] + first for mesh, first in zip(meshes, firsts, strict=False)]
    )


def cube(cuts):
    face, triangles = square(cuts)
    vertices, triangles = joined(
        *((np.roll(face + np.array([0, 0, z]), n, axis=1), triangles) for z in (-0.5, 0.5) for n in range(3))
    )
    vertices, numbers = np.unique(vertices.round(12) + 0.0, axis=0, return_inverse=True)
    return outward(vertices, numbers.ravel()[triangles])


def normals_of(vertices, triangles):
    corners = vertices[triangles]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return areas / np.linalg.norm(areas, axis=1)[:, None]


def mie(k, hard, points=np.empty((0, 3))):  # noqa: B008
    """The cross-section of the unit sphere, and the total field of a wave along z."""
    degrees = np.arange(int(k) + 25)[:, None]

    def hankel(z, derivative=False):
        return spherical_jn(degrees, z, derivative) + 1j * spherical_yn(degrees, z, derivative)

    shares = spherical_jn(degrees, k, hard) / hankel(k, hard)
    radii = np.linalg.norm(points, axis=1)
    terms = 1j**degrees * (2 * degrees + 1) * shares * hankel(k * radii) * eval_legendre(degrees, points[:, 2] / radii)
    return 4 * np.pi / k**2 * np.sum((2 * degrees + 1) * abs(shares) ** 2), np.exp(1j * k * points[:, 2]) - terms.sum(0)
