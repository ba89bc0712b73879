"""Radio path loss round urban corners, by complete ray tracing and the uniform theory of diffraction.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Building",
    "Calibration",
    "Channel",
    "Comparison",
    "Geometry",
    "Grid",
    "Ground",
    "Material",
    "Network",
    "Origin",
    "Paths",
    "Pattern",
    "Plan",
    "Receivers",
    "Result",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Terrain",
    "Tracing",
    "Transmitter",
    "Wall",
    "calibrate",
    "compare",
    "curved_earth",
    "find_geometry",
    "ground_fresnel_zone",
    "in_season",
    "load_scene",
    "network",
    "plan",
    "plane_earth",
    "pseudo_brewster_angle",
    "rayleigh_height",
    "read_buildings",
    "read_pattern",
    "read_terrain",
    "reflection_coefficients",
    "simulate",
    "sweep",
    "trace",
    "trace_channel",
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
    "network": "studies.network",
    "Network": "studies.network",
    "plan": "studies.planning.study",
    "Plan": "studies.planning.outcome",
    "sweep": "studies.sweep.study",
    "read_terrain": "formats.elevation",
    "calibrate": "studies.calibration.study",
    "Calibration": "studies.calibration.outcome",
    "Comparison": "studies.compare",
    "compare": "studies.compare",
    "Channel": "results.channel",
    "trace_channel": "results.channel",
    "in_season": "scene.seasons",
    "curved_earth": "studies.ground_links",
    "ground_fresnel_zone": "studies.ground_links",
    "plane_earth": "studies.ground_links",
    "pseudo_brewster_angle": "studies.ground_links",
    "rayleigh_height": "studies.ground_links",
    "reflection_coefficients": "studies.ground_links",
}

if TYPE_CHECKING:
    from cornerwave.formats.buildings import read_buildings
    from cornerwave.formats.elevation import read_terrain
    from cornerwave.formats.pattern_file import read_pattern
    from cornerwave.formats.scene_file import load_scene
    from cornerwave.results.channel import Channel, trace_channel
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
        Terrain,
        Tracing,
        Transmitter,
        Wall,
    )
    from cornerwave.scene.seasons import in_season
    from cornerwave.studies.calibration.outcome import Calibration
    from cornerwave.studies.calibration.study import calibrate
    from cornerwave.studies.compare import Comparison, compare
    from cornerwave.studies.ground_links import (
        curved_earth,
        ground_fresnel_zone,
        plane_earth,
        pseudo_brewster_angle,
        rayleigh_height,
        reflection_coefficients,
    )
    from cornerwave.studies.network import Network, network
    from cornerwave.studies.planning.outcome import Plan
    from cornerwave.studies.planning.study import plan
    from cornerwave.studies.sweep.study import sweep
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
