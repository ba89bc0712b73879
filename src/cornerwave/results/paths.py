"""Every ray of a scene, one by one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.results import csv_cells
from cornerwave.results.arguments import check_arguments
from cornerwave.results.corrections import corrected_paths
from cornerwave.results.engines import engine_of
from cornerwave.results.geometry import Geometry, searched_of
from cornerwave.results.links import ReceiverNumbering, amplitude_loss_db
from cornerwave.results.result import DECIBEL_DECIMALS, METRE_DECIMALS
from cornerwave.scene import Scene

if TYPE_CHECKING:
    from cornerwave.rays.engine import FoundPaths

_PATHS_PER_CHUNK = 4096
_ANGLE_DECIMALS = 4
_NANOSECOND_DECIMALS = 6
_CSV_COLUMNS = (
    *("transmitter", "receivers", "index", "length", "delay_ns"),
    *("loss_db", "phase", "cross_loss_db", "cross_phase"),
    *("departure_azimuth", "departure_elevation", "arrival_azimuth", "arrival_elevation"),
    *("interactions", "wkt"),
)

Item = TypeVar("Item")


class _PerPath(Sequence[Item]):
    """Entries of unequal size, made when asked for: millions of small objects would not fit in memory."""

    def __init__(self, count: int, make: Callable[[int], Item]) -> None:
        self._numbers = range(count)
        self._make = make

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self._make(number) for number in self._numbers[index]]
        return self._make(self._numbers[index])

    def __repr__(self) -> str:
        return f"<an entry for each of {len(self)} paths>"


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """What `trace` returns: flat arrays, an entry a path, sorted by transmitter, receiver and length.

    Angles are in degrees and look away from their antenna: azimuth clockwise from north, elevation upward.
    """

    scene: Scene
    _found: "FoundPaths"

    def __len__(self) -> int:
        return len(self.length)

    def __repr__(self) -> str:
        return f"<Paths: {len(self)}>"

    @property
    def transmitter(self) -> NDArray[np.integer]:
        """Index into the scene's transmitters."""
        return self._found.transmitter

    @property
    def receiver(self) -> NDArray[np.integer]:
        """Index of the receiver, counted across the sets."""
        return self._found.receiver

    @property
    def length(self) -> NDArray[np.float64]:
        """Metres."""
        return self._found.length

    @property
    def jones(self) -> NDArray[np.complex128]:
        """(n, 2, 2), [receive V/H, transmit V/H]: isotropic ends, with lambda/4pi, spreading and phase."""
        return self._found.jones

    @property
    def amplitude(self) -> NDArray[np.complex128]:
        """Co-polar, with both antennas. A link's coherent loss is that of the sum over its paths."""
        return self._found.co

    @property
    def cross_amplitude(self) -> NDArray[np.complex128]:
        """The same with the receiver's polarisation made orthogonal."""
        return self._found.cross

    @cached_property
    def loss_db(self) -> NDArray[np.float64]:
        """Co-polar loss of the path alone."""
        return amplitude_loss_db(self.amplitude)

    @cached_property
    def delay(self) -> NDArray[np.float64]:
        """Seconds."""
        return delay_of(self.length)

    @cached_property
    def departure_azimuth(self) -> NDArray[np.float64]:
        return azimuth_of(self._found.departure)

    @cached_property
    def departure_elevation(self) -> NDArray[np.float64]:
        return elevation_of(self._found.departure)

    @cached_property
    def arrival_azimuth(self) -> NDArray[np.float64]:
        return azimuth_of(self._found.arrival)

    @cached_property
    def arrival_elevation(self) -> NDArray[np.float64]:
        return elevation_of(self._found.arrival)

    @property
    def interactions(self) -> Sequence[tuple[str, ...]]:
        """What each path meets, in order, such as ("reflection", "edge", "ground"); () for the direct ray."""
        names, found = _interaction_names(), self._found

        def met(path: int) -> tuple[str, ...]:
            return tuple(names[kind] for kind in found.kinds[found.offsets[path] : found.offsets[path + 1]])

        return _PerPath(len(self), met)

    @property
    def points(self) -> Sequence[NDArray[np.float64]]:
        """Each path as a (k + 2, 3) line: the transmitter, its k interactions, the receiver."""
        return _PerPath(len(self), self._line)

    def _line(self, path: int) -> NDArray[np.float64]:
        found = self._found
        between = found.points[found.offsets[path] : found.offsets[path + 1]]
        start = self.scene.transmitters[found.transmitter[path]].position
        return np.vstack([start, between, self.scene.positions[found.receiver[path]]])


