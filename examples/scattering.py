"""A plane wave meets a sound-hard ellipsoid, six wavelengths long. It draws scattering.png."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import ConvexHull

import starfmm

z, turn = np.linspace(-1, 1, 4000), 2.399963 * np.arange(4000)
vertices = np.column_stack([np.cos(turn), np.sin(turn), z]) * np.sqrt([1 - z**2, 1 - z**2, z**0]).T
x, y = np.meshgrid(np.linspace(-8, 8, 400), np.linspace(-5, 5, 250))
targets = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])
mesh = vertices * [3, 1, 1], ConvexHull(vertices).simplices
found = starfmm.bem.scatter(*mesh, targets, wavenumber=2 * np.pi, direction=[1, 1, 0], hard=True, tolerance=1e-3)
field = np.where((x / 3) ** 2 + y**2 > 1, abs(found.field).reshape(x.shape), np.nan)
plt.imsave("scattering.png", field, origin="lower", cmap="inferno", vmin=0)
