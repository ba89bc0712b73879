"""What two results are compared on: rounded levels, free of numerical noise, and perhaps in blocks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.inputs import describe_inputs, describe_structures
from cornerwave.results.links import ReceiverNumbering, Status
from cornerwave.results.result import DECIBEL_DECIMALS, Result, links_of
from cornerwave.scene import Scene
from cornerwave.scene.values import FloatArray

LEVEL_DECIMALS = 2
POSITION_DECIMALS = 3
NO_SIGNAL_DB = 250.0  # where symmetry cancels a field, rounding leaves more loss than this in place of inf
# How far below the local mean a fade is followed. Deeper, its last digits depend on the machine.
DEEPEST_DB = {"loss_db": 20.0, "cross_loss_db": 40.0}
LOSSES = ("mean_loss_db", *DEEPEST_DB)
EXTREMES = ("least_loss_db", "most_loss_db")
_ROWS_PER_BLOCK = 4  # a set too large for its allowance of rows gets a quarter as many blocks

Columns = dict[str, NDArray[Any]]


class Pair(NamedTuple):
    transmitter: str
    receivers: str


@dataclass(frozen=True)
class Section:
    """One transmitter's levels over one receiver set: a row for each receiver, or for each block of them.

    A block has the index of its first receiver, their centre, and their mean level over those reached.
    """

    power_dbm: float  # NaN if unknown
    columns: Columns

    @classmethod
    def of_receivers(
        cls, power_dbm: float, positions: FloatArray, status: NDArray[Any], losses: Mapping[str, FloatArray]
    ) -> Self:
        # First as results.csv rounds them, so that a run and its scene agree to the last digit.
        levels = {name: np.round(losses[name], DECIBEL_DECIMALS) for name in LOSSES}
        mean = np.where(levels["mean_loss_db"] < NO_SIGNAL_DB, levels["mean_loss_db"], np.inf)
        for name, depth in DEEPEST_DB.items():
            levels[name] = np.where(np.isfinite(mean), np.minimum(levels[name], mean + depth), np.inf)
        levels["mean_loss_db"] = mean
        place = dict(zip("xyz", positions.T, strict=True))
        columns = {"index": np.arange(len(status)), **place, "status": status, **levels}
        return cls(round(power_dbm, LEVEL_DECIMALS), _rounded(columns))

    def __len__(self) -> int:
        return len(self.columns["index"])

    @property
    def in_blocks(self) -> bool:
        return "count" in self.columns

    @property
    def counts(self) -> NDArray[np.int64]:
        """The receivers in each row."""
        return self.columns["count"] if self.in_blocks else np.ones(len(self), np.int64)

    @property
    def reached(self) -> NDArray[Any]:
        return self.columns["reached"] if self.in_blocks else np.isfinite(self.columns["mean_loss_db"])

    @property
    def positions(self) -> FloatArray:
        return np.column_stack([self.columns[axis] for axis in "xyz"])

    def take(self, rows: NDArray[Any]) -> Self:
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def within(self, most_rows: int) -> Self:
        """The section itself if it is small enough, else its blocks."""
        if self.in_blocks or len(self) <= most_rows:
            return self
        block = _block_numbers(self.positions, max(most_rows // _ROWS_PER_BLOCK, 1))
        return replace(self, columns=_rounded(_block_columns(self, block)))


@dataclass(frozen=True)
class Snapshot:
    """What is known of a scene, a run or a baseline."""

    sections: dict[Pair, Section]
    inputs: dict[str, str]
    structures: dict[str, str] | None = None  # each building and wall, if known
    files: dict[str, str] = field(default_factory=dict)  # hashes, which stand in for inputs that are unknown
    all_inputs: bool = True
    most_rows: int | None = None  # the allowance of each section, if there is one
    scene: Scene | None = None

    @classmethod
    def of_result(cls, result: Result) -> Self:
        scene, numbering = result.scene, ReceiverNumbering(result.scene)
        sections = {}
        for transmitter, links in zip(scene.transmitters, links_of(result), strict=True):
            for number, receivers in enumerate(scene.receivers):
                rows = numbering.span(number)
                losses = {name: getattr(links, name)[rows] for name in LOSSES}
                sections[Pair(transmitter.name, receivers.name)] = Section.of_receivers(
                    transmitter.power_dbm, scene.positions[rows], links.status[rows], losses
                )
        files = file_hashes([(source.path.name, source.sha256) for source in scene.sources])
        return cls(sections, describe_inputs(scene), describe_structures(scene), files, scene=scene)

    def within(self, most_rows: int) -> Self:
        sections = {pair: section.within(most_rows) for pair, section in self.sections.items()}
        return replace(self, sections=sections, most_rows=most_rows)


def file_hashes(sources: list[tuple[str, str]]) -> dict[str, str]:
    """From names and hashes. The first is the scene file, whose name does not matter."""
    return {
        f"file {name}" if number else "scene file": f"hash {digest[:8]}"
        for number, (name, digest) in enumerate(sources)
    }


def grid_shape(positions: FloatArray) -> tuple[int, int] | None:
    """(rows, columns) if the points form a grid in which x runs fastest. A run folder does not say."""
    width = int(np.argmax(positions[:, 1] != positions[0, 1]))
    if width < 2 or len(positions) % width:
        return None
    x, y = positions[:, :2].T.reshape(2, -1, width)
    aligned = np.ptp(x, axis=0).max() <= 0.002 and np.ptp(y, axis=1).max() <= 0.002
    return (len(x), width) if aligned else None


def _rounded(columns: Columns) -> Columns:
    return {
        name: np.round(values, LEVEL_DECIMALS if name.endswith("_db") else POSITION_DECIMALS) + 0.0
        if values.dtype.kind == "f"
        else values
        for name, values in columns.items()
    }


def _block_numbers(positions: FloatArray, most_blocks: int) -> NDArray[np.int64]:
    """Squares of a grid, or runs of consecutive receivers."""
    rows, columns = grid_shape(positions) or (1, len(positions))
    side = math.isqrt(len(positions) // most_blocks)
    while math.ceil(rows / side) * math.ceil(columns / side) > most_blocks:
        side += max(side // 50, 1)
    row, column = np.divmod(np.arange(len(positions)), columns)
    return row // side * math.ceil(columns / side) + column // side


def _block_columns(section: Section, block: NDArray[np.int64]) -> Columns:
    order = np.argsort(block, kind="stable")
    count = np.bincount(block)
    starts = np.cumsum(count) - count
    rows, reached = section.take(order).columns, section.reached[order]

    def total(values: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(values, starts)

    found = total(reached)
    levels = {name: total(np.where(reached, rows[name], 0)) / np.maximum(found, 1) for name in LOSSES}
    levels["least_loss_db"] = np.minimum.reduceat(rows["mean_loss_db"], starts)
    levels["most_loss_db"] = np.maximum.reduceat(np.where(reached, rows["mean_loss_db"], -np.inf), starts)
    return {
        "index": rows["index"][starts],
        **{axis: total(rows[axis]) / count for axis in "xyz"},
        "count": count,
        "reached": found,
        "los": total(rows["status"] == Status.LOS),
        **{name: np.where(found > 0, values, np.inf) for name, values in levels.items()},
    }
