"""Hashes of all that a part depends on. A key of the scene counts unless it is listed here."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cornerwave.scene import Material, Receivers, Scene
from cornerwave.scene.model import SceneModel

_NOT_SHARED = {"transmitters", "frequency", "materials", "origin", "network", "plan"}
_WITHOUT_EFFECT = {"name", "file", "power_dbm", "correction", "frequency", "low_scatter", "high_scatter"}
_PACKAGE = Path(__file__).parents[2]
_ENGINE_FILES = (
    *(f"{layer}/*.py" for layer in ("jit", "physics", "scene", "geometry", "rays", "terrain")),
    *("physics/*.npy", "results/links.py", "results/statistics.py", "results/parts/work.py"),
)


class Build(NamedTuple):
    """What computes the numbers. `arithmetic` can change only their last digits."""

    version: str
    code: str
    arithmetic: str


def this_build() -> Build:
    from cornerwave import __version__

    return Build(__version__, _code_hash(), _arithmetic())


def transmitter_keys(scene: Scene, channel: bool) -> list[str]:
    """One for each transmitter. Those that differ only in name, power or correction have the same."""
    shared = {key: value for key, value in _settings(scene).items() if key not in _NOT_SHARED}
    common = _hash([tuple(this_build()), channel, shared, _own_materials_in_use(scene)])
    return [_hash([common, scene.frequency_of(each), each]) for each in scene.transmitters]


def _own_materials_in_use(scene: Scene) -> dict[str, Material]:
    choices = {each.material for each in (*scene.buildings, *scene.walls, scene.ground) if each}
    choices.update(scene.terrain.covers.values() if scene.terrain else ())
    return {name: scene.materials[name] for name in sorted(scene.materials) if name in choices}


@cache
def _keys_of(kind: type[SceneModel]) -> list[str]:
    return [key for key, field in kind.model_fields.items() if not (field.exclude or key in _WITHOUT_EFFECT)]


def _settings(model: SceneModel) -> dict[str, Any]:
    settings = {key: getattr(model, key) for key in _keys_of(type(model))}
    if isinstance(model, Material | Receivers):  # where a default that is written out can mean more
        settings["given"] = sorted(model.model_fields_set & set(settings))
    return settings


def _spelt(value: Any) -> str:
    """Exactly: Python writes each float with all the digits that tell it from its neighbours."""
    if isinstance(value, SceneModel):
        return _spelt(_settings(value))
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key!r}:{_spelt(part)}" for key, part in value.items()) + "}"
    if isinstance(value, np.ndarray):
        return f"<{value.dtype} {value.shape} {hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()}>"
    if isinstance(value, list | tuple) and not all(type(part) is float for part in value):
        return "[" + ",".join(map(_spelt, value)) + "]"
    return repr(value)


def _hash(value: Any) -> str:
    return hashlib.sha256(_spelt(value).encode()).hexdigest()[:32]


@cache
def _code_hash() -> str:
    digest = hashlib.sha256()
    for pattern in _ENGINE_FILES:
        for file in sorted(_PACKAGE.glob(pattern), key=lambda file: file.name):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@cache
def _arithmetic() -> str:
    import numba
    import shapely
    from llvmlite.binding import get_host_cpu_name

    libraries = ", ".join(f"{each.__name__} {each.__version__}" for each in (np, numba, shapely))
    return f"{platform.system()} on {numba.config.CPU_NAME or get_host_cpu_name()}, {libraries}"
