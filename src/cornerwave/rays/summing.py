"""Sums the rays that a search has found, for one scene's materials, frequency and antennas."""

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, aligned
from cornerwave.rays.batch import new_batches
from cornerwave.rays.bounds import Gains
from cornerwave.rays.crew import Crew
from cornerwave.rays.equipment import antenna_table, wavenumber_of, wedge_table
from cornerwave.rays.gains import gains_of
from cornerwave.rays.legs import new_draft
from cornerwave.rays.lighting import Diffusion
from cornerwave.rays.profiles import new_profile
from cornerwave.rays.records import Surfaces, World
from cornerwave.rays.roofs import sum_roof_rays
from cornerwave.rays.search import Found, Stage
from cornerwave.rays.sieve import GROUP, SIEVE
from cornerwave.rays.streets import Bench, Task, sum_street_rays
from cornerwave.rays.tally import LOGGED, PATH, POINT, SUMS, Tally
from cornerwave.rays.tiles import LARGEST
from cornerwave.scene import Scene, SceneError

MAX_PATHS = 20_000_000
STAGE_NAMES = ("no edge", "one edge", "two edges")


class _Job(NamedTuple):
    tile: Grid
    setups: Array
    stages: list[Stage]
    gains: dict[int, Gains]  # by the identity of a stage's arrivals


def refuse_too_many(paths: int) -> None:
    if paths > MAX_PATHS:
        raise SceneError(
            f"there are more than {MAX_PATHS:,} paths to keep, which is the limit. Trace fewer receivers, "
            "or lower dynamic_range_db. Losses alone need no paths kept."
        )


def new_bench(world: World, steps: int, stop: Array) -> Bench:
    draft = new_draft(len(world.walls), steps, GROUP)
    return Bench(new_batches(), aligned(SIEVE), draft, np.empty(LARGEST + 1, np.int64), stop)


def new_tally(sites: Array, antennas: Array, paths: int, points: int) -> Tally:
    return Tally(
        sites,
        np.zeros(len(sites), SUMS),
        antennas,
        np.zeros(1, LOGGED),
        np.empty(paths, PATH),
        np.empty(points, POINT),
    )


class Summing:
    """One transmitter's rays, ready to be summed tile by tile."""

    def __init__(
        self,
        crew: Crew,
        scene: Scene,
        world: World,
        transmitter: int,
        found: list[Found],
        logging: bool,
        scatterers: Array | None,
    ) -> None:
        """With `scatterers` for the world's materials, diffuse power is summed too."""
        self._crew, self._scene, self._world, self._logging = crew, scene, world, logging
        self._antennas = antenna_table(scene, scene.transmitters[transmitter])
        lit = np.zeros(len(world.corners), bool)
        for stage in (stage for zone in found for stage in zone.stages):
            if stage.arrivals and stage.arrivals.edges:
                lit |= np.diff(stage.arrivals.first) > 0
        self._surfaces = Surfaces(
            world.materials, wedge_table(world.materials, world.corners, np.flatnonzero(lit))
        )
        self._jobs = [job for zone in found for job in self._jobs_of(zone)]
        self._diffusion = None
        if scatterers is not None and self._jobs and not found[0].indoor:
            self._diffusion = Diffusion(crew, world, scatterers, self._jobs[0].setups)

    def run(self, collect: Callable[[Tally], None], progress: Callable[[float], None]) -> Counter[str]:
        """Calls `collect` with each tile's tally, on its thread. Returns thread-seconds by kind of ray."""
        total: Counter[str] = Counter()
        for seconds in self._crew.map(lambda job: self._sum_tile(job, collect), self._jobs, progress):
            total.update(seconds)
        return total

    def _jobs_of(self, zone: Found) -> list[_Job]:
        scene, materials, peaks = self._scene, self._world.materials, self._antennas["peak"]
        setups = zone.setups.copy()
        setups["wavenumber"] = wavenumber_of(scene)
        setups["share"] = 10 ** (-scene.tracing.dynamic_range_db / 10)
        setups["peak_power"] = (peaks[-1] * peaks[:-1].max()) ** 2
        setups["weight_power"] = 2 if setups["through_edges"][0] else 1
        setups["ground"] = len(materials) - 1 if scene.ground else -1
        setups["slabs"], setups["rough"] = materials["thickness"].any(), materials["roughness"].any()
        setups["logging"], setups["first_corner_wedge"] = self._logging, 1 + len(materials)
        distinct = {id(stage.arrivals): stage.arrivals for stage in zone.stages if stage.arrivals}
        gains = {
            key: gains_of(self._world, self._surfaces, arrivals, setups) for key, arrivals in distinct.items()
        }
        # The tiles nearest to the transmitter have the most rays, and must not be left until last.
        x, y = setups[0]["x"], setups[0]["y"]
        tiles = sorted(zone.tiles, key=lambda tile: (tile.x - x) ** 2 + (tile.y - y) ** 2)
        return [_Job(tile, setups, zone.stages, gains) for tile in tiles]

    def _sum_tile(self, job: _Job, collect: Callable[[Tally], None]) -> dict[str, float]:
        paths, points = (1 << 16, 1 << 19) if self._logging else (0, 0)
        while True:
            tally = new_tally(job.tile.items, self._antennas, paths, points)
            seconds = self._sum_stages(job, tally)
            paths, points = tally.logged[0]
            refuse_too_many(paths)
            if paths <= len(tally.paths) and points <= len(tally.points):
                collect(tally._replace(paths=tally.paths[:paths], points=tally.points[:points]))
                return seconds

    def _sum_stages(self, job: _Job, tally: Tally) -> dict[str, float]:
        crew, world, tracing = self._crew, self._world, self._scene.tracing
        bench = crew.own(
            "bench", lambda: new_bench(world, tracing.reflections + tracing.transmissions, crew.stop)
        )
        bench.batches["terms_of"] = -1  # those kept may be from another transmitter's table
        seconds: dict[str, float] = {}
        for forest, arrivals, orders in job.stages:
            began = time.perf_counter()
            if arrivals is None:
                profile = crew.own("profile", lambda: new_profile(len(world.walls)))
                sum_roof_rays(world, self._surfaces, forest, job.tile, job.setups, bench, profile, tally)
            else:
                task = Task(world, self._surfaces, forest, arrivals, job.gains[id(arrivals)], *orders)
                sum_street_rays(task, job.tile, job.setups, bench, tally)
            name = STAGE_NAMES[arrivals.edges] if arrivals else "over roofs"
            seconds[name] = seconds.get(name, 0.0) + time.perf_counter() - began
        if self._diffusion:
            began = time.perf_counter()
            self._diffusion.add_to(tally, job.setups)
            seconds["diffuse"] = time.perf_counter() - began
        return seconds
