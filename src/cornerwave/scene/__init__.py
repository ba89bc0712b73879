"""Immutable, checked scene objects that mirror the scene file."""

from cornerwave.scene.antennas import Transmitter
from cornerwave.scene.errors import SceneError, SceneWarning
from cornerwave.scene.materials import Material
from cornerwave.scene.receivers import Grid, Receivers
from cornerwave.scene.scene import Scene, Source
from cornerwave.scene.settings import Origin, Tracing
from cornerwave.scene.structures import Building, Ground, Wall

__all__ = [
    "Building",
    "Grid",
    "Ground",
    "Material",
    "Origin",
    "Receivers",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Source",
    "Tracing",
    "Transmitter",
    "Wall",
]
