"""Measured rows as receivers to predict at, and as the points that errors are taken over."""

import warnings
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cornerwave.formats.measurement_links import Indices
from cornerwave.formats.measurement_options import check_range, no_usable_rows
from cornerwave.formats.measurements import Measurements
from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.results.links import Status
from cornerwave.results.result import Result, links_of
from cornerwave.scene import Receivers, Scene, SceneError, SceneWarning
from cornerwave.scene.values import FloatArray

_MOST_CROSSINGS = 12  # of the measured area; rows that make more are in no order
_ANTENNA_KEYS = {"name", "antenna", "polarization", "azimuth", "downtilt"}


@dataclass(frozen=True)
class Averaging:
    """Over squares of a side in metres, over stretches of the track so many wavelengths long, or neither."""

    square: float | None = None
    wavelengths: float | None = None
    in_db: bool = False  # average the decibels, not the power

    def __post_init__(self) -> None:
        check_range("--average-square", self.square, 1e-3, 1e5)
        check_range("--average-wavelengths", self.wavelengths, 1e-2, 1e7)
        if self.square and self.wavelengths:
            raise SceneError("give --average-square or --average-wavelengths, but not both.")
        if self.in_db and not (self.square or self.wavelengths):
            raise SceneError("--average-in-db needs --average-square or --average-wavelengths. Add one.")


@dataclass(frozen=True, eq=False)
class Survey:
    """`scene` has the transmitters that were heard, and a receiver at each distinct measured place."""

    scene: Scene
    measurements: Measurements
    transmitter: Indices  # of each row, in this scene
    receiver: Indices

    def at_rows(self, result: Result, column: str) -> FloatArray:
        """One of the arrays of `Links`, for each row's own transmitter and place."""
        values = np.empty(len(self.receiver))
        for links, rows in zip(links_of(result), self.rows_by_transmitter, strict=True):
            values[rows] = getattr(links, column)[self.receiver[rows]]
        return values

    def loss_db(self, result: Result) -> FloatArray:
        return self.at_rows(result, "loss_db" if self.measurements.options.coherent else "mean_loss_db")

    @cached_property
    def rows_by_transmitter(self) -> list[Indices]:
        order = np.argsort(self.transmitter, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.transmitter))[:-1])

    @cached_property
    def distance(self) -> FloatArray:
        """Metres from each row's transmitter, in a straight line."""
        masts = np.array([transmitter.position for transmitter in self.scene.transmitters])
        return self.scene.separation(masts[self.transmitter], self.measurements.positions)

    @cached_property
    def along(self) -> FloatArray:
        """Metres along the route if the table gave them, else along each transmitter's rows in turn."""
        if self.measurements.along is not None:
            return self.measurements.along
        along = np.zeros(len(self.receiver))
        for rows in self.rows_by_transmitter:
            steps = np.diff(self.measurements.positions[rows], axis=0)
            along[rows[1:]] = np.cumsum(np.linalg.norm(steps, axis=1))
        return along

    @property
    def frequency(self) -> FloatArray:
        """Hertz, of each row's transmitter."""
        return np.array(self.scene.frequencies)[self.transmitter]

    @cached_property
    def is_track(self) -> bool:
        """Whether `along` means anything, as it does not for scattered points, a grid or shuffled rows."""
        across = np.linalg.norm(np.ptp(self.measurements.positions, axis=0))
        return self.measurements.along is not None or bool(self.along.max() <= _MOST_CROSSINGS * across)


def survey_of(scene: Scene, measurements: Measurements) -> Survey:
    heard, transmitter = np.unique(measurements.transmitter, return_inverse=True)
    rows = np.column_stack([measurements.receiver_set, measurements.positions])
    places, receiver = np.unique(rows, axis=0, return_inverse=True)
    sets = []
    for number in np.unique(measurements.receiver_set):
        like = scene.receivers[number]
        antenna = {key: getattr(like, key) for key in like.model_fields_set & _ANTENNA_KEYS}
        sets.append(Receivers(points=places[places[:, 0] == number, 1:], **antenna))
    measured = scene.replace(transmitters=[scene.transmitters[number] for number in heard], receivers=sets)
    return Survey(measured, measurements, transmitter, receiver.ravel())


