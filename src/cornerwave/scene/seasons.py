"""A scene in its low-scatter or high-scatter season."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from cornerwave.scene import values
from cornerwave.scene.errors import SceneWarning
from cornerwave.scene.materials import SEASONS, Material
from cornerwave.scene.scene import Scene
from cornerwave.scene.terrain import Terrain

Choice = str | Material


def in_season(scene: Scene, season: str) -> Scene:
    """The scene with every material replaced by its "low" or "high" scatter variant, if it has one."""
    season = values.one_of(*SEASONS, what="season")(season)
    seasonal = []

    @cache
    def varied(choice: Choice) -> Choice:
        material = scene.material(choice)
        variant = material.in_season(season)
        if variant is material:
            return choice
        seasonal.append(choice)
        return choice if choice in scene.materials else variant  # a name of the scene's own stays a name

    def changed(structure: Any) -> Any:
        choice = varied(structure.material)
        return structure if choice == structure.material else structure.replace(material=choice)

    changes: dict[str, Any] = {
        "materials": {name: material.in_season(season) for name, material in scene.materials.items()},
        "ground": scene.ground and changed(scene.ground),
        "terrain": scene.terrain and _terrain(scene.terrain, varied),
        "buildings": tuple(map(changed, scene.buildings)),
        "walls": tuple(map(changed, scene.walls)),
    }
    if not seasonal:
        warnings.warn(
            f"no material in use has a {season}-scatter variant, so the season changes nothing. "
            f"Give one, such as {season}_scatter = {{ roughness = 0.01 }}.",
            SceneWarning,
            stacklevel=2,
        )
    # Parts that are the same stay shared, with all that was derived from them.
    return scene.replace(**{key: part for key, part in changes.items() if part != getattr(scene, key)})


def _terrain(terrain: Terrain, varied: Callable[[Choice], Choice]) -> Terrain:
    material = terrain.material and varied(terrain.material)
    classes = tuple((code, varied(choice)) for code, choice in terrain.classes)
    if (material, classes) == (terrain.material, terrain.classes):
        return terrain
    return terrain.replace(material=material, classes=classes)
