"""Scenes with trial values in them, and their losses at the measured points."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cornerwave.formats.scene_edit import SceneText
from cornerwave.results.geometry import Geometry, find_geometry
from cornerwave.results.result import simulate
from cornerwave.scene import Scene, SceneError, SceneWarning
from cornerwave.scene.errors import Place
from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.parameters import Parameter
from cornerwave.studies.survey import Points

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
                    keys["transmitters"][index] = scene.transmitters[index].replace(**new)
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
    """Predicts at the points. Only a change of height costs a new search."""

    def __init__(
        self, scene: Scene, text: SceneText | None, points: Points, first: Geometry, threads: int | None
    ) -> None:
        self._text, self._points, self._threads = text, points, threads
        self._first = first
        self._latest: tuple[Changes, Geometry] = ({}, first)
        heard = [each.name for each in first.scene.transmitters]
        self._numbers = {n: heard.index(t.name) for n, t in enumerate(scene.transmitters) if t.name in heard}

    def loss_db(self, changes: Changes) -> FloatArray:
        """Infinite where no path leads, and everywhere if a building has swallowed a transmitter."""
        try:
            geometry = self._geometry(_heights(changes))
        except SceneError:
            return np.full(len(self._points), np.inf)
        renumbered = {
            (place[0], self._numbers[int(place[1])], place[2]) if place[0] == "transmitters" else place: value
            for place, value in changes.items()
        }
        scene = changed_scene(geometry.scene, renumbered, None)
        return self._points.predicted_db(simulate(scene, self._threads, geometry=geometry))

    def _geometry(self, heights: Changes) -> Geometry:
        if not heights:
            return self._first
        if heights != self._latest[0]:
            scene = changed_scene(self._first.scene, heights, self._text)
            self._latest = heights, find_geometry(scene, self._threads)
        return self._latest[1]