@dataclass(frozen=True, eq=False)
class Points:
    """The usable rows, gathered into points. Without averaging, each row is one."""

    survey: Survey
    averaging: Averaging
    rows: Indices  # of the measurements
    point: Indices  # that each of those rows belongs to
    row_status: NDArray[np.uint8]
    left_out: dict[str, int]

    def __len__(self) -> int:
        return len(self.samples)

    def predicted_db(self, result: Result) -> FloatArray:
        """From a result of the survey's scene, or of a copy with other materials, antennas or buildings."""
        return self.average_db(self.survey.loss_db(result))

    @cached_property
    def measured_db(self) -> FloatArray:
        return self.average_db(self.survey.measurements.loss_db)

    @cached_property
    def samples(self) -> Indices:
        return np.bincount(self.point)

    @cached_property
    def first_row(self) -> Indices:
        return self.rows[np.unique(self.point, return_index=True)[1]]

    @cached_property
    def transmitter(self) -> Indices:
        """Into the transmitters of the survey's scene."""
        return self.survey.transmitter[self.first_row]

    @cached_property
    def positions(self) -> FloatArray:
        return np.column_stack([self.mean(axis) for axis in self.survey.measurements.positions.T])

    @cached_property
    def distance(self) -> FloatArray:
        return self.mean(self.survey.distance)

    @cached_property
    def along(self) -> FloatArray:
        """A square that the track comes back to stands where it was first met."""
        along = self.survey.along
        return along[self.first_row] if self.averaging.square else self.mean(along)

    @cached_property
    def status(self) -> NDArray[np.intp]:
        """The `Status` that most of a point's rows have."""
        shares = [self.mean(self.row_status == status) for status in Status]
        return np.asarray(np.argmax(shares, axis=0))

    def mean(self, by_row: NDArray[np.generic]) -> FloatArray:
        """Each point's mean of a quantity given for all the rows. NaN is no value."""
        values = by_row[self.rows].astype(float)
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(self.point, np.where(known, values, 0)) / np.bincount(self.point, known)

    def average_db(self, loss_db: FloatArray) -> FloatArray:
        if self.averaging.in_db or len(self) == len(self.rows):
            return self.mean(loss_db)
        with np.errstate(divide="ignore"):
            return -10 * np.log10(self.mean(10 ** (-loss_db / 10)))


def points_of(survey: Survey, result: Result, averaging: Averaging) -> Points:
    """Leaves out the rows that `result` finds indoors or does not reach, and gathers the rest."""
    measurements = survey.measurements
    status = survey.at_rows(result, "status").astype(np.uint8)
    indoor = status == Status.INDOOR
    usable = np.isfinite(survey.loss_db(result)) & (measurements.options.indoor | ~indoor)
    dropped = Counter(indoor=int((indoor & ~usable).sum()), unreached=int((~indoor & ~usable).sum()))
    left_out = dict(Counter(measurements.left_out) + dropped)
    if not usable.any():
        raise SceneError(no_usable_rows(left_out), file=measurements.path)
    rows = np.flatnonzero(usable)
    points = Points(survey, averaging, rows, _gathered(survey, rows, averaging), status, left_out)
    if averaging.wavelengths and not survey.is_track:
        warnings.warn(
            f"{measurements.path}: the rows do not seem to follow a track, so --average-wavelengths joins "
            "few of them. Sort them by time, or give --average-square.",
            SceneWarning,
            stacklevel=2,
        )
    return points


def _gathered(survey: Survey, rows: Indices, averaging: Averaging) -> Indices:
    """Each row's point. Points are numbered in the order in which the table first comes to them."""
    if averaging.square:
        bins = survey.measurements.positions / averaging.square
    elif averaging.wavelengths:
        bins = survey.along / (averaging.wavelengths * SPEED_OF_LIGHT / survey.frequency)
    else:
        return np.arange(len(rows))
    keys = np.column_stack([survey.transmitter, survey.measurements.receiver_set, np.floor(bins + 1e-9)])
    _, first, group = np.unique(keys[rows], axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group.ravel()]
