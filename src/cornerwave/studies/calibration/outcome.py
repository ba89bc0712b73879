"""What a calibration finds, what to doubt in it, and its tables."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cornerwave.formats.scene_edit import SceneText
from cornerwave.results import csv_cells
from cornerwave.results.result import column_cells, column_labels
from cornerwave.scene import Scene, SceneError
from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.fitting import Rows
from cornerwave.studies.calibration.intervals import CONFIDENCE, Interval
from cornerwave.studies.calibration.parameters import Parameter
from cornerwave.studies.calibration.spatial import Shadowing
from cornerwave.studies.comparison_errors import errors_of
from cornerwave.studies.survey import Points

if TYPE_CHECKING:
    import pandas

_ON_BOUND = 0.002  # as shares of the bounds
_UNDETERMINED = 0.6
_WIDEST_AZIMUTH = 120.0


class Estimate(NamedTuple):
    """A fitted parameter. `low` and `high` are its 95% interval."""

    parameter: Parameter
    value: float
    low: float
    high: float
    status: str  # "determined", "at bound", "undetermined" or "no effect"
    partner: Parameter | None

    @classmethod
    def of(
        cls, parameter: Parameter, value: float, found: Interval, among: Sequence[Parameter]
    ) -> "Estimate":
        low, high = min(parameter.value_at(found.low), value), max(parameter.value_at(found.high), value)
        share, status = parameter.share_of(value), "determined"
        if not found.has_effect:
            status = "no effect"
        elif found.high - found.low > _UNDETERMINED or (
            parameter.key == "azimuth" and high - low > _WIDEST_AZIMUTH
        ):
            status = "undetermined"
        elif min(share, 1 - share) < _ON_BOUND:
            status = "at bound"
        turns = 360 * (value // 360) if parameter.key == "azimuth" and value != parameter.start else 0
        partner = None if found.partner is None else among[found.partner]
        return cls(parameter, round(value - turns, 9), low - turns, high - turns, status, partner)

    def doubt(self) -> str | None:
        name, bounds = self.parameter.name, f"{self.parameter.low:g} to {self.parameter.high:g}"
        if self.status == "no effect":
            return f"{name} has no effect on the prediction at these points, so the data cannot determine it."
        if self.status == "undetermined":
            rival = f", and trades off against {self.partner.name}" if self.partner else ""
            return (
                f"the data cannot determine {name}: anything from {self.low:.3g} to {self.high:.3g} "
                f"fits (bounds {bounds}){rival}. Leave it out, or measure where it matters."
            )
        if self.status == "at bound":
            return (
                f"{name} ended on a bound, at {self.value:g} ({bounds}). Widen the bounds if a value "
                "beyond is possible; else it may be standing in for something that the scene lacks."
            )
        return None

    def as_dict(self) -> dict[str, Any]:
        parameter = self.parameter
        return {
            "name": parameter.name,
            "unit": parameter.quantity.unit,
            "start": parameter.start,
            "value": self.value,
            "low": float(f"{self.low:.6g}"),
            "high": float(f"{self.high:.6g}"),
            "bounds": [parameter.low, parameter.high],
            "status": self.status,
        }


class Predictions(NamedTuple):
    """Losses at the points, less any rise in power."""

    before: FloatArray  # of the scene as given
    offsets_held_out: FloatArray  # with only an offset for each transmitter, fitted to the other folds
    fitted: FloatArray  # of the new scene
    held_out: FloatArray  # with every parameter fitted to the other folds


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` returns: the new `scene`, `parameters`, `summary`, `table` and `save`."""

    scene: Scene
    _text: SceneText | None
    _estimates: tuple[Estimate, ...]
    _points: Points
    _predictions: Predictions
    _fold: Rows
    _block: float
    _shadowing: Shadowing
    _runs: int

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The findings of calibration.json."""
        points, shadowing = self._points, self._shadowing
        transmitters = enumerate(points.survey.scene.transmitters)
        own = {each.name: points.transmitter == number for number, each in transmitters}
        return {
            "points": len(points),
            "left_out": points.left_out,
            "confidence": CONFIDENCE,
            "parameters": [estimate.as_dict() for estimate in self._estimates],
            **self._errors(slice(None)),
            "by_transmitter": {name: self._errors(rows) for name, rows in own.items() if rows.any()},
            "folds": len(np.unique(self._fold)),
            "block": self._block,
            "correlated_share": round(shadowing.share, 3),
            "correlation_length": round(shadowing.length, 1) if shadowing.share else None,
            "runs": self._runs,
        }

    @cached_property
    def parameters(self) -> "pandas.DataFrame":
        """A row for each, indexed by name: start, value, the interval's low and high, and status."""
        import pandas

        return pandas.DataFrame(self.summary["parameters"]).set_index("name")

    @cached_property
    def table(self) -> "pandas.DataFrame":
        """residuals.csv as a DataFrame, unrounded."""
        import pandas

        columns = columns_of(self)
        named = {key: np.array(names, object)[columns[key]] for key, names in _labels(self).items()}
        return pandas.DataFrame(columns | named)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scene file with the fitted values in it. An existing file is never replaced."""
        content = scene_bytes(self, Path(path).parent)
        with Path(path).open("xb") as file:
            file.write(content)

    def _errors(self, rows: Any) -> dict[str, Any]:
        measured = self._points.measured_db[rows]
        stages = self._predictions._asdict().items()
        return {stage: errors_of(loss[rows], measured)._asdict() for stage, loss in stages}

    def __repr__(self) -> str:
        before, after = (self.summary[stage]["rmse_db"] for stage in ("before", "held_out"))
        return f"<Calibration: RMSE {before:.1f} dB before, {after:.1f} dB on held-out points>"


def scene_bytes(calibration: Calibration, folder: Path) -> bytes:
    if calibration._text is None:
        raise SceneError("there is no scene file to rewrite. Give calibrate the file's name, not a Scene.")
    return calibration._text.moved_to(folder).encoded()


def given_scene(calibration: Calibration) -> Scene:
    return calibration._points.survey.scene


def columns_of(calibration: Calibration) -> dict[str, Any]:
    points, predictions = calibration._points, calibration._predictions
    return {
        "transmitter": points.transmitter,
        **dict(zip("xyz", points.positions.T, strict=True)),
        "status": points.status,
        "fold": calibration._fold,
        "measured_db": points.measured_db,
        **{f"{stage}_db": loss for stage, loss in predictions._asdict().items()},
        "residual_db": predictions.held_out - points.measured_db,
    }


def _labels(calibration: Calibration) -> dict[str, list[str]]:
    labels = column_labels(calibration._points.survey.scene)
    return {key: labels[key] for key in ("transmitter", "status")}


def residuals_csv(calibration: Calibration) -> Iterator[bytes]:
    columns = columns_of(calibration)
    labels = {key: csv_cells.text(names) for key, names in _labels(calibration).items()}
    yield csv_cells.header(columns)
    yield csv_cells.lines([column_cells(name, values, labels) for name, values in columns.items()])
