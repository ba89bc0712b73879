"""Immutable, checked scene objects that mirror the scene file."""

from cornerwave.scene.antennas import Transmitter
from cornerwave.scene.errors import SceneError, SceneWarning
from cornerwave.scene.maps import BuildingMap, ImportReport, Source
from cornerwave.scene.materials import Material
from cornerwave.scene.network import NetworkSettings
from cornerwave.scene.patterns import Pattern
from cornerwave.scene.planning import PlanSettings
from cornerwave.scene.projection import Projection
from cornerwave.scene.receivers import Grid, Receivers
from cornerwave.scene.scene import Scene
from cornerwave.scene.settings import Origin, Tracing
from cornerwave.scene.structures import Building, Ground, Wall
from cornerwave.scene.terrain import Terrain

__all__ = [
    "Building",
    "BuildingMap",
    "Grid",
    "Ground",
    "ImportReport",
    "Material",
    "NetworkSettings",
    "Origin",
    "Pattern",
    "PlanSettings",
    "Projection",
    "Receivers",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Source",
    "Terrain",
    "Tracing",
    "Transmitter",
    "Wall",
]
