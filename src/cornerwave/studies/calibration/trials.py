"""Scenes with trial values in them, and their losses at the measured points."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cornerwave.formats.measurements import Measurements
from cornerwave.formats.scene_edit import SceneText
from cornerwave.results.corrections import Excess
from cornerwave.results.geometry import Geometry, find_geometry
from cornerwave.results.result import links_of, simulate
from cornerwave.scene import Scene, SceneError, SceneWarning
from cornerwave.scene.correction import Correction
from cornerwave.scene.errors import Place
from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.fitting import Rows
from cornerwave.studies.calibration.parameters import Parameter, sector_of
from cornerwave.studies.survey import Points, survey_of

Changes = Mapping[Place, Any]


def changes_of(scene: Scene, parameters: Sequence[Parameter], values: Sequence[float]) -> Changes:
    """The values that differ from the scene's, as its file would spell them."""
    changes: dict[Place, Any] = {}
    for parameter, value in zip(parameters, values, strict=True):
        if value == parameter.start:
            continue
        changes[parameter.place] = round(value % 360, 9) if parameter.key == "azimuth" else value
        if parameter.key == "permittivity":
            old = scene.material(_choice(scene, parameter.place)).permittivity
            if isinstance(old, complex):
                changes[parameter.place] = f"{value!r} - {-old.imag!r}j"
    return changes


def changed_scene(scene: Scene, changes: Changes, text: SceneText | None) -> Scene:
    """A height means reading the maps again, since it decides how their outlines are cut."""
    keys: dict[str, Any] = {"materials": dict(scene.materials), "transmitters": list(scene.transmitters)}
    tables: dict[Place, dict[str, Any]] = {}
    for place, value in changes.items():
        tables.setdefault(place[:-1], {})[str(place[-1])] = value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SceneWarning)  # the original has given them
        for table, new in tables.items():
            match table:
                case ("transmitters", int(index)):
                    keys["transmitters"][index] = keys["transmitters"][index].replace(**new)
                case ("transmitters", int(index), "correction"):
                    old = keys["transmitters"][index]
                    correction = (old.correction or Correction()).replace(**new)
                    keys["transmitters"][index] = old.replace(correction=correction)
                case ("transmitters", int(index), "antenna") if sector := sector_of(
                    keys["transmitters"][index]
                ):
                    keys["transmitters"][index] = keys["transmitters"][index].replace(
                        antenna=sector.replace(**new)
                    )
                case ("materials", str(name)):
                    keys["materials"][name] = scene.material(name).replace(**new)
                case ("ground", "material"):
                    keys["ground"] = {"material": scene.material(_choice(scene, table)).replace(**new)}
        if text and (heights := _heights(changes)):
            keys["buildings"] = text.with_values(heights).load().buildings
        return scene.replace(**keys)


def _choice(scene: Scene, place: Place) -> Any:
    return scene.ground.material if place[0] == "ground" and scene.ground else place[1]


def _heights(changes: Changes) -> Changes:
    return {place: value for place, value in changes.items() if place[0] == "buildings"}


class Trials:
    """Predicts at the points. A transmitter is traced to its own alone, and only when it must be."""

    def __init__(self, scene: Scene, text: SceneText | None, points: Points, threads: int | None) -> None:
        self._scene, self._text, self._points, self._threads = scene, text, points, threads
        self._built: tuple[Changes, Scene] = ({}, scene)
        of_rows = points.survey.measurements.transmitter[points.rows]
        self._cells = {
            number: _Cell(scene, points.survey.measurements, points.rows[of_rows == number])
            for number in np.unique(of_rows).tolist()
        }

    def loss_db(self, changes: Changes) -> FloatArray:
        """Infinite where no path leads, and everywhere if a building has swallowed a transmitter."""
        heights = _heights(changes)
        if heights != self._built[0]:
            try:
                self._built = heights, changed_scene(self._scene, heights, self._text)
            except SceneError:
                return np.full(len(self._points), np.inf)
        loss = np.full(len(self._points.survey.receiver), np.inf)
        for number, cell in self._cells.items():
            own = {
                (place[0], 0, *place[2:]) if place[0] == "transmitters" else place: value
                for place, value in changes.items()
                if place[0] != "transmitters" or place[1] == number
            }
            loss[cell.rows] = cell.loss_db(own, self._built[1], self._threads)
        return self._points.average_db(loss)


class _Cell:
    """One transmitter and its rows. Only a change of height costs a search, and a correction no tracing."""

    def __init__(self, scene: Scene, measurements: Measurements, rows: Rows) -> None:
        self.rows = rows
        own = {key: getattr(measurements, key)[rows] for key in ("positions", "transmitter", "receiver_set")}
        self._survey = survey_of(scene, replace(measurements, **own))
        (transmitter,) = self._survey.scene.transmitters
        self._correction = transmitter.correction or Correction()
        self._plain = self._survey.scene.replace(transmitters=[transmitter.replace(correction=None)])
        self._geometry: Geometry | None = None
        self._traced: dict[frozenset[tuple[Place, Any]], tuple[FloatArray, Excess]] = {}

    def loss_db(self, changes: Changes, built: Scene, threads: int | None) -> FloatArray:
        tuned = {place: value for place, value in changes.items() if place[2:3] == ("correction",)}
        others = {place: value for place, value in changes.items() if place not in tuned}
        if (key := frozenset(others.items())) not in self._traced:
            self._traced[key] = self._trace(others, built, threads)
        loss, excess = self._traced[key]
        correction = self._correction.replace(**{str(place[-1]): value for place, value in tuned.items()})
        return loss + excess.added_db(correction)[self._survey.receiver]

    def _trace(self, changes: Changes, built: Scene, threads: int | None) -> tuple[FloatArray, Excess]:
        if not self._geometry or self._geometry.scene.buildings is not built.buildings:
            self._geometry = find_geometry(self._plain.replace(buildings=built.buildings), threads)
        scene = changed_scene(self._geometry.scene, changes, None)
        result = simulate(scene, threads, geometry=self._geometry)
        (transmitter,), (links,) = scene.transmitters, links_of(result)
        return self._survey.loss_db(result), Excess.of(scene, transmitter, links.mean_loss_db)
