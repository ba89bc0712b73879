"""A scene's terrain as the kernels read it. Their x and y count from its south-west corner."""

import warnings
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, inlined, record
from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.rays.records import floats
from cornerwave.rays.scatterers import scatterer_table
from cornerwave.scene import Material, Scene, SceneWarning, Terrain
from cornerwave.scene.scene import terrain_of

LOWEST_ANTENNA = 0.01  # metres; on the ground itself the sum over facets has no limit
FLAT_RADIUS = 1e13  # metres; stands for a flat earth
BARE = -1  # the cover of ground that scatters nothing

# An antenna: `z` is above the datum, `height` above the ground. `group` is its row of ANTENNAs.
STATION = record(**floats("x", "y", "z", "height"), group="i8")


class Relief(NamedTuple):
    """The ground is bilinear between the cells' centres, and carries on so to the grid's edges."""

    heights: Array
    step_x: float
    step_y: float
    width: float
    depth: float
    earth_radius: float
    wavelength: float


class Cover(NamedTuple):
    cells: Array  # each cell's row of `surfaces`, or BARE
    surfaces: Array


def relief_of(scene: Scene) -> Relief:
    terrain = terrain_of(scene)
    (rows, columns), (step_x, step_y) = terrain.heights.shape, terrain.step
    radius, wavelength = min(terrain.earth_radius, FLAT_RADIUS), SPEED_OF_LIGHT / scene.frequency
    return Relief(terrain.surface, step_x, step_y, columns * step_x, rows * step_y, radius, wavelength)


def stations_at(terrain: Terrain, positions: Array, groups: Array | int) -> Array:
    stations = np.zeros(len(positions), STATION)
    x, y, height = positions.T
    stations["x"], stations["y"] = x - terrain.corner[0], y - terrain.corner[1]
    stations["height"], stations["group"] = np.maximum(height, LOWEST_ANTENNA), groups
    stations["z"] = terrain.elevation(x, y) + stations["height"]
    return stations


def cover_of(scene: Scene) -> Cover:
    terrain = terrain_of(scene)
    materials = [_as_scatterer(scene.material(each), terrain.scattering) for each in terrain.covers.values()]
    if terrain.scattering != "none" and any(each.scattering for each in materials):
        _warn_if_smooth(materials)
    rows = [row if material.scatters else BARE for row, material in enumerate(materials)]
    cells = np.full(terrain.heights.shape, rows[-1], np.int32)
    if terrain.land_use is not None and terrain.classes:
        codes = np.array([code for code, _ in terrain.classes], float)
        nearest = np.minimum(np.searchsorted(codes, terrain.land_use), len(codes) - 1)
        listed = codes[nearest] == terrain.land_use
        cells[listed] = np.array(rows)[nearest[listed]]
        cells[~listed] = BARE if terrain.material is None else rows[-1]
    cells[_beyond_the_data(terrain.heights)] = BARE
    return Cover(cells, scatterer_table(materials, scene.frequency))


def _as_scatterer(material: Material, model: str | None) -> Material:
    """The terrain's model, else the material's, else amplitude/phase with its own coherent share."""
    given = material.model_fields_set
    if model is None:
        model = material.scattering or ("none" if "scattering" in given else "amplitude-phase")
    follows = model == "amplitude-phase" and "roughness_model" not in given
    return material.replace(
        scattering=model,
        roughness=material.roughness,
        roughness_model=model if follows else material.roughness_model,
    )


def _warn_if_smooth(materials: list[Material]) -> None:
    if not any(material.scatters for material in materials):
        warnings.warn(
            "the terrain's material has no roughness, so it scatters nothing and only the vertical-plane "
            'component is summed. Take a rough one, such as "forest", or write scattering = "none".',
            SceneWarning,
            stacklevel=2,
        )


def _beyond_the_data(heights: Array) -> Array:
    """The holes that reach the grid's edge. Nothing says what is there; an enclosed hole is just ground."""
    holes = np.isnan(heights)
    if not holes.any():
        return holes
    from scipy.ndimage import binary_fill_holes

    return np.asarray(~binary_fill_holes(~holes))


@inlined
def ground_at(relief: Relief, x: float, y: float) -> tuple[float, float, float]:
    """The height, and its slopes to the east and to the north."""
    heights, per_x, per_y = relief.heights, 1 / relief.step_x, 1 / relief.step_y
    east, north = x * per_x - 0.5, y * per_y - 0.5
    column = min(max(int(east), 0), heights.shape[1] - 2)
    row = min(max(int(north), 0), heights.shape[0] - 2)
    east, north = east - column, north - row
    base = heights[row, column]
    eastward, northward = heights[row, column + 1] - base, heights[row + 1, column] - base
    twist = heights[row + 1, column + 1] - base - eastward - northward
    eastward += twist * north
    return base + eastward * east + northward * north, eastward * per_x, (northward + twist * east) * per_y


@inlined
def cover_at(relief: Relief, cover: Cover, x: float, y: float) -> int:
    rows, columns = cover.cells.shape
    return int(cover.cells[min(int(y / relief.step_y), rows - 1), min(int(x / relief.step_x), columns - 1)])
