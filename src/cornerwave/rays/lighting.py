"""Prepares what one transmitter lights of the rough surfaces, and adds their diffuse power to tallies."""

import numpy as np

from cornerwave.geometry.grids import CROSSING
from cornerwave.geometry.polygons import POLYGON
from cornerwave.jit import Array, aligned
from cornerwave.physics.scattering import Scattering
from cornerwave.rays.batch import new_batches
from cornerwave.rays.beams import ROOT
from cornerwave.rays.crew import Crew
from cornerwave.rays.diffuse import STACK, Integral, Lighting, sum_diffuse
from cornerwave.rays.diffuse_fields import ELEMENTS, Scatterers
from cornerwave.rays.forest import boxes_round
from cornerwave.rays.glimpses import EYE, GLIMPSE, Survey, survey_alone
from cornerwave.rays.harvest import new_nursery
from cornerwave.rays.records import World
from cornerwave.rays.tally import Tally
from cornerwave.rays.visibility import new_view
from cornerwave.scene import SceneError

COARSENESS = 0.7  # an element's greatest size, over its distance from the nearer antenna
STRIP_ANGLE = 0.008  # radians
FINEST = 0.06  # the least that COARSENESS becomes for a narrow lobe
FARTHEST = 1e6  # metres of ground about a transmitter
FIRST_ROOM = 1 << 12  # glimpses
MAX_GLIMPSES = 1 << 24  # about 3 GB


def new_survey(world: World, size: int) -> Survey:
    if size > MAX_GLIMPSES:
        raise SceneError(
            f"an antenna sees more than {MAX_GLIMPSES:,} pieces of rough surface, which is the limit. "
            "Study a smaller area, or let fewer materials scatter."
        )
    return Survey(
        np.zeros(1, EYE),
        np.zeros(1, ROOT),
        new_nursery(size),
        new_view(len(world.walls), 0),
        np.empty(len(world.walls) + 1, CROSSING),
        np.empty(size, GLIMPSE),
        np.zeros(2 * len(world.walls) + 1, np.uint8),
        np.zeros((4, 0)),
    )


def _enlarged(work: Survey, world: World) -> Survey:
    size = max(4 * len(work.glimpses), int(work.eyes[0]["count"]) + 1)
    return new_survey(world, size)._replace(eyes=work.eyes, wanted=work.wanted, skyline=work.skyline)


def _coarseness(surfaces: Array) -> Array:
    """A model with a lobe about the specular ray needs elements that are smaller than the lobe."""
    lobed = np.isin(surfaces["model"], (Scattering.KIRCHHOFF, Scattering.SMALL_PERTURBATION))
    width = np.maximum(1, 0.6 * surfaces["roughness"]) / np.maximum(surfaces["correlation"], 1e-9)
    return np.where(lobed, np.clip(2 * COARSENESS * width, FINEST, COARSENESS), COARSENESS)


def _skyline(glimpses: Array) -> Array:
    """A cylinder round each run of glimpses on one wall."""
    starts = np.flatnonzero(np.diff(glimpses["surface"], prepend=-1))
    west, east = np.minimum.reduceat(glimpses["west"], starts), np.maximum.reduceat(glimpses["east"], starts)
    nx, ny, offset = (glimpses[name][starts] for name in ("nx", "ny", "offset"))
    x, y = nx * offset - ny * (west + east) / 2, ny * offset + nx * (west + east) / 2
    return np.stack([x, y, (east - west) / 2, np.maximum.reduceat(glimpses["north"], starts)])


def lighting_of(glimpses: Array, surfaces: Array, walls: int) -> Lighting:
    key = 2 * glimpses["surface"] + (glimpses["mirror"] >= 0)
    # Alike in size and place, so that the boxes round them are tight.
    size = np.maximum(glimpses["east"] - glimpses["west"], glimpses["north"] - glimpses["south"])
    cell = 4 ** np.ceil(np.log(np.maximum(size, 16)) / np.log(4))
    order = np.lexsort((glimpses["west"], glimpses["south"] // (2 * cell), cell, key))
    glimpses = glimpses.take(order)
    first = np.searchsorted(key[order], np.arange(4 * walls + 3))
    bundles = boxes_round(glimpses, np.float64)
    return Lighting(
        glimpses,
        first,
        bundles,
        boxes_round(bundles, np.float64),
        _coarseness(surfaces),
    )


def new_integral(world: World, lighting: Lighting, surfaces: Array, setups: Array, tally: Tally) -> Integral:
    tables = Scatterers(world.materials, surfaces, new_batches(), aligned(ELEMENTS))
    return Integral(lighting, tables, np.zeros(STACK, POLYGON), setups, tally)


class Diffusion:
    """`surfaces` are SCATTERERs for the world's materials. `setups` holds the transmitter's LINK_SETUP."""

    def __init__(self, crew: Crew, world: World, surfaces: Array, setups: Array) -> None:
        self._crew, self._world, self._surfaces = crew, world, surfaces
        setup, rough = setups[0], surfaces["model"] != Scattering.NONE
        work = new_survey(world, FIRST_ROOM)
        work.wanted[:-1] = np.repeat(2 * rough[world.walls["material"]], 2)
        work.wanted[-1] = 2 * (setup["ground"] >= 0 and rough[-1])
        for name in ("x", "y", "z", "floor", "ground"):
            work.eyes[name] = setup[name]
        work.eyes["horizon"], work.eyes["mirrors"] = FARTHEST, setup["reflections"][0] > 0
        work.eyes["strip"] = STRIP_ANGLE
        work.eyes["cap"] = world.walls["top"][work.wanted[:-1:2] > 0].max(initial=0)
        while not crew.map(lambda room: survey_alone(room, world), [work])[0]:
            work = _enlarged(work, world)
        glimpses = work.glimpses[: work.eyes[0]["count"]]
        self._lighting = lighting_of(glimpses, surfaces, len(world.walls))
        direct, reflected = np.diff(self._lighting.first).reshape(-1, 2).T > 0
        self._wanted = np.where(direct, 2, reflected).astype(np.uint8)
        on_walls = self._lighting.glimpses[: self._lighting.first[-3]]
        skylines = [_skyline(on_walls.compress((on_walls["mirror"] < 0) == own)) for own in (True, False)]
        self._eyes, self._skyline = work.eyes, np.concatenate(skylines, axis=1)
        self._eyes["aimed"], self._eyes["mirrored"] = True, skylines[0].shape[1]
        self._eyes["cap"] = self._skyline[3].max(initial=0)

    def add_to(self, tally: Tally, setups: Array) -> None:
        if not self._wanted.any():
            return
        world, crew, done = self._world, self._crew, 0
        work = crew.own("survey", lambda: new_survey(world, FIRST_ROOM))
        work = work._replace(eyes=self._eyes.copy(), wanted=self._wanted, skyline=self._skyline)
        job = new_integral(world, self._lighting, self._surfaces, setups, tally)
        while (done := sum_diffuse(job, world, work, done, crew.stop)) < len(tally.sites):
            work = _enlarged(work, world)
