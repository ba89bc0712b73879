"""The entries of the terrain model, which answer as those of rays/engine.py do."""

import time
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, is_ready
from cornerwave.rays.crew import Crew
from cornerwave.rays.engine import FoundPaths, LinkSums, Progress
from cornerwave.rays.equipment import antenna_table
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.records import concatenated
from cornerwave.rays.summing import refuse_too_many
from cornerwave.scene import Scene
from cornerwave.scene.scene import terrain_of
from cornerwave.terrain.facets import (
    FACET,
    SIDE,
    Lighting,
    lattice_of,
    light_blocks,
    new_blocks,
    new_stack,
    survey,
)
from cornerwave.terrain.horizons import new_horizons
from cornerwave.terrain.profiles import DIRECT, follow_profiles, new_profile
from cornerwave.terrain.relief import BARE, Cover, cover_of, relief_of, stations_at
from cornerwave.terrain.scatter import DIFFUSE, ECHO, Bench, Lit, sum_scatter

_PROFILES_AT_ONCE, _RECEIVERS_AT_ONCE, _BLOCKS_AT_ONCE = 4096, 32, 16


class Fineness(NamedTuple):
    """How finely the ground is cut and swept. The validation raises these to measure their error."""

    squares: int = 2**19
    nearness: float = 6.0
    spacing: float = 8.0
    doubt: float = 0.03
    spokes: int = 512  # a receiver's; the transmitter has four times as many, and twice the rings
    rings_per_root: float = 20.0


USUAL = Fineness()


def needs_compiling() -> bool:
    return not is_ready(follow_profiles, survey, light_blocks, sum_scatter)


