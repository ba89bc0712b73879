"""Everything about a scene's rays that depends on its geometry alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid, site_grid
from cornerwave.geometry.layout import Layout
from cornerwave.jit import HUGE, Array
from cornerwave.rays.arrivals import Arrivals, at_transmitter, continued
from cornerwave.rays.batch import LINK_SETUP
from cornerwave.rays.crew import Crew
from cornerwave.rays.forest import bundled, corner_roots, grow_forest, roof_roots, transmitter_roots
from cornerwave.rays.legs import new_draft
from cornerwave.rays.links import legs_along_faces, legs_to_corners
from cornerwave.rays.records import Forest, World
from cornerwave.rays.tiles import tiles_of
from cornerwave.scene import Scene, Tracing

ANY_ORDER = 1000
CITY_WALLS = 200  # with more walls than this, links above the roofs get fewer reflections at edges


class Stage(NamedTuple):
    """One kind of ray. Without arrivals, it is rays over the roofs."""

    forest: Forest
    arrivals: Arrivals | None
    orders: tuple[int, int] = (0, ANY_ORDER)  # the least and the most walls that its paths meet


class Zone(NamedTuple):
    """Receivers that are searched for together: those on one side of the roof level."""

    everyone: Grid
    tiles: list[Grid]


class Audience(NamedTuple):
    indoor: Array  # by receiver
    zones: list[Zone]


class Found(NamedTuple):
    """One transmitter's rays to one zone."""

    tiles: list[Grid]
    setups: Array  # one, with the geometrical fields filled
    stages: list[Stage]  # the kinds of ray that are usually the stronger come first
    indoor: bool  # the transmitter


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
    setups["luebbers"] = tracing.wedge == "luebbers"
    setups["through_edges"] = (setups["transmissions"] > 0) & ~setups["luebbers"]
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


def _edge_stages(
    grow: Callable[[Array], Forest],
    tracing: Tracing,
    world: World,
    faces: Array,
    setups: Array,
    forests: list[Forest],
) -> list[list[Stage]]:
    """The stages with vertical edges, for transmitters that share their corners' trees."""
    draft, twice = (
        new_draft(len(world.walls), tracing.reflections + tracing.transmissions),
        tracing.diffractions == 2,
    )
    each = [setups[index : index + 1] for index in range(len(setups))]
    firsts = [
        continued(world, at_transmitter(), legs_to_corners(world, forest, own, 1, draft), own)
        for own, forest in zip(each, forests, strict=True)
    ]
    forest = grow(corner_roots(world.corners, list(zip(firsts, setups, strict=True)), twice))
    stages = [[Stage(forest, first, (0, 1)), Stage(forest, first, (2, ANY_ORDER))] for first in firsts]
    if twice:
        between = legs_to_corners(world, forest, each[setups["cap"].argmax()], 2, draft)
        along = legs_along_faces(world.corners, faces)
        seconds = [
            [continued(world, first, along, own, along_face=True), continued(world, first, between, own)]
            for own, first in zip(each, firsts, strict=True)
        ]
        needs = [(second, setup) for pair, setup in zip(seconds, setups, strict=True) for second in pair]
        forest = grow(corner_roots(world.corners, needs, False))
        for own_stages, pair in zip(stages, seconds, strict=True):
            own_stages += [
                Stage(forest, second, orders) for orders in ((0, 1), (2, ANY_ORDER)) for second in pair
            ]
    return stages


def audience_of(scene: Scene, layout: Layout) -> Audience:
    sites = layout.sites(scene.positions)
    counts = [receivers.count for receivers in scene.receivers]
    sites["group"] = np.repeat(np.arange(len(counts)), counts)
    level = roof_level(scene.tracing, layout.walls)
    members = [sites.compress(~sites["buried"] & side) for side in (sites["z"] <= level, sites["z"] > level)]
    return Audience(
        sites["indoor"].copy(), [Zone(site_grid(own), tiles_of(own)) for own in members if len(own)]
    )


def search(
    crew: Crew,
    tracing: Tracing,
    layout: Layout,
    world: World,
    sources: Array,
    zone: Zone,
    heartbeat: Callable[[], None],
) -> list[Found]:
    """The rays of each of the transmitters at the SITEs `sources`."""
    level = roof_level(tracing, world.walls)
    setups = _setups(tracing, world, sources, zone.everyone.items["z"].max(), level)

    def grow(roots: Array) -> Forest:
        return grow_forest(crew, world, zone.everyone, roots, lambda _: heartbeat())

    stages = []
    for source, setup in zip(sources, setups, strict=True):
        forest = grow(transmitter_roots(setup, source["indoor"], tracing.diffractions > 0))
        stages.append([Stage(forest, at_transmitter())])
        if tracing.rooftop and len(world.walls):
            stages[-1] += _roof_stages(grow(roof_roots(setup, source["indoor"])))
    # Transmitters share corner trees with those on their own side of the roof level.
    for side in (setups["cap"] <= level, setups["cap"] > level):
        if tracing.diffractions and side.any() and len(world.corners):
            sharing = [stages[index] for index in np.flatnonzero(side)]
            forests = [own[0].forest for own in sharing]
            for own, more in zip(
                sharing, _edge_stages(grow, tracing, world, layout.faces, setups[side], forests), strict=True
            ):
                own += more
    return [
        Found(zone.tiles, setups[index : index + 1], own, bool(sources[index]["indoor"]))
        for index, own in enumerate(stages)
    ]
