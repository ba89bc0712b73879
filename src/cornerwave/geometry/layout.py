"""A scene's geometry in the engine's own coordinates, prepared once for a set of buildings."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from cornerwave.geometry.corners import find_corners
from cornerwave.geometry.grids import SITE, Grid, locate, wall_grid
from cornerwave.geometry.walls import STRUCTURE, exposed_walls
from cornerwave.jit import Array
from cornerwave.scene import Building, Material, Scene, Wall

# People put receivers exactly on shadow boundaries. Moving every antenna by ten nanometres, far
# above rounding and far below a wavelength, puts each on a definite side for the search and the
# fields alike. Every roof is lowered for the same reason.
NUDGE, LOWERING = 1e-8 * np.exp(0.4794j), 1e-9
RIPPLE = 0.31 + 0.17j  # radians a metre: how the size of that move varies over a scene
NEPERS_PER_DB = np.log(10) / 20


@dataclass(frozen=True, eq=False)
class Layout:
    """`materials` are as the structures name them; walls and corners hold indices into it."""

    origin: Array
    centre: complex
    bearing: complex
    walls: Array
    corners: Array
    faces: Array
    grid: Grid
    materials: tuple[str | Material, ...]

    def sites(self, positions: Array) -> Array:
        """SITEs for (n, 3) positions in the scene's coordinates."""
        sites = np.zeros(len(positions), SITE)
        places = positions[:, 0] - self.origin[0] + 1j * (positions[:, 1] - self.origin[1])
        # Equal moves would cancel on a ray that two walls mirror, with a corner half way along it.
        sizes = 1 + 0.25 * np.sin(((places - self.centre) * (RIPPLE / self.bearing)).real)
        places += NUDGE * self.bearing * (sizes if len(self.walls) else 1)
        sites["x"], sites["y"] = places.real, places.imag
        sites["z"], sites["index"] = positions[:, 2], np.arange(len(positions))
        locate(self.grid, self.walls, sites)
        return sites


class _Latest:
    """The last layout made, which copies of a scene with the same structures share."""

    lock = threading.Lock()
    key: tuple[Any, ...] = ()
    layout: Layout


def layout_of(scene: Scene) -> Layout:
    with _Latest.lock:
        key = _Latest.key
        if not (key and key[0] is scene.buildings and key[1] is scene.walls) or key[2] != slab_materials(
            scene, _Latest.layout.materials
        ):
            _Latest.layout = _prepare(scene)
            _Latest.key = scene.buildings, scene.walls, slab_materials(scene, _Latest.layout.materials)
        return _Latest.layout


def slab_materials(scene: Scene, materials: tuple[str | Material, ...]) -> list[bool]:
    return [scene.material(choice).thickness is not None for choice in materials]


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A shape for every wall would set off the garbage collector again and again, to no purpose."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_without_collecting()
def _prepare(scene: Scene) -> Layout:
    parts: tuple[Building | Wall, ...] = (*scene.buildings, *scene.walls)
    materials = tuple(dict.fromkeys(part.material for part in parts))
    number = {choice: index for index, choice in enumerate(materials)}
    structures = np.zeros(len(parts), STRUCTURE)
    structures["height"] = np.array([part.height for part in parts]) - LOWERING
    structures["material"] = [number[part.material] for part in parts]
    slabs = np.array(slab_materials(scene, materials), bool)
    structures["hollow"] = slabs[structures["material"]]
    structures["absorption"][: len(scene.buildings)] = [each.interior_loss for each in scene.buildings]
    structures["absorption"] *= NEPERS_PER_DB * structures["hollow"]

    lines = np.array([shapely.LineString(wall.line) for wall in scene.walls], object)
    shapes = np.concatenate([scene.footprints, lines])
    origin = np.round(np.median(shapely.bounds(shapes)[:, :2], axis=0)) if parts else np.zeros(2)
    shapes = shapely.transform(shapes, lambda points: points - origin)
    outline = exposed_walls(shapes[: len(scene.buildings)], shapes[len(scene.buildings) :], structures)
    corners, faces = find_corners(outline, slabs)
    return Layout(
        origin,
        *_pose(outline.walls),
        outline.walls,
        corners,
        faces,
        wall_grid(outline.walls),
        materials,
    )


def _pose(walls: Array) -> tuple[complex, complex]:
    """A point and a unit vector that move with the walls, so that a turned scene breaks its ties alike."""
    if not len(walls):
        return 0, 1
    start, end = walls["ax"] + 1j * walls["ay"], walls["bx"] + 1j * walls["by"]
    middle, weight = (start + end) / 2, np.abs(end - start) * walls["top"]
    centre = np.average(middle, weights=weight)
    offset = middle - centre
    # Not dot products, after which BLAS's threads would spin on the cores that the search needs.
    skew = (weight * np.abs(offset) * offset).sum()
    if abs(skew) <= 1e-6 * (weight * np.abs(offset) ** 2).sum():  # a symmetrical scene
        skew = end[0] - start[0]
    return complex(centre), complex(skew / abs(skew))
