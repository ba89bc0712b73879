"""The lie of the land under a plan: contours, shading and colour."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, ListedColormap
from matplotlib.image import AxesImage

from cornerwave.scene import Terrain
from cornerwave.scene.values import FloatArray

_MOST_CELLS = 600  # along a side; a figure shows no more


def _thinned(terrain: Terrain) -> tuple[FloatArray, FloatArray, FloatArray]:
    """x, y and heights of cells spread evenly over the grid."""
    rows, columns = (
        ((np.arange(min(size, _MOST_CELLS)) + 0.5) * size / min(size, _MOST_CELLS)).astype(int)
        for size in terrain.heights.shape
    )
    x, y = (
        terrain.corner[axis] + (cells + 0.5) * terrain.step[axis]
        for axis, cells in enumerate((columns, rows))
    )
    return x, y, terrain.heights[np.ix_(rows, columns)]


def _show(axes: Axes, terrain: Terrain, cells: FloatArray, **style: object) -> AxesImage:
    west, south, east, north = terrain.bounds
    return axes.imshow(cells, origin="lower", extent=(west, east, south, north), **style)  # type: ignore[arg-type]


def draw_contours(axes: Axes, terrain: Terrain) -> None:
    x, y, heights = _thinned(terrain)
    if np.nanmax(heights) > np.nanmin(heights):
        axes.contour(
            x, y, heights, 8, colors="black", linestyles="solid", linewidths=0.4, alpha=0.35, zorder=2
        )


def draw_shading(axes: Axes, terrain: Terrain) -> None:
    """Lit from the north-west. Holes stay white."""
    x, y, heights = _thinned(terrain)
    north, east = np.gradient(heights, y, x)
    normals = np.stack([-east, -north, np.ones_like(east)], axis=-1)
    lit = normals @ LightSource().direction / np.linalg.norm(normals, axis=-1)
    _show(axes, terrain, lit, cmap="gray", vmin=-1.0, vmax=1.1, zorder=0.2)


def draw_elevation(axes: Axes, terrain: Terrain) -> None:
    land = ListedColormap(colormaps["terrain"](np.linspace(0.3, 0.9)))
    image = _show(axes, terrain, _thinned(terrain)[2], cmap=land, zorder=0.2)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label="Ground height (m)")
