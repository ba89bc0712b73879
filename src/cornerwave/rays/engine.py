"""The engine's entries: sums for every link, every path on its own, or a search to be used again."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, repeat
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.layout import Layout, layout_of, slab_materials
from cornerwave.geometry.walls import spread
from cornerwave.jit import Array
from cornerwave.rays.crew import Crew
from cornerwave.rays.equipment import material_table, materials_of, scatters
from cornerwave.rays.records import World, concatenated
from cornerwave.rays.scatterers import scatterer_table
from cornerwave.rays.search import Audience, Found, audience_of, search
from cornerwave.rays.summing import Summing, refuse_too_many
from cornerwave.rays.tally import PATH, POINT, SUMS, Mechanism, Tally
from cornerwave.rays.warm_up import compile_kernels
from cornerwave.scene import Scene, SceneError, Tracing

Progress = Callable[[float], None]
SHARING = 8  # transmitters whose corner trees are grown together, in a search that is kept
_SUMMED = {*(SUMS.names or ())} - {"paths"}


class LinkSums(NamedTuple):
    """One transmitter's sums over all receivers, with both antennas and lambda / 4 pi."""

    paths: Array
    reflected: Array
    diffracted: Array
    transmitted: Array
    cross: Array
    power: Array  # of the coherent rays alone, as are the next two
    cross_power: Array
    strongest: Array
    scattered: Array  # mean diffuse power
    scattered_cross: Array
    moments: Array
    in_sight: Array
    indoor: Array
    timings: dict[str, float]  # seconds by step
    work: dict[str, float]  # thread-seconds of the step "fields", by kind of ray


class FoundPaths(NamedTuple):
    """Paths by transmitter, receiver and length. Path i has kinds and points offsets[i]:offsets[i + 1]."""

    transmitter: Array
    receiver: Array
    length: Array
    jones: Array
    co: Array
    cross: Array
    departure: Array
    arrival: Array
    offsets: Array
    kinds: Array
    points: Array


class Searched(NamedTuple):
    scene: Scene
    layout: Layout
    audience: Audience
    found: list[list[Found]]  # by transmitter and zone


class _Run:
    """A scene's transmitters in turn, each searched unless it has been."""

    def __init__(
        self,
        crew: Crew,
        scene: Scene,
        progress: Progress | None,
        searched: Searched | None,
        diffuse: bool = False,
    ) -> None:
        self.crew, self.scene, self.searched, self._progress = crew, scene, searched, progress
        if searched:
            _check_same_geometry(scene, searched)
        self.timings: dict[str, float] = {}
        self._clock = time.perf_counter()
        diffuse = diffuse and scatters(scene)
        compile_kernels(diffuse)
        self.layout = layout = searched.layout if searched else layout_of(scene)
        materials = materials_of(scene, layout.materials)
        self.world = World(layout.walls, layout.corners, layout.grid, material_table(scene, materials))
        self.scatterers = scatterer_table(materials, scene.frequency) if diffuse else None
        self.lap("prepare")
        self.audience = searched.audience if searched else audience_of(scene, layout)

    def lap(self, step: str) -> None:
        before, self._clock = self._clock, time.perf_counter()
        self.timings[step] = self.timings.get(step, 0.0) + self._clock - before

    def report(self, transmitter: int, share: float = 0.0) -> None:
        if self._progress:
            self._progress((transmitter + share) / len(self.scene.transmitters))

    def each_search(self, sharing: int = 1) -> Iterator[list[Found]]:
        """Transmitters in one place share a whole search, and `sharing` places share their corner trees.

        The latter changes the order of the sums, so that their last digits depend on the other transmitters.
        """
        if self.searched:
            yield from self.searched.found
            return
        positions = (transmitter.position for transmitter in self.scene.transmitters)
        places, counts = zip(*((place, len(list(run))) for place, run in groupby(positions)), strict=True)
        sources = self.layout.sites(np.array(places))
        for start in range(0, len(sources), sharing):
            some, heartbeat = sources[start : start + sharing], partial(self.report, sum(counts[:start]))
            zones = [
                search(self.crew, self.scene.tracing, self.layout, self.world, some, zone, heartbeat)
                for zone in self.audience.zones
            ]
            for count in counts[start : start + sharing]:
                yield from repeat([zone.pop(0) for zone in zones], count)

    def tally(
        self, transmitter: int, found: list[Found], logging: bool, collect: Callable[[Tally], None]
    ) -> dict[str, float]:
        self.lap("search")
        summing = Summing(self.crew, self.scene, self.world, transmitter, found, logging, self.scatterers)
        work = summing.run(collect, partial(self.report, transmitter))
        self.lap("fields")
        return dict(work)


