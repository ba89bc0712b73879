"""Calibration from end to end: fit, hold out, and say how sure each value is."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cornerwave.formats.measurement_options import MeasurementOptions, check_range
from cornerwave.formats.measurements import Measurements, read_measurements
from cornerwave.formats.scene_edit import SceneText
from cornerwave.formats.scene_file import load_scene
from cornerwave.results.arguments import check_arguments
from cornerwave.results.result import simulate
from cornerwave.scene import Scene, SceneError, SceneWarning, values
from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.fitting import Fit, Response, Rows
from cornerwave.studies.calibration.intervals import Profile
from cornerwave.studies.calibration.outcome import Calibration, Estimate, Predictions
from cornerwave.studies.calibration.parameters import Parameter, chosen_parameters, offsets_of
from cornerwave.studies.calibration.spatial import default_block, fold_numbers
from cornerwave.studies.calibration.trials import Changes, Trials, changed_scene, changes_of
from cornerwave.studies.survey import Averaging, Points, Survey, points_of, survey_of

if TYPE_CHECKING:
    import pandas

Progress = Callable[[float], None]

MAX_FOLDS = 20
MAX_ROWS = 500_000  # every run's losses are kept
_POINTS_PER_PARAMETER = 3
_WORSE_DB = 0.1


@dataclass(frozen=True)
class Plan:
    """What to fit, and how to hold points out."""

    fit: Sequence[str] = ("offset",)
    folds: int = 5
    block: float | None = None  # metres

    def __post_init__(self) -> None:
        check_range("--folds", self.folds, 2, MAX_FOLDS)
        check_range("--block", self.block, 0.01, values.MAX_COORDINATE)


def calibrate(
    scene: Scene | str | os.PathLike[str],
    measurements: "str | os.PathLike[str] | pandas.DataFrame",
    fit: str | Iterable[str] = "offset",
    *,
    folds: int = Plan.folds,
    block: float | None = None,
    average_square: float | None = None,
    average_wavelengths: float | None = None,
    average_in_db: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Calibration:
    """Fit the parameters named in `fit`, each as NAME or NAME=LOW:HIGH, to measurements.

    Give the scene as its file's name to fit a building height or to `save` the outcome. `options` say how to
    read the measurements, as for `compare`.
    """
    text = None
    if not isinstance(scene, Scene):
        path, scene = scene, load_scene(scene)
        text = SceneText.read(Path(path))
    check_arguments(scene, threads)
    plan = Plan([fit] if isinstance(fit, str) else list(fit), folds, block)
    averaging = Averaging(average_square, average_wavelengths, average_in_db)
    rows = read_measurements(measurements, scene, MeasurementOptions(**options))
    return calibrated(scene, text, rows, averaging, plan, threads, progress)


def calibrated(
    scene: Scene,
    text: SceneText | None,
    measurements: Measurements,
    averaging: Averaging,
    plan: Plan,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    if len(measurements.loss_db) > MAX_ROWS:
        cause = f"there are {len(measurements.loss_db):,} usable rows, and the limit is {MAX_ROWS:,}."
        raise SceneError(f"{cause} Choose some with --where or --max-distance.", file=measurements.path)
    survey = survey_of(scene, measurements)
    # A slip in a name is reported before any tracing.
    chosen_parameters(plan.fit, scene, text, _farthest(survey, np.arange(len(survey.receiver))))
    result = simulate(survey.scene, threads)
    points = points_of(survey, result, averaging)
    heard = _farthest(survey, points.rows)
    parameters = chosen_parameters(plan.fit, scene, text, heard)
    block = plan.block or default_block(points.positions[:, :2])
    fold = fold_numbers(points.positions[:, :2], int(plan.folds), block)
    _check_enough(points, parameters, fold, block)

    trials = Trials(scene, text, points, threads)
    study = _Study(scene, points, parameters, trials, points.predicted_db(result))
    report = _stepper(progress, 2 + len(np.unique(fold)) + len(parameters))
    shares, fitted = study.best()
    report(2)
    held_out = _held_out(study.response, points.measured_db, fold, report)
    offsets = fitted[: len(study.response.offsets)]
    profile = Profile(study.fit, shares, offsets, points.measured_db, points.positions[:, :2])
    found = zip(parameters, fitted, profile.intervals(report), strict=True)
    estimates = [Estimate.of(parameter, value, interval, parameters) for parameter, value, interval in found]

    plain = Response(offsets_of(scene, heard), study.response.transmitter, lambda _: study.before)
    offsets_only = _held_out(plain, points.measured_db, fold, lambda _: None)
    predictions = Predictions(study.before, offsets_only, study.fit.predicted(shares, offsets), held_out)
    changes = _with_reaches(changes_of(scene, parameters, fitted), scene, heard)
    new_scene, new_text = changed_scene(scene, changes, text), text and text.with_values(changes)
    runs = study.response.runs
    outcome = Calibration(
        new_scene, new_text, tuple(estimates), points, predictions, fold, block, profile.shadowing, runs
    )
    for doubt in (*map(Estimate.doubt, estimates), *study.doubts(shares), _overfitted(outcome, parameters)):
        if doubt:
            warnings.warn(doubt, SceneWarning, stacklevel=3)
    return outcome


def _farthest(survey: Survey, rows: Rows) -> dict[str, float]:
    """By name, the distance to the farthest of these rows, for each transmitter that has any."""
    farthest = np.zeros(len(survey.scene.transmitters))
    np.maximum.at(farthest, survey.transmitter[rows], survey.distance[rows])
    pairs = zip(survey.scene.transmitters, farthest.tolist(), strict=True)
    return {transmitter.name: distance for transmitter, distance in pairs if distance}


def _with_reaches(changes: Changes, scene: Scene, farthest: dict[str, float]) -> Changes:
    """A new slope stops at the farthest point, which changes no prediction at any of them."""
    reaches = {}
    for *table, key in changes:
        if key in ("per_metre_db", "per_decade_db"):
            transmitter = scene.transmitters[int(table[1])]
            old = transmitter.correction
            if old is None or old.reach is None:
                reaches[(*table, "reach")] = math.ceil(farthest[transmitter.name])
    return {**changes, **reaches}


class _Study:
    """The fit to all the points."""

    def __init__(
        self, scene: Scene, points: Points, parameters: list[Parameter], trials: Trials, before: FloatArray
    ) -> None:
        self._scene, self._trials, self.before = scene, trials, before
        transmitter = points.survey.measurements.transmitter[points.first_row]
        self.response = Response(parameters, transmitter, self._predict)
        self.fit = Fit(self.response, points.measured_db, np.arange(len(points)))

    def best(self) -> tuple[FloatArray, list[float]]:
        """The shares, and the values of all the parameters, rounded as they will be written."""
        traced, shares = self.response.traced, self.fit.solve(rounds=3, settled=0.05)
        found = [each.rounded(each.value_at(share)) for each, share in zip(traced, shares, strict=True)]
        shares = np.array([each.share_of(value) for each, value in zip(traced, found, strict=True)])
        if not np.isfinite(self.response.loss(shares)).all():
            raise SceneError(
                "every height tried puts a transmitter inside a building. Lower the height's bounds."
            )
        offsets = zip(self.response.offsets, self.fit.offsets(shares), strict=True)
        return shares, [*(each.rounded(value) for each, value in offsets), *found]

    def doubts(self, shares: FloatArray) -> Iterable[str]:
        if lost := int((self.response.loss(shares) == self._ceiling).sum()):
            yield (
                f"the new scene reaches {lost:,} of the points no more. They were counted with a loss of "
                f"{self._ceiling:.0f} dB. Allow more in [tracing]."
            )

    @property
    def _ceiling(self) -> float:
        """For a point that a trial does not reach: to leave it out would reward hiding it."""
        return float(self.before.max()) + 1

    def _predict(self, trial: list[float]) -> FloatArray:
        traced = self.response.traced
        # Shares do not give back the start exactly, and only an unchanged height spares the search.
        trial = [p.start if abs(v - p.start) < 1e-9 else v for p, v in zip(traced, trial, strict=True)]
        changes = changes_of(self._scene, traced, trial)
        loss = self._trials.loss_db(changes) if changes else self.before
        reached = np.isfinite(loss)
        return np.where(reached, loss, self._ceiling) if reached.any() else loss


def _held_out(response: Response, measured: FloatArray, fold: Rows, report: Progress) -> FloatArray:
    """Each fold's search starts from the scene as given, so nothing of its own points reaches it."""
    predicted = np.empty(len(measured))
    for number in np.unique(fold):
        fit = Fit(response, measured, np.flatnonzero(fold != number))
        predicted[fold == number] = fit.predicted(fit.solve())[fold == number]
        report(1)
    return predicted


