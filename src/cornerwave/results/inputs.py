"""A scene's inputs as short lines of text, which two scenes share only where they agree.

The lines describe the scene as loaded, so comments, key order, line ends and folders do not count.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from cornerwave.scene import Building, Scene, Wall
from cornerwave.scene.model import SceneModel

_MOST_NUMBERS_SPELT = 12
_STRUCTURES = ("buildings", "walls")
_OUTLINES = ("footprint", "holes", "line")


def describe_inputs(scene: Scene) -> dict[str, str]:
    """Every setting by its dotted key. Long lists, the buildings and the walls are counted and hashed."""
    described: dict[str, str] = {}
    for key, value in _fields(scene):
        if key in _STRUCTURES:
            described |= _summary(key, value)
        elif key in ("transmitters", "receivers"):
            described |= _flattened(key, {entry.name: entry for entry in value})
        else:
            described |= _flattened(key, value)
    return described


def describe_structures(scene: Scene) -> dict[str, str]:
    """Each building and wall under the place where it stands, so that adding one renames no other."""
    described: dict[str, str] = {}
    for place, text in sorted([*map(_structure, scene.buildings), *map(_structure, scene.walls)]):
        described[place] = f"{described[place]}; {text}" if place in described else text
    return described


def spelt(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | complex):
        return f"{value + 0:.12g}"
    if isinstance(value, PurePath):
        return value.name
    if isinstance(value, SceneModel):
        return "{" + ", ".join(f"{key} {spelt(part)}" for key, part in _fields(value)) + "}"
    if isinstance(value, tuple | list | np.ndarray):
        return _list(value)
    return str(value)


def _list(value: Any) -> str:
    try:
        # To a millimetre, since the last digits of projected coordinates vary between machines.
        numbers = np.round(np.asarray(value, dtype="<f8"), 3) + 0.0
    except (TypeError, ValueError):
        return f"[{', '.join(map(spelt, value))}]"
    if numbers.size <= _MOST_NUMBERS_SPELT:
        return json.dumps(numbers.tolist()).replace(".0,", ",").replace(".0]", "]")
    return f"{' x '.join(map(str, numbers.shape))} numbers, hash {_digest(numbers.tobytes())}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def _fields(model: SceneModel) -> Iterator[tuple[str, Any]]:
    for key, field in type(model).model_fields.items():
        value = getattr(model, key)
        if not field.exclude and value is not None:
            yield key, PurePath(value) if key == "file" else value


def _flattened(key: str, value: Any) -> dict[str, str]:
    if isinstance(value, SceneModel):
        parts = [(name, part) for name, part in _fields(value) if name != "name"]
    elif isinstance(value, Mapping):
        parts = sorted(value.items())
    else:
        return {key: spelt(value)}
    return {inner: text for name, part in parts for inner, text in _flattened(f"{key}.{name}", part).items()}


def _structure(structure: Building | Wall) -> tuple[str, str]:
    outline = structure.footprint if isinstance(structure, Building) else structure.line
    x, y = (round(sum(axis) / len(outline)) for axis in zip(*outline, strict=True))
    given = {key: spelt(value) for key, value in _fields(structure) if value}
    shape = _digest(" ".join(given.pop(key, "") for key in _OUTLINES).encode())
    text = ", ".join(f"{key} {value}" for key, value in given.items())
    return f"{type(structure).__name__.lower()} at ({x}, {y})", f"{text}, outline {shape}"


def _summary(key: str, structures: tuple[Building | Wall, ...]) -> dict[str, str]:
    if not structures:
        return {}
    height = sum(structure.height for structure in structures) / len(structures)
    content = json.dumps(sorted(map(_structure, structures))).encode()
    return {key: f"{len(structures)}, mean height {height:.2f} m, hash {_digest(content)}"}
