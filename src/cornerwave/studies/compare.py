"""A scene's prediction beside measurements."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.formats.measurement_options import REASONS, MeasurementOptions
from cornerwave.formats.measurements import Measurements, read_measurements
from cornerwave.results import csv_cells
from cornerwave.results.arguments import check_arguments
from cornerwave.results.links import STATUS_NAMES
from cornerwave.results.result import Result, column_cells, simulate
from cornerwave.scene import Scene, SceneWarning
from cornerwave.scene.values import FloatArray
from cornerwave.studies.comparison_baselines import Baseline, baselines_of
from cornerwave.studies.comparison_errors import errors_of, fitted_line
from cornerwave.studies.survey import Averaging, Points, points_of, survey_of

if TYPE_CHECKING:
    import pandas

_NOTABLY_UNREACHED = 0.05  # of the rows


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. Errors are of predicted less measured loss."""

    points: int
    bias_db: float
    std_db: float
    rmse_db: float
    correlation: float | None
    _pairs: "Pairs"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of comparison.json."""
        return self._pairs.summary()

    @cached_property
    def table(self) -> "pandas.DataFrame":
        """residuals.csv as a DataFrame, unrounded."""
        import pandas

        columns = self._pairs.columns()
        for name, labels in self._pairs.labels.items():
            columns[name] = np.array(labels, dtype=object)[columns[name]]
        return pandas.DataFrame(columns)

    def __repr__(self) -> str:
        return (
            f"<Comparison: {self.points:,} points, bias {self.bias_db:+.2f} dB, RMSE {self.rmse_db:.2f} dB>"
        )


def compare(
    scene: Scene,
    measurements: "str | os.PathLike[str] | pandas.DataFrame",
    threads: int | None = None,
    *,
    average_square: float | None = None,
    average_wavelengths: float | None = None,
    average_in_db: bool = False,
    **options: Any,
) -> Comparison:
    """Predict at the points of a table of measurements, which is a file or a DataFrame.

    The `options` are the flags of `cornerwave compare`: columns, unit, sheet, where, missing, cells,
    transmitter, receivers, height, offset_db, resource_blocks, max_distance, coherent and indoor.
    """
    check_arguments(scene, threads)
    averaging = Averaging(average_square, average_wavelengths, average_in_db)
    read = read_measurements(measurements, scene, MeasurementOptions(**options))
    pairs = pairs_of(scene, read, averaging, threads)
    return Comparison(*errors_of(pairs.predicted_db, pairs.points.measured_db), pairs)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Predicted and measured loss at each point."""

    points: Points
    predicted_db: FloatArray
    cross: tuple[FloatArray, FloatArray] | None  # predicted and measured
    baselines: dict[str, Baseline]

    @property
    def residual_db(self) -> FloatArray:
        return self.predicted_db - self.points.measured_db

    @property
    def labels(self) -> dict[str, list[str]]:
        """What the numbers in the text columns stand for."""
        names = [transmitter.name for transmitter in self.points.survey.scene.transmitters]
        return {"transmitter": names, "status": list(STATUS_NAMES)}

    def summary(self) -> dict[str, Any]:
        points, measurements = self.points, self.points.survey.measurements
        line = fitted_line(points.measured_db, self.predicted_db)
        return {
            **errors_of(self.predicted_db, points.measured_db)._asdict(),
            "by_sight": self._errors_by(points.status, self.labels["status"]),
            "by_transmitter": self._errors_by(points.transmitter, self.labels["transmitter"]),
            "cross_polar": errors_of(*self.cross)._asdict() if self.cross else None,
            "regression": {"intercept_db": line[0], "slope": line[1]} if line else None,
            "baselines": {
                name: errors_of(baseline.loss_db, points.measured_db)._asdict() | baseline.details
                for name, baseline in self.baselines.items()
            },
            "rows": measurements.rows,
            "rows_used": len(points.rows),
            "left_out": {reason: points.left_out[reason] for reason in REASONS if reason in points.left_out},
            "reading": list(measurements.notes),
        }

    def _errors_by(self, group: NDArray[np.intp], names: list[str]) -> dict[str, Any]:
        predicted, measured = self.predicted_db, self.points.measured_db
        return {
            names[number]: errors_of(predicted[group == number], measured[group == number])._asdict()
            for number in np.unique(group)
        }

    def columns(self) -> dict[str, NDArray[Any]]:
        points, survey = self.points, self.points.survey
        x, y, z = points.positions.T
        columns: dict[str, NDArray[Any]] = {
            "transmitter": points.transmitter,
            "line": survey.measurements.lines[points.first_row],
            "samples": points.samples,
            "x": x,
            "y": y,
            "z": z,
            "along": points.along,
            "range": points.distance,
            "status": points.status,
            "measured_loss_db": points.measured_db,
            "predicted_loss_db": self.predicted_db,
            "residual_db": self.residual_db,
        }
        if self.cross:
            columns["predicted_cross_loss_db"], columns["measured_cross_loss_db"] = self.cross
        columns |= {f"{name}_db": baseline.loss_db for name, baseline in self.baselines.items()}
        if survey.scene.projection:
            columns["latitude"], columns["longitude"] = survey.scene.projection.to_geographic(x, y)
        return columns

    def residuals_csv(self) -> Iterator[bytes]:
        """The file, a piece at a time."""
        columns = self.columns()
        labels = {name: csv_cells.text(strings) for name, strings in self.labels.items()}
        yield csv_cells.header(columns)
        for start in range(0, len(self.points), csv_cells.ROWS_PER_CHUNK):
            rows = slice(start, start + csv_cells.ROWS_PER_CHUNK)
            yield csv_cells.lines([_cells(name, values[rows], labels) for name, values in columns.items()])


def _cells(name: str, values: NDArray[Any], labels: dict[str, csv_cells.Cells]) -> csv_cells.Cells:
    """As in results.csv, but empty where there is no value."""
    unknown = np.isnan(values)
    cells = column_cells(name, np.where(unknown, 0, values), labels)
    cells[unknown] = csv_cells.verbatim(["", " " * cells.shape[1]])[0]
    return cells


def pairs_of(
    scene: Scene,
    measurements: Measurements,
    averaging: Averaging,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Pairs:
    survey = survey_of(scene, measurements)
    result = simulate(survey.scene, threads, progress=progress)
    points = points_of(survey, result, averaging)
    unreached = points.left_out.get("unreached", 0)
    if unreached > _NOTABLY_UNREACHED * (unreached + len(points.rows)):
        warnings.warn(
            f"no path reaches {unreached:,} of the measured rows. They are left out, which flatters the "
            "errors; allow more in [tracing].",
            SceneWarning,
            stacklevel=3,
        )
    return Pairs(
        points, points.predicted_db(result), _cross_polar(points, result), baselines_of(points, threads)
    )


def _cross_polar(points: Points, result: Result) -> tuple[FloatArray, FloatArray] | None:
    measurements = points.survey.measurements
    if (measured := measurements.cross_loss_db) is None:
        return None
    column = "cross_loss_db" if measurements.options.coherent else "mean_cross_loss_db"
    predicted = np.where(np.isnan(measured), np.nan, points.survey.at_rows(result, column))
    return points.average_db(predicted), points.average_db(measured)