def _pieces(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


class _Run:
    """A scene's terrain and the receivers that stand on it. Each kernel is first called on nothing in the
    caller's thread, where Ctrl-C can stop its compilation."""

    def __init__(
        self,
        crew: Crew,
        scene: Scene,
        progress: Progress | None,
        fineness: Fineness = USUAL,
        only: Array | None = None,
    ) -> None:
        self.crew, self.scene, self.fineness, self._progress = crew, scene, fineness, progress
        self.terrain, self.relief = terrain_of(scene), relief_of(scene)
        positions = scene.positions
        groups = np.repeat(np.arange(len(scene.receivers)), [each.count for each in scene.receivers])
        wanted = np.arange(len(positions)) if only is None else np.sort(only)
        self.placed = wanted[self.terrain.has_height(positions[wanted, 0], positions[wanted, 1])]
        self.stations = stations_at(self.terrain, positions[self.placed], groups[self.placed])

    @cached_property
    def cover(self) -> Cover:
        return cover_of(self.scene)

    def report(self, transmitter: int, share: float) -> None:
        if self._progress:
            self._progress((transmitter + share) / len(self.scene.transmitters))

    def _source(self, number: int) -> tuple[Array, Array]:
        """The transmitter as a STATION, and the ANTENNAs that go with it."""
        transmitter = self.scene.transmitters[number]
        source = stations_at(self.terrain, np.array([transmitter.position]), len(self.scene.receivers))
        return source, antenna_table(self.scene, transmitter)

    def spread(self, values: Array) -> Array:
        """From the placed receivers to all of them."""
        if len(values) == len(self.scene.positions):
            return values
        everywhere = np.zeros(len(self.scene.positions), values.dtype)
        everywhere[self.placed] = values
        return everywhere

    def direct(self, number: int) -> Array:
        (source, antennas), rays = self._source(number), np.zeros(len(self.stations), DIRECT)

        def follow(some: slice) -> None:
            room = new_profile(self.relief)
            follow_profiles(self.relief, source, self.stations[some], antennas, room, rays[some])

        follow(slice(0))
        self.crew.map(follow, _pieces(len(rays), _PROFILES_AT_ONCE), lambda _: self.report(number, 0))
        return rays

    def light(self, number: int) -> tuple[Lighting, Lit] | None:
        """None if nothing scatters."""
        relief, cover, fine = self.relief, self.cover, self.fineness
        if (cover.cells == BARE).all():
            return None
        source, antennas = self._source(number)
        horizons = new_horizons(relief, 4 * fine.spokes, 2 * fine.rings_per_root, self.terrain.diffraction)
        survey(relief, source, horizons)
        lattice = lattice_of(relief, fine.squares, fine.nearness)
        lighting, blocks = Lighting(relief, cover, lattice, source, antennas, horizons), new_blocks(lattice)

        def lit_in(some: slice) -> Array:
            count, facets = len(blocks[some]) * SIDE**2, np.zeros(0, FACET)
            while count >= len(facets):
                facets = np.zeros(count + 1, FACET)
                count = light_blocks(lighting, blocks[some], new_stack(), facets)
            return facets[:count]

        lit_in(slice(0))
        pieces = _pieces(len(blocks), _BLOCKS_AT_ONCE)
        found, before = self.crew.map(lit_in, pieces), 0
        for some, facets in zip(pieces, found, strict=True):
            blocks["first"][some] += before
            blocks["ends"][some] += before
            before += len(facets)
        return lighting, Lit(blocks, concatenated(found, FACET), fine.spacing, fine.doubt)

    def _bench(self) -> Bench:
        fine = self.fineness
        horizons = new_horizons(self.relief, fine.spokes, fine.rings_per_root, self.terrain.diffraction)
        facet, near = np.zeros(1, FACET), np.zeros(1, DIFFUSE)
        return Bench(horizons, new_stack(), facet, near, np.zeros(0, ECHO), self.crew.stop)

    def diffuse(self, number: int) -> Array:
        totals, lit = np.zeros(len(self.stations), DIFFUSE), self.light(number)
        if lit is None:
            return totals

        def add(some: slice) -> None:
            sum_scatter(*lit, self.crew.own("bench", self._bench), self.stations[some], totals[some])

        add(slice(0))
        size = max(_RECEIVERS_AT_ONCE, len(totals) // 2000)
        self.crew.map(add, _pieces(len(totals), size), partial(self.report, number))
        return totals

    def echoes(self, number: int) -> Iterator[tuple[int, Array]]:
        """Each receiver, and the ECHOes that make up its diffuse power."""
        lit, bench, total = self.light(number), self._bench(), np.zeros(1, DIFFUSE)
        if lit is None:
            return
        for index, receiver in enumerate(self.placed.tolist()):
            self.report(number, index / len(self.placed))
            sum_scatter(*lit, bench, self.stations[index : index + 1], total)
            echoes = np.zeros(total["count"][0], ECHO)
            sum_scatter(*lit, bench._replace(echoes=echoes), self.stations[index : index + 1], total)
            yield receiver, echoes[np.argsort(echoes["length"], kind="stable")]


def _fields(rays: Array, wavelength: float) -> tuple[Array, Array, Array]:
    """The Jones matrices' diagonals, and the co- and cross-polar amplitudes."""
    free = wavelength / (4 * np.pi * rays["straight"]) * np.exp(-2j * np.pi * rays["length"] / wavelength)
    # Each antenna looks away along the ray, so their H are opposed.
    diagonal = np.column_stack([free * 10 ** (-rays["loss_v"] / 20), -free * 10 ** (-rays["loss_h"] / 20)])
    (field_v, field_h), (v, h) = (diagonal * rays["sent"]).T, rays["received"].T
    return diagonal, field_v * v + field_h * h, field_h * v - field_v * h


def _link_sums(run: _Run, rays: Array, diffuse: Array, timings: dict[str, float]) -> LinkSums:
    _, co, cross = _fields(rays, run.relief.wavelength)
    power, in_sight, moments = np.abs(co) ** 2, rays["parameter"] <= 0, diffuse["moments"].copy()
    moments["length"] += power * rays["length"]
    moments["length_squared"] += power * rays["length"] ** 2
    for end in ("departure", "arrival"):
        moments[end] += power[:, None] * rays[end]
    sums = {
        "paths": np.ones(len(rays), np.int64),
        "reflected": np.where(in_sight, co, 0),
        "diffracted": np.where(in_sight, 0, co),
        "transmitted": np.zeros_like(co),
        "cross": cross,
        "power": power,
        "cross_power": np.abs(cross) ** 2,
        "strongest": power,
        "scattered": diffuse["co"].copy(),
        "scattered_cross": diffuse["cross"].copy(),
        "moments": moments,
        "in_sight": in_sight,
        "indoor": np.zeros_like(in_sight),
    }
    return LinkSums(**{name: run.spread(values) for name, values in sums.items()}, timings=timings, work={})


def sum_fields(
    scene: Scene,
    threads: int | None = None,
    progress: Progress | None = None,
    searched: object = None,
    fineness: Fineness = USUAL,
    only: Array | None = None,
) -> Iterator[LinkSums]:
    """Nothing is `searched` in advance over terrain, so a geometry changes nothing. Receivers that are
    not among `only` are left as if they were off the grid."""
    with Crew(threads) as crew:
        run = _Run(crew, scene, progress, fineness, only)
        for number in range(len(scene.transmitters)):
            started = time.perf_counter()
            rays, between = run.direct(number), time.perf_counter()
            diffuse = run.diffuse(number)
            timings = {"profiles": between - started, "scattering": time.perf_counter() - between}
            yield _link_sums(run, rays, diffuse, timings)


def worst_obstacles(scene: Scene, threads: int | None = None) -> Iterator[Array]:
    """For each transmitter, each link's greatest diffraction parameter; NaN off the grid."""
    with Crew(threads) as crew:
        run = _Run(crew, scene, None)
        for number in range(len(scene.transmitters)):
            parameters = np.full(len(scene.positions), np.nan)
            parameters[run.placed] = run.direct(number)["parameter"]
            yield parameters


def _vectors(directions: Array) -> Array:
    x, y, level, rise = directions.T
    return np.column_stack([x * level, y * level, rise])


def find_paths(
    scene: Scene, threads: int | None = None, progress: Progress | None = None, searched: object = None
) -> FoundPaths:
    """One ray a link: straight, or bent where the two ends' horizons meet."""
    count = len(scene.transmitters)
    refuse_too_many(count * len(scene.positions))
    with Crew(threads) as crew:
        run = _Run(crew, scene, progress)
        rays = concatenated([run.direct(number) for number in range(count)], DIRECT)
    transmitter, receiver = np.repeat(np.arange(count), len(run.placed)), np.tile(run.placed, count)
    diagonal, co, cross = _fields(rays, run.relief.wavelength)
    bent = rays["parameter"] > 0
    start = np.array([each.position for each in scene.transmitters])[transmitter[bent]]
    points = start + rays["edge"][bent, None] * (scene.positions[receiver[bent]] - start)
    points[:, 2] = rays["edge_height"][bent]
    return FoundPaths(
        transmitter=transmitter,
        receiver=receiver,
        length=rays["length"].copy(),
        jones=diagonal[:, :, None] * np.eye(2),
        co=co,
        cross=cross,
        departure=_vectors(rays["departure"]),
        arrival=_vectors(rays["arrival"]),
        offsets=np.concatenate([[0], np.cumsum(bent)]),
        kinds=np.full(len(points), Interaction.EDGE, np.uint8),
        points=points,
    )


def find_diffuse(scene: Scene, threads: int | None = None, progress: Progress | None = None) -> FoundPaths:
    """An entry for each facet. Only powers are kept, so the Jones matrices are zero."""
    links, logs = [], []
    with Crew(threads) as crew:
        run, count = _Run(crew, scene, progress), 0
        for number in range(len(scene.transmitters)):
            for receiver, log in run.echoes(number):
                links.append((number, receiver))
                logs.append(log)
                refuse_too_many(count := count + len(log))
    transmitter, receiver = np.repeat(
        np.array(links, int).reshape(-1, 2), [len(log) for log in logs], axis=0
    ).T
    echoes, (west, south) = concatenated(logs, ECHO), run.terrain.corner
    return FoundPaths(
        transmitter=transmitter,
        receiver=receiver,
        length=echoes["length"].copy(),
        jones=np.zeros((count, 2, 2), complex),
        co=np.sqrt(echoes["co"]) + 0j,
        cross=np.sqrt(echoes["cross"]) + 0j,
        departure=_vectors(echoes["departure"]),
        arrival=_vectors(echoes["arrival"]),
        offsets=np.arange(count + 1),
        kinds=np.full(count, Interaction.SCATTERING, np.uint8),
        points=np.column_stack([echoes["x"] + west, echoes["y"] + south, np.zeros(count)]),
    )
