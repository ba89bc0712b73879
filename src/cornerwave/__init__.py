"""Radio path loss round urban corners, by complete ray tracing and the uniform theory of diffraction.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Building",
    "Geometry",
    "Grid",
    "Ground",
    "Material",
    "Origin",
    "Paths",
    "Pattern",
    "Receivers",
    "Result",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Tracing",
    "Transmitter",
    "Wall",
    "find_geometry",
    "load_scene",
    "read_buildings",
    "read_pattern",
    "simulate",
    "trace",
]

# Names load on first use, so that `cornerwave --help` pays for neither numpy nor numba.
_MODULES = dict.fromkeys(__all__, "scene") | {
    "load_scene": "formats.scene_file",
    "read_buildings": "formats.buildings",
    "read_pattern": "formats.pattern_file",
    "Geometry": "results.geometry",
    "find_geometry": "results.geometry",
    "Paths": "results.paths",
    "trace": "results.paths",
    "Result": "results.result",
    "simulate": "results.result",
}

if TYPE_CHECKING:
    from cornerwave.formats.buildings import read_buildings
    from cornerwave.formats.pattern_file import read_pattern
    from cornerwave.formats.scene_file import load_scene
    from cornerwave.results.geometry import Geometry, find_geometry
    from cornerwave.results.paths import Paths, trace
    from cornerwave.results.result import Result, simulate
    from cornerwave.scene import (
        Building,
        Grid,
        Ground,
        Material,
        Origin,
        Pattern,
        Receivers,
        Scene,
        SceneError,
        SceneWarning,
        Tracing,
        Transmitter,
        Wall,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
