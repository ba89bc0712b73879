"""Which receivers go into the page. A browser has room for only so many, so large sets are thinned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cornerwave.report.html.arrays import Json, packed_floats, packed_points
from cornerwave.results.links import ReceiverNumbering
from cornerwave.scene import Receivers, Scene

MOST_SETS = 24
MOST_CELLS = 500_000
MOST_POINTS = 5_000  # of routes and lists: each is an SVG element
MOST_SITE_VALUES = 5_000_000  # sites times receivers


@dataclass(frozen=True)
class Sample:
    """Every `stride`th receiver of a set, or of a grid's rows and columns. Values are never averaged."""

    receivers: Receivers
    span: slice
    stride: int

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        """The receivers' numbers across the sets."""
        if self.receivers.grid is None:
            return np.arange(self.span.start, self.span.stop, self.stride)
        north, east = self._grid_lines
        return (self.span.start + north[:, None] * self.receivers.grid.shape[1] + east).ravel()

    @property
    def _grid_lines(self) -> list[NDArray[np.int64]]:
        assert self.receivers.grid is not None
        # What is left over is split between the two edges.
        shape = self.receivers.grid.shape
        return [np.arange((size - 1) % self.stride // 2, size, self.stride) for size in shape]

    def places(self, distance: NDArray[np.float64] | None = None) -> Json:
        """Where they are. A route knows its own `distance`."""
        indices = self.rows - self.span.start
        if (grid := self.receivers.grid) is not None:
            x0, y0, _ = self.receivers.positions[indices[0]].tolist()
            dy, dx = (grid.step * min(self.stride, size) for size in grid.shape)
            columns = len(self._grid_lines[1])
            return {"count": len(indices), "columns": columns, "x0": x0, "y0": y0, "dx": dx, "dy": dy}
        if self.receivers.along is not None:
            distance = self.receivers.along[indices]
        return {
            "count": len(indices),
            **packed_points(self.receivers.positions[indices]),
            "distance": packed_floats([] if distance is None else distance),
        }

    @property
    def thinning(self) -> str:
        share = f"{len(self.rows):,} of its {self.receivers.count:,}"
        if self.receivers.grid is None:
            return f"{share} points, one in {self.stride:,}"
        return f"{share} cells, one every {self.receivers.grid.step * self.stride:g} m"


@dataclass(frozen=True)
class ShownSet:
    """`network` is for the layers of all the sites together, and `by_site` for those of each."""

    network: Sample
    by_site: Sample

    @property
    def receivers(self) -> Receivers:
        return self.network.receivers


def kind_of(receivers: Receivers) -> str:
    return "grid" if receivers.grid else "route" if receivers.route else "points"


def shown_sets(scene: Scene) -> list[ShownSet]:
    sets, numbering = scene.receivers[:MOST_SETS], ReceiverNumbering(scene)
    cells = _fair_share([each.count for each in sets if each.grid], MOST_CELLS)
    points = _fair_share([each.count for each in sets if not each.grid], MOST_POINTS)
    rooms = [min(each.count, cells if each.grid else points) for each in sets]
    site_room = _fair_share(rooms, MOST_SITE_VALUES // len(scene.transmitters))
    return [
        ShownSet(*(_within(each, numbering.span(number), most) for most in (room, min(room, site_room))))
        for number, (each, room) in enumerate(zip(sets, rooms, strict=True))
    ]


def thinning_notes(scene: Scene, shown: Sequence[ShownSet]) -> list[str]:
    notes = []
    for each in shown:
        name = f"“{each.receivers.name}”"
        if each.network.stride > 1:
            notes.append(f"{name} is thinned to {each.network.thinning}.")
        if each.by_site.stride > each.network.stride:
            notes.append(f"For the layers of single sites, {name} is thinned to {each.by_site.thinning}.")
    if len(shown) < len(scene.receivers):
        notes.append(f"Only the first {len(shown)} of {len(scene.receivers):,} receiver sets are shown.")
    return notes


def _fair_share(counts: Sequence[int], room: int) -> int:
    """The most that any one set may keep. Small sets stay whole, and leave their room to the others."""
    for done, count in enumerate(sorted(counts)):
        if count > (share := room // (len(counts) - done)):
            return max(share, 1)
        room -= count
    return max(counts, default=1)


def _within(receivers: Receivers, span: slice, most: int) -> Sample:
    shape = receivers.grid.shape if receivers.grid else (receivers.count,)
    stride = math.ceil((receivers.count / most) ** (1 / len(shape)))
    while math.prod(math.ceil(size / stride) for size in shape) > most:
        stride += 1
    return Sample(receivers, span, stride)