def _check_same_geometry(scene: Scene, searched: Searched) -> None:
    old, materials = searched.scene, searched.layout.materials
    changes = {
        "buildings or walls": lambda: (scene.buildings, scene.walls) != (old.buildings, old.walls),
        "materials with a thickness": lambda: (
            slab_materials(scene, materials) != slab_materials(old, materials)
        ),
        "transmitters' positions": lambda: (
            [each.position for each in scene.transmitters] != [each.position for each in old.transmitters]
        ),
        "receivers' positions": lambda: (
            [each.count for each in scene.receivers] != [each.count for each in old.receivers]
            or not np.array_equal(scene.positions, old.positions)
        ),
        "tracing settings": lambda: (
            scene.tracing.replace(dynamic_range_db=old.tracing.dynamic_range_db) != old.tracing
        ),
    }
    for what, differs in changes.items():
        if differs():
            raise SceneError(
                f"this geometry was found for a scene with other {what}. Call find_geometry again."
            )


def search_scene(scene: Scene, threads: int | None = None, progress: Progress | None = None) -> Searched:
    with Crew(threads) as crew:
        run = _Run(crew, scene, progress, None)
        return Searched(scene, run.layout, run.audience, list(run.each_search(SHARING)))


def _put(sums: Array, tally: Tally) -> None:
    sums.put(tally.sites["index"], tally.sums)


def sum_fields(
    scene: Scene,
    threads: int | None = None,
    progress: Progress | None = None,
    searched: Searched | None = None,
) -> Iterator[LinkSums]:
    with Crew(threads) as crew:
        run = _Run(crew, scene, progress, searched, diffuse=True)
        for transmitter, found in enumerate(run.each_search()):
            sums = np.zeros(len(run.audience.indoor), SUMS)
            work = run.tally(transmitter, found, False, partial(_put, sums))
            timings, run.timings = run.timings, {}
            yield LinkSums(
                paths=sums["paths"].copy(),
                reflected=sums["co"][:, Mechanism.REFLECTED],
                diffracted=sums["co"][:, Mechanism.DIFFRACTED],
                transmitted=sums["co"][:, Mechanism.TRANSMITTED],
                **{name: sums[name] for name in LinkSums._fields if name in _SUMMED},
                indoor=run.audience.indoor,
                timings=timings,
                work=work,
            )


def find_paths(
    scene: Scene,
    threads: int | None = None,
    progress: Progress | None = None,
    searched: Searched | None = None,
) -> FoundPaths:
    return _logged(scene, threads, progress, searched, diffuse=False)


def find_diffuse(scene: Scene, threads: int | None = None, progress: Progress | None = None) -> FoundPaths:
    """An entry for each element of rough surface, whose |co|^2 is its mean power. Its phase means nothing."""
    tracing = Tracing(
        reflections=min(scene.tracing.reflections, 1), diffractions=0, transmissions=0, rooftop=False
    )
    return _logged(scene.replace(tracing=tracing), threads, progress, None, diffuse=True)


def _logged(
    scene: Scene, threads: int | None, progress: Progress | None, searched: Searched | None, diffuse: bool
) -> FoundPaths:
    logs: list[tuple[int, Array, Array]] = []

    def keep(transmitter: int, tally: Tally) -> None:
        logs.append((transmitter, tally.paths, tally.points))
        refuse_too_many(sum(len(paths) for _, paths, _ in logs))

    with Crew(threads) as crew:
        run = _Run(crew, scene, progress, searched, diffuse)
        for number, found in enumerate(run.each_search()):
            zones = [zone._replace(stages=[]) for zone in found] if diffuse else found
            run.tally(number, zones, True, partial(keep, number))

    first_point = 0
    for _, paths, points in logs:
        paths["first_point"] += first_point
        first_point += len(points)
    transmitter = np.repeat(np.array([log[0] for log in logs], int), [len(log[1]) for log in logs])
    paths, points = (
        concatenated([log[1] for log in logs], PATH),
        concatenated([log[2] for log in logs], POINT),
    )
    logs.clear()
    order = np.lexsort((paths["length"], paths["receiver"], transmitter))
    counts = paths["points"][order]
    path, nth = spread(counts)
    points = points.take(paths["first_point"][order][path] + nth)
    return FoundPaths(
        transmitter[order],
        **{
            name: paths[name][order]
            for name in ("receiver", "length", "jones", "co", "cross", "departure", "arrival")
        },
        offsets=np.concatenate([[0], np.cumsum(counts)]),
        kinds=points["kind"].copy(),
        points=np.column_stack(
            [points["x"] + run.layout.origin[0], points["y"] + run.layout.origin[1], points["z"]]
        ),
    )
