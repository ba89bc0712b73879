"""Everything about a scene's rays that depends on its geometry alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid, site_grid
from cornerwave.geometry.layout import Layout
from cornerwave.jit import Array
from cornerwave.rays.arrivals import Arrivals, at_transmitter, first_arrivals
from cornerwave.rays.batch import LINK_SETUP
from cornerwave.rays.crew import Crew
from cornerwave.rays.forest import CornerNeeds, grow_forest, transmitter_roots
from cornerwave.rays.legs import new_draft
from cornerwave.rays.records import Forest, World
from cornerwave.rays.tiles import tiles_of
from cornerwave.scene import Scene


class Stage(NamedTuple):
    forest: Forest
    arrivals: Arrivals


@dataclass(frozen=True, eq=False)
class Search:
    tiles: list[Grid]
    indoor: Array  # by receiver
    setups: Array  # by transmitter, with the geometrical fields filled
    stages: list[list[Stage]]  # by transmitter, strongest kind of ray first


def _setups(scene: Scene, sources: Array, sites: Array, slabs: bool) -> Array:
    setups = np.zeros(len(sources), LINK_SETUP)
    for name in ("x", "y", "z", "floor"):
        setups[name] = sources[name]
    setups["landing"] = sites["z"].max(initial=0)
    setups["cap"] = np.maximum(setups["landing"], sources["z"])
    setups["reflections"] = scene.tracing.reflections
    setups["transmissions"] = scene.tracing.transmissions if slabs else 0
    return setups


def search(
    crew: Crew, scene: Scene, layout: Layout, world: World, progress: Callable[[float], None]
) -> Search:
    tracing = scene.tracing
    sites = layout.sites(scene.positions)
    counts = [receivers.count for receivers in scene.receivers]
    sites["group"] = np.repeat(np.arange(len(counts)), counts)
    indoor, sites = sites["indoor"].copy(), sites.compress(~sites["buried"])
    everyone = site_grid(sites)
    sources = layout.sites(np.array([transmitter.position for transmitter in scene.transmitters]))
    setups = _setups(scene, sources, sites, bool(world.materials["thickness"][:-1].any()))

    draft = new_draft(len(world.walls), tracing.reflections + tracing.transmissions)
    needs = CornerNeeds(world.corners, setups[0]["landing"])
    stages, arrivals = [], []
    for index, source in enumerate(sources):
        roots = transmitter_roots(setups[index], source["indoor"], tracing.diffractions > 0)
        forest = grow_forest(crew, world, everyone, roots)
        stages.append([Stage(forest, at_transmitter())])
        if tracing.diffractions:
            found, slopes = first_arrivals(world, forest, setups[index : index + 1], draft)
            needs.add(found.items, slopes, setups[index])
            arrivals.append(found)
        progress(0.3 * (index + 1) / len(sources))
    if tracing.diffractions:
        corner_forest = grow_forest(
            crew, world, everyone, needs.roots(), lambda done: progress(0.3 + 0.7 * done)
        )
        for own, found in zip(stages, arrivals, strict=True):
            own.append(Stage(corner_forest, found))
    return Search(tiles_of(sites), indoor, setups, stages)
