"""Receiver sets: routes, lists of points, grids, and files of points."""

import math
from functools import cached_property
from itertools import chain
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from cornerwave.scene import antennas, values
from cornerwave.scene.errors import SceneError, shown
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.values import MAX_COORDINATE, TOUCHING, FloatArray, Vertices

MAX_RECEIVERS = 20_000_000
KINDS = ("route", "points", "grid", "file")


def read_only(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array


def _span(value: Any) -> tuple[float, ...]:
    low, high = values.coordinates(value, (2,), "[from, to] in metres")
    if low >= high:
        raise SceneError(f"{shown(value)} covers nothing. Put the smaller bound first.")
    return low, high


def _refuse_too_many(count: int, step: float) -> None:
    if count > MAX_RECEIVERS:
        raise SceneError(
            f"a step of {step:g} m asks for {count:,} receivers, and the limit is "
            f"{MAX_RECEIVERS:,}. Take a longer step (it is in metres) or cover less.",
            ("step",),
        )


class Grid(SceneModel):
    """Square cells laid from the lower bounds, with a receiver at each centre within them."""

    x: Annotated[tuple[float, float], PlainValidator(_span)]
    y: Annotated[tuple[float, float], PlainValidator(_span)]
    step: values.Length

    def _check(self) -> None:
        if 0 in self.shape:
            raise SceneError(
                f"no cell of {self.step:g} m has its centre in the grid. Take a shorter step.",
                ("step",),
            )
        _refuse_too_many(math.prod(self.shape), self.step)

    @property
    def shape(self) -> tuple[int, int]:
        """(rows along y, columns along x)"""
        rows, columns = (
            max(0, math.ceil((high - low - TOUCHING) / self.step - 0.5)) for low, high in (self.y, self.x)
        )
        return rows, columns

    def _centres(self, height: float) -> FloatArray:
        rows, columns = self.shape
        centres = np.empty((rows, columns, 3))
        centres[..., 0] = self.x[0] + (np.arange(columns) + 0.5) * self.step
        centres[..., 1] = self.y[0] + (np.arange(rows)[:, None] + 0.5) * self.step
        centres[..., 2] = height
        return centres.reshape(-1, 3)


def _plain_array(value: Any) -> FloatArray | None:
    """A private copy of evenly shaped, purely numeric points, or None for anything else."""
    try:
        # numpy would quietly turn true into 1.
        if isinstance(value, list | tuple) and {bool, np.bool_} & set(map(type, chain.from_iterable(value))):
            return None
        array = np.asarray(value)
    except (TypeError, ValueError):
        return None
    if array.dtype.kind not in "fiu" or array.shape[1:] not in ((2,), (3,)) or not array.size:
        return None
    return np.array(array, dtype=np.float64, order="C")


def _point(value: Any) -> tuple[float, ...]:
    return values.coordinates(value, (2, 3), "a point [x, y, z] or [x, y]")


def _points(value: Any) -> FloatArray:
    array = _plain_array(value)
    if array is None:
        rows = values.each(value, "a list of points, [[x, y, z], ...]", _point)
        if not rows:
            raise SceneError("there are no points. Give at least one: [[x, y, z]].")
        for index, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise SceneError("some points have a z and some do not. Give all or none.", (index,))
        array = np.array(rows)
    if not -MAX_COORDINATE <= array.min() <= array.max() <= MAX_COORDINATE:
        index = int(np.argmin((np.abs(array) <= MAX_COORDINATE).all(axis=1)))
        raise SceneError(
            f"{shown(array[index].tolist())} is no place. Give finite coordinates within "
            f"{MAX_COORDINATE:g} m of the origin.",
            (index,),
        )
    return read_only(array)


class Receivers(SceneModel):
    """A named set of receivers with one antenna: a `route`, `points`, a `grid` or a `file`.

    `height` is the z of every receiver that has none of its own. Without `polarization` the set
    takes that of each transmitter. `load_scene` turns a `file` into `points`.
    """

    name: values.Name = "receivers"
    route: Annotated[Vertices | None, optional(lambda value: values.vertices(value, 2))] = None
    points: Annotated[FloatArray | None, optional(_points)] = None
    grid: Annotated[Grid | None, optional(Grid.coerce)] = None
    file: Annotated[str | None, optional(values.file_name)] = None
    step: Annotated[float | None, optional(values.length)] = None
    height: values.Coordinate = 1.5
    antenna: antennas.AntennaKind = "isotropic"
    polarization: Annotated[str | float | None, optional(antennas.read_polarization)] = None
    azimuth: antennas.Azimuth = 0.0
    downtilt: antennas.Downtilt = 0.0

    def _check(self) -> None:
        kinds = [kind for kind in KINDS if getattr(self, kind) is not None]
        if not kinds:
            raise SceneError("the set has no receivers. Give one of route, points, grid or file.")
        if len(kinds) > 1:
            raise SceneError(f"the set has {' and '.join(kinds)}. Make each a set of its own.")
        if self.route is None:
            if self.step is not None:
                remedy = "Put a grid's step inside its braces." if self.grid else "Remove it."
                raise SceneError(f"only a route takes a step here. {remedy}", ("step",))
        elif self.step is None:
            raise SceneError("a route needs a step. Add the spacing in metres.", ("step",))
        else:
            _refuse_too_many(self.count, self.step)

    @property
    def slant(self) -> float | None:
        """Degrees from the vertical, or None to follow each transmitter."""
        return None if self.polarization is None else antennas.slant_of(self.polarization)

    @property
    def count(self) -> int:
        """How many receivers there are, found without placing them."""
        if self.route and self.step:
            # Rounding must not lose the last point of a route that is whole steps long.
            slack = min(TOUCHING, self.step / 2)
            return int((self._turns[-1] + slack) / self.step) + 1
        return math.prod(self.grid.shape) if self.grid else len(self._listed)

    @cached_property
    def along(self) -> FloatArray | None:
        """Metres along the route of each receiver, or None if the set is no route."""
        return read_only(np.arange(self.count, dtype=np.float64) * self.step) if self.step else None

    @cached_property
    def positions(self) -> FloatArray:
        """(n, 3) metres, read-only. In a grid x runs fastest."""
        if self.grid:
            return read_only(self.grid._centres(self.height))
        if self.along is not None:
            plan = [np.interp(self.along, self._turns, axis) for axis in np.array(self.route).T]
        elif self._listed.shape[1] == 2:
            plan = list(self._listed.T)
        else:
            return self._listed
        return read_only(np.column_stack([*plan, np.full(self.count, self.height)]))

    @cached_property
    def _turns(self) -> FloatArray:
        """Metres along the route of each of its vertices."""
        legs = np.diff(np.array(self.route), axis=0)
        return np.concatenate([[0.0], np.cumsum(np.hypot(*legs.T))])

    @property
    def _listed(self) -> FloatArray:
        if self.points is None:
            raise SceneError(
                f"{shown(self.file)} has not been read: receiver files are read by load_scene. "
                "In Python, pass the coordinates as points=.",
                ("file",),
            )
        return self.points
