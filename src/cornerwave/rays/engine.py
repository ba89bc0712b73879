"""The engine's two entries: sums for every link, or every path on its own."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.corners import spread
from cornerwave.geometry.grids import Grid
from cornerwave.geometry.layout import layout_of
from cornerwave.jit import Array, is_ready
from cornerwave.rays.batch import new_batches
from cornerwave.rays.beams import grow
from cornerwave.rays.bounds import Gains
from cornerwave.rays.crew import Crew
from cornerwave.rays.equipment import antenna_table, material_table, wavenumber_of, wedge_table
from cornerwave.rays.gains import gains_of
from cornerwave.rays.legs import new_draft
from cornerwave.rays.profiles import new_profile
from cornerwave.rays.records import Surfaces, World, concatenated
from cornerwave.rays.roofs import sum_roof_rays
from cornerwave.rays.search import Stage, search
from cornerwave.rays.streets import Bench, Task, sum_street_rays
from cornerwave.rays.tally import LOGGED, PATH, POINT, SUMS, Mechanism, Tally
from cornerwave.rays.tiles import LARGEST
from cornerwave.scene import Scene, SceneError

Progress = Callable[[float], None]
MAX_PATHS = 20_000_000
SEARCH_SHARE = 0.3  # of a progress bar


class LinkSums(NamedTuple):
    """One transmitter's sums over all receivers, with both antennas and lambda / 4 pi."""

    paths: Array
    reflected: Array
    diffracted: Array
    transmitted: Array
    cross: Array
    power: Array
    cross_power: Array
    in_sight: Array
    indoor: Array
    timings: dict[str, float]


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


def needs_compiling() -> bool:
    return not is_ready(grow, sum_street_rays)


class _Run:
    """A scene, searched and ready to be summed one transmitter at a time."""

    def __init__(self, crew: Crew, scene: Scene, progress: Progress | None) -> None:
        self.crew, self.scene, self.progress = crew, scene, progress or (lambda _: None)
        began = time.perf_counter()
        self.layout = layout = layout_of(scene)
        self.world = World(layout.walls, layout.corners, layout.grid, material_table(scene, layout.materials))
        self.evaluated: list[int] = []
        prepared = time.perf_counter()
        self.found = search(crew, scene, layout, self.world, lambda done: self.progress(SEARCH_SHARE * done))
        lit = np.zeros(len(layout.corners), bool)
        for stage in (stage for zone in self.found.zones for own in zone.stages for stage in own):
            if stage.arrivals and stage.arrivals.edges:
                lit |= np.diff(stage.arrivals.first) > 0
        self.surfaces = Surfaces(
            self.world.materials, wedge_table(self.world.materials, layout.corners, np.flatnonzero(lit))
        )
        self.timings = {"prepare": prepared - began, "search": time.perf_counter() - prepared}

    def tally(self, transmitter: int, logging: bool, collect: Callable[[Tally], None]) -> None:
        """Calls `collect` with each tile's tally, from the thread that made it."""
        scene, materials = self.scene, self.world.materials
        antennas = antenna_table(scene, scene.transmitters[transmitter])
        tasks = []
        for zone in self.found.zones:
            setups = zone.setups[transmitter : transmitter + 1].copy()
            setups["wavenumber"], setups["share"] = (
                wavenumber_of(scene),
                10 ** (-scene.tracing.dynamic_range_db / 10),
            )
            setups["peak_power"] = (antennas["peak"][-1] * antennas["peak"][:-1].max()) ** 2
            setups["weight_power"] = 2 if setups["through_edges"][0] else 1
            setups["ground"] = len(materials) - 1 if scene.ground else -1
            setups["slabs"], setups["rough"] = materials["thickness"].any(), materials["roughness"].any()
            setups["logging"], setups["first_corner_wedge"] = logging, 1 + len(materials)
            stages = zone.stages[transmitter]
            distinct = {id(stage.arrivals): stage.arrivals for stage in stages if stage.arrivals}
            gains = {
                key: gains_of(self.world, self.surfaces, arrivals, setups)
                for key, arrivals in distinct.items()
            }
            tasks += [(tile, setups, stages, gains) for tile in zone.tiles]

        def work(task: tuple[Grid, Array, list[Stage], dict[int, Gains]]) -> None:
            sites = task[0].items
            paths, points = (1 << 16, 1 << 19) if logging else (0, 0)
            while True:
                sums, logged = np.zeros(len(sites), SUMS), np.zeros(1, LOGGED)
                tally = Tally(sites, sums, antennas, logged, np.empty(paths, PATH), np.empty(points, POINT))
                self._sum_tile(*task, tally)
                paths, points, evaluated = logged[0]
                self.evaluated.append(int(evaluated))
                _refuse_too_many(paths)
                if paths <= len(tally.paths) and points <= len(tally.points):
                    return collect(tally._replace(paths=tally.paths[:paths], points=tally.points[:points]))

        def progress(done: float) -> None:
            self.progress(SEARCH_SHARE + (1 - SEARCH_SHARE) * (transmitter + done) / len(scene.transmitters))

        self.crew.map(work, tasks, progress)

    def _sum_tile(
        self, tile: Grid, setups: Array, stages: list[Stage], gains: dict[int, Gains], tally: Tally
    ) -> None:
        bench = self.crew.own("bench", self._new_bench)
        for forest, arrivals, orders in stages:
            if arrivals is None:
                profile = self.crew.own("profile", lambda: new_profile(len(self.world.walls)))
                sum_roof_rays(self.world, self.surfaces, forest, tile, setups, bench, profile, tally)
            else:
                sum_street_rays(
                    Task(self.world, self.surfaces, forest, arrivals, gains[id(arrivals)], *orders),
                    tile,
                    setups,
                    bench,
                    tally,
                )

    def _new_bench(self) -> Bench:
        tracing = self.scene.tracing
        draft = new_draft(len(self.world.walls), tracing.reflections + tracing.transmissions)
        return Bench(new_batches(), draft, np.empty(LARGEST + 1, np.int64), self.crew.stop)


