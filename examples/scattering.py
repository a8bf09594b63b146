"""A plane wave meets a sound-hard ellipsoid, six wavelengths long. It draws scattering.png."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import ConvexHull

from starfmm.bem import scatter

z, turn = np.linspace(-1, 1, 4000), 2.399963 * np.arange(4000)
ball = np.column_stack([np.cos(turn) * np.sqrt(1 - z**2), np.sin(turn) * np.sqrt(1 - z**2), z])
vertices, triangles = ball * [3, 1, 1], ConvexHull(ball).simplices
x, y = np.meshgrid(np.linspace(-8, 8, 480), np.linspace(-5, 5, 300))
targets = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])
found = scatter(vertices, triangles, targets, wavenumber=2 * np.pi, direction=[1, 1, 0], hard=True, tolerance=1e-3)
amplitude = np.where((x / 3) ** 2 + y**2 > 1, abs(found.field).reshape(x.shape), np.nan)
plt.imsave("scattering.png", amplitude, origin="lower", cmap="inferno", vmin=0, vmax=np.nanmax(amplitude))
