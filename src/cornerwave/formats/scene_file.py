"""The scene file: TOML in, a checked Scene out."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cornerwave.formats.document.layers import Layer, read_layer, with_included
from cornerwave.formats.document.merge import merged
from cornerwave.formats.document.overrides import Override, apply, overrides_of
from cornerwave.formats.document.paths import Target, named_materials
from cornerwave.formats.document.tables import Spot, Table, plain, spot_of, written
from cornerwave.formats.references import References, Shelf
from cornerwave.scene import Scene, SceneError, SceneWarning
from cornerwave.scene.errors import Place, shown

# Arguments of a Scene that no file gives.
_RESERVED = {
    "sources": 'Did you mean "transmitters"?',
    "imports": "Give a map as file = under [[buildings]], or another scene file as include =.",
}


def load_scene(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scene:
    """Read and check a scene file. Anything wrong with it raises `SceneError`.

    `overrides` take the place of the file's values, as in `{"transmitters.mast.azimuth": 90}`.
    """
    return SceneReader(path).load(overrides_of(overrides))


class _OverrideError(SceneError):
    """A fault in a value that an override wrote."""

    def __init__(self, error: SceneError, spot: Spot) -> None:
        # The place is only worth showing if it lies within the value.
        super().__init__(str(SceneError(error.cause, error.place if spot.place else ())), error.place)
        self.label = spot.writer


class SceneReader:
    """A scene file with its includes, from which many variants can be made without reading its maps again."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise SceneError(f"expected the name of a scene file, got {shown(path)}.")
        self._folder = Path(path).parent
        self._layers = with_included(read_layer(Path(path)))
        self._document = merged(self._layers)
        self._shelf = Shelf()

    def targets(self, overrides: Sequence[Override]) -> list[list[Target]]:
        """What each override changes. This checks their keys and simple values, and reads no map."""
        return self._overridden(overrides)[1]

    def document(self, overrides: Sequence[Override] = ()) -> dict[str, Any]:
        """The keys of all the files and overrides together, before any map is read."""
        return dict(plain(self._overridden(overrides)[0]))

    def load(self, overrides: Sequence[Override] = ()) -> Scene:
        document, targets = self._overridden(overrides)
        try:
            scene = self._built(document)
        except _OverrideError as error:
            # Two overrides of one entry, such as its x and its height, may be at fault together.
            blamed = (
                override.label
                for override, changed in zip(overrides, targets, strict=True)
                if override.label == error.label or any(t.place[:2] == error.place[:2] for t in changed)
            )
            raise SceneError(f"{' '.join(blamed)}: {error.cause}") from None
        except SceneError as error:
            if not overrides or not self._is_valid_alone():
                raise
            labels = " ".join(override.label for override in overrides)
            raise SceneError(f"{labels}: {_without_scene_file(error, self._layers)}") from None
        for override, changed in zip(overrides, targets, strict=True):
            if reason := _why_idle(changed[0].place, scene, document) if len(changed) == 1 else "":
                warnings.warn(f"{override.key} changes nothing: {reason}.", SceneWarning, stacklevel=3)
        return scene

    def _overridden(self, overrides: Sequence[Override]) -> tuple[Table, list[list[Target]]]:
        document = written(self._document, self._document.spot) if overrides else self._document
        return document, [apply(override, document, self._folder) for override in overrides]

    def _is_valid_alone(self) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SceneWarning)
            try:
                return bool(self._built(self._document))
            except SceneError:
                return False

    def _built(self, document: Table) -> Scene:
        keys = plain(document)
        references = References(keys, self._folder, self._shelf)
        *included, own = (layer.source for layer in self._layers if layer.source)
        expanded = False
        try:
            for key in _RESERVED.keys() & keys.keys():
                raise SceneError(f"unknown key {shown(key)}. {_RESERVED[key]}", (key,))
            sources = [own, *included, *references.resolve()]
            expanded = True
            return Scene(**keys, sources=tuple(dict.fromkeys(sources)))
        except SceneError as error:
            if expanded:
                error.place = references.as_written(error.place)
            raise _located(error, document, references) from None


def _located(error: SceneError, document: Table, references: References) -> SceneError:
    """The same error with the file and line, or the override, that its place came from."""
    if error.file:
        return error
    match error.place:
        case ("receivers", int(index), "points", int(row)) if index in references.receiver_files:
            read = references.receiver_files[index]
            return SceneError(error.cause, (), read.path, read.lines[row])
    spot, unmatched = spot_of(document, error.place)
    if isinstance(spot.writer, Layer):
        return spot.writer.error(unmatched or error.cause, spot.place)
    return _OverrideError(error, spot)


def _without_scene_file(error: SceneError, layers: list[Layer]) -> SceneError:
    is_own = any(error.file == layer.path for layer in layers)
    return SceneError(error.cause, error.place) if is_own else error


def _why_idle(place: Place, scene: Scene, document: Table) -> str:
    """Why a valid override has no effect, where that is easily overlooked."""
    match place:
        case ("frequency",) if all(each.frequency for each in scene.transmitters):
            return "each transmitter has a frequency of its own"
        case ("materials", str(name), *_):
            used = named_materials({key: value for key, value in document.items() if key != "materials"})
            if name not in used and all(building.material != name for building in scene.buildings):
                return f"nothing in the scene is made of {shown(name)}"
        case ("receivers", int(index), "height") if index < len(scene.receivers):
            points = scene.receivers[index].points
            if (
                points is not None
                and (scene.receivers[index].positions[:, 2] != scene.receivers[index].height).all()
            ):
                return "each of these receivers has a height of its own"
    return ""