def _refuse_too_many(paths: int) -> None:
    if paths > MAX_PATHS:
        raise SceneError(
            f"there are more than {MAX_PATHS:,} paths to keep, which is the limit. Trace fewer receivers, "
            "or lower dynamic_range_db. Losses alone need no paths kept."
        )


def sum_fields(
    scene: Scene, threads: int | None = None, progress: Progress | None = None
) -> Iterator[LinkSums]:
    with Crew(threads) as crew:
        run = _Run(crew, scene, progress)
        for transmitter in range(len(scene.transmitters)):
            began = time.perf_counter()
            sums = np.zeros(len(run.found.indoor), SUMS)
            run.tally(transmitter, False, lambda tally: sums.put(tally.sites["index"], tally.sums))  # noqa: B023
            timings = {**(run.timings if transmitter == 0 else {}), "fields": time.perf_counter() - began}
            co = sums["co"]
            yield LinkSums(
                sums["paths"].copy(),
                co[:, Mechanism.REFLECTED],
                co[:, Mechanism.DIFFRACTED],
                co[:, Mechanism.TRANSMITTED],
                sums["cross"],
                sums["power"],
                sums["cross_power"],
                sums["in_sight"],
                run.found.indoor,
                timings,
            )


def find_paths(scene: Scene, threads: int | None = None, progress: Progress | None = None) -> FoundPaths:
    logs: list[tuple[int, Array, Array]] = []
    with Crew(threads) as crew:
        run = _Run(crew, scene, progress)
        for number in range(len(scene.transmitters)):

            def keep(tally: Tally, number: int = number) -> None:
                logs.append((number, tally.paths, tally.points))
                _refuse_too_many(sum(len(paths) for _, paths, _ in logs))

            run.tally(number, True, keep)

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