def _stepper(progress: Progress | None, total: int) -> Progress:
    done = 0.0

    def step(amount: float) -> None:
        nonlocal done
        done += amount
        if progress:
            progress(done / total)

    return step


def _check_enough(points: Points, parameters: Sequence[Parameter], fold: Rows, block: float) -> None:
    path, needed = points.survey.measurements.path, _POINTS_PER_PARAMETER * len(parameters) + 1
    if len(points) < needed:
        raise SceneError(
            f"there are too few usable points: {len(points):,}, where this fit needs {needed:,}. "
            "Fit fewer parameters, average less, or measure more.",
            file=path,
        )
    if len(np.unique(fold)) < 2:
        raise SceneError(
            f"with blocks of {block:g} m all the points fall in one fold, so none can be held out. "
            "Give a smaller --block, or measure at more places.",
            file=path,
        )


def _overfitted(outcome: Calibration, parameters: Sequence[Parameter]) -> str | None:
    rmse = {stage: outcome.summary[stage]["rmse_db"] for stage in Predictions._fields}
    if rmse["held_out"] > rmse["before"] + _WORSE_DB:
        rival, remedy = "before", "the scene as given. Keep that, or fit fewer parameters"
    elif rmse["held_out"] <= rmse["offsets_held_out"] + _WORSE_DB:
        return None
    elif any(parameter.is_offset for parameter in parameters):
        rival, remedy = "offsets_held_out", "offsets alone. Fit fewer parameters"
    else:
        rival, remedy = "offsets_held_out", "offsets alone. Add --fit offset"
    return (
        f"on held-out points the fit's RMSE is {rmse['held_out']:.1f} dB, against {rmse[rival]:.1f} dB "
        f"for {remedy}."
    )