def trace(
    scene: Scene,
    threads: int | None = None,
    *,
    progress: Callable[[float], None] | None = None,
    geometry: Geometry | None = None,
) -> Paths:
    """Find and keep every ray that `simulate` sums; diffuse power is no ray. The arguments are the same."""
    check_arguments(scene, threads)
    searched = searched_of(geometry)
    found = engine_of(scene).find_paths(scene, threads, progress, searched)
    return Paths(scene, corrected_paths(scene, found, threads, searched))


def paths_csv(paths: Paths, progress: Callable[[float], None] | None = None) -> Iterator[bytes]:
    """The file, a piece at a time."""
    scene, found = paths.scene, paths._found
    numbering = ReceiverNumbering(scene)
    transmitter_names = csv_cells.text(transmitter.name for transmitter in scene.transmitters)
    set_names = csv_cells.text(receivers.name for receivers in scene.receivers)
    sites = np.array([transmitter.position for transmitter in scene.transmitters], dtype=float)

    yield csv_cells.header(_CSV_COLUMNS)
    for start in range(0, len(paths), _PATHS_PER_CHUNK):
        if progress:
            progress(start / len(paths))
        rows = slice(start, start + _PATHS_PER_CHUNK)
        transmitter, receiver = found.transmitter[rows], found.receiver[rows]
        set_numbers, indices = numbering.locate(receiver)
        offsets = found.offsets[start : rows.stop + 1]
        counts, met = np.diff(offsets), slice(offsets[0], offsets[-1])
        columns = [
            transmitter_names[transmitter],
            set_names[set_numbers],
            csv_cells.integers(indices),
            csv_cells.decimals(found.length[rows], METRE_DECIMALS),
            csv_cells.decimals(delay_of(found.length[rows]) * 1e9, _NANOSECOND_DECIMALS),
            *_amplitude_cells(found.co[rows]),
            *_amplitude_cells(found.cross[rows]),
            *_direction_cells(found.departure[rows]),
            *_direction_cells(found.arrival[rows]),
            _interaction_cells(found.kinds[met], counts),
            _line_cells(sites[transmitter], found.points[met], counts, scene.positions[receiver]),
        ]
        yield csv_cells.lines(columns)


def delay_of(length: NDArray[np.float64]) -> NDArray[np.float64]:
    return length / SPEED_OF_LIGHT


def azimuth_of(direction: NDArray[np.float64]) -> NDArray[np.float64]:
    # Adding a turn first keeps a rounding error west of north from coming out as 360.
    return (np.degrees(np.arctan2(direction[:, 0], direction[:, 1])) + 360) % 360


def elevation_of(direction: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.degrees(np.arctan2(direction[:, 2], np.hypot(direction[:, 0], direction[:, 1])))


def _interaction_names() -> list[str]:
    from cornerwave.rays.interactions import Interaction

    names = {int(kind): kind.name.lower() for kind in Interaction}
    return [names.get(code, "") for code in range(max(names) + 1)]


def _amplitude_cells(amplitude: NDArray[np.complex128]) -> list[csv_cells.Cells]:
    return [
        csv_cells.decimals(amplitude_loss_db(amplitude), DECIBEL_DECIMALS),
        csv_cells.decimals(np.where(amplitude == 0, 0.0, np.angle(amplitude, deg=True)), _ANGLE_DECIMALS),
    ]


def _direction_cells(direction: NDArray[np.float64]) -> list[csv_cells.Cells]:
    return [csv_cells.decimals(angle(direction), _ANGLE_DECIMALS) for angle in (azimuth_of, elevation_of)]


def _interaction_cells(kinds: NDArray[np.uint8], counts: NDArray[np.int64]) -> csv_cells.Cells:
    names = csv_cells.verbatim(_interaction_names())
    direct = csv_cells.verbatim(["", "direct"])[(counts == 0).astype(int)]
    return csv_cells.beside(direct, csv_cells.lists(names[kinds], counts, " "))


def _line_cells(
    starts: NDArray[np.float64],
    between: NDArray[np.float64],
    counts: NDArray[np.int64],
    ends: NDArray[np.float64],
) -> csv_cells.Cells:
    """Well-known text, which a GIS reads as geometry."""

    def vertices(points: NDArray[np.float64]) -> csv_cells.Cells:
        x, y, z = (csv_cells.decimals(coordinate, METRE_DECIMALS) for coordinate in points.T)
        return csv_cells.beside(x, " ", y, " ", z)

    middle = csv_cells.lists(csv_cells.beside(vertices(between), ", "), counts, "")
    return csv_cells.beside('"LINESTRING Z (', vertices(starts), ", ", middle, vertices(ends), ')"')
