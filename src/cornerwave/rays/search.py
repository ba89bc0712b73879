"""Everything about a scene's rays that depends on its geometry alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid, site_grid
from cornerwave.geometry.layout import Layout
from cornerwave.jit import HUGE, Array
from cornerwave.rays.arrivals import Arrivals, at_transmitter, first_arrivals
from cornerwave.rays.batch import LINK_SETUP
from cornerwave.rays.crew import Crew
from cornerwave.rays.forest import CornerNeeds, bundled, grow_forest, roof_roots, transmitter_roots
from cornerwave.rays.legs import new_draft
from cornerwave.rays.records import Forest, World
from cornerwave.rays.tiles import tiles_of
from cornerwave.scene import Scene, Tracing

CITY_WALLS = 200  # with more walls than this, links above the roofs get fewer reflections at edges


class Stage(NamedTuple):
    """One kind of ray. Without arrivals, it is rays over the roofs."""

    forest: Forest
    arrivals: Arrivals | None


class Zone(NamedTuple):
    """Receivers that are searched for together. Both lists are by transmitter."""

    tiles: list[Grid]
    setups: Array  # with the geometrical fields filled
    stages: list[list[Stage]]  # the kinds of ray that are usually the stronger come first


@dataclass(frozen=True, eq=False)
class Search:
    indoor: Array  # by receiver
    zones: list[Zone]


def roof_level(tracing: Tracing, walls: Array) -> float:
    """The height above which an antenna's links allow few reflections on paths with vertical edges."""
    if tracing.edge_reflections is None and tracing.rooftop and len(walls) > CITY_WALLS:
        return float(np.median(walls["top"])) + 1e-6
    return HUGE


def _setups(tracing: Tracing, world: World, sources: Array, landing: float, level: float) -> Array:
    setups = np.zeros(len(sources), LINK_SETUP)
    for name in ("x", "y", "z", "floor", "material"):
        setups[name] = sources[name]
    setups["landing"], setups["cap"] = landing, np.maximum(landing, sources["z"])
    setups["transmissions"] = tracing.transmissions if world.materials["thickness"][:-1].any() else 0
    at_edges = tracing.reflections if tracing.edge_reflections is None else tracing.edge_reflections
    limits = np.where(
        setups["cap"][:, None] > level, (tracing.reflections, 1, 0), (tracing.reflections, at_edges, at_edges)
    )
    setups["reflections"] = np.minimum(limits, tracing.reflections)
    return setups


def _roof_stages(forest: Forest) -> list[Stage]:
    """The straight way over the roofs first, which gives every receiver a level to prune by."""
    straight = forest.nodes["wall"][forest.patches["node"]] < 0
    return [
        Stage(bundled(forest.nodes, forest.patches.compress(chosen), forest.links), None)
        for chosen in (straight, ~straight)
    ]


def _search_zone(
    crew: Crew,
    tracing: Tracing,
    world: World,
    sources: Array,
    sites: Array,
    level: float,
    progress: Callable[[float], None],
) -> Zone:
    everyone = site_grid(sites)
    setups = _setups(tracing, world, sources, sites["z"].max(), level)
    draft = new_draft(len(world.walls), tracing.reflections + tracing.transmissions)
    stages: list[list[Stage]] = []
    # Transmitters share corner trees with those on their own side of the roof level.
    sharing: dict[bool, tuple[CornerNeeds, list[tuple[int, Arrivals]]]] = {}
    for index, (source, setup) in enumerate(zip(sources, setups, strict=True)):
        forest = grow_forest(
            crew, world, everyone, transmitter_roots(setup, source["indoor"], tracing.diffractions > 0)
        )
        stages.append([Stage(forest, at_transmitter())])
        if tracing.rooftop:
            stages[-1] += _roof_stages(
                grow_forest(crew, world, everyone, roof_roots(setup, source["indoor"]))
            )
        if tracing.diffractions:
            needs, users = sharing.setdefault(
                setup["cap"] > level, (CornerNeeds(world.corners, setup["landing"]), [])
            )
            arrivals, slopes = first_arrivals(world, forest, setups[index : index + 1], draft)
            needs.add(arrivals.items, slopes, setup, arrivals.edges)
            users.append((index, arrivals))
        progress(0.3 * (index + 1) / len(sources))
    for needs, users in sharing.values():
        forest = grow_forest(crew, world, everyone, needs.roots(), lambda done: progress(0.3 + 0.7 * done))
        for index, arrivals in users:
            stages[index].append(Stage(forest, arrivals))
    return Zone(tiles_of(sites), setups, stages)


def search(
    crew: Crew, scene: Scene, layout: Layout, world: World, progress: Callable[[float], None]
) -> Search:
    sites = layout.sites(scene.positions)
    counts = [receivers.count for receivers in scene.receivers]
    sites["group"] = np.repeat(np.arange(len(counts)), counts)
    sources = layout.sites(np.array([transmitter.position for transmitter in scene.transmitters]))
    level = roof_level(scene.tracing, world.walls)
    members = [~sites["buried"] & side for side in (sites["z"] <= level, sites["z"] > level)]
    zones = [
        _search_zone(crew, scene.tracing, world, sources, sites.compress(chosen), level, progress)
        for chosen in members
        if chosen.any()
    ]
    return Search(sites["indoor"].copy(), zones)
