"""Which engine a scene runs on."""

from types import ModuleType

from cornerwave.scene import Scene


def over_terrain(scene: Scene) -> bool:
    return scene.terrain is not None


def engine_of(scene: Scene) -> ModuleType:
    """A module with `sum_fields`, `find_paths` and `find_diffuse`. Only the one that is needed is loaded."""
    if over_terrain(scene):
        import cornerwave.terrain.engine as terrain_engine

        return terrain_engine
    import cornerwave.rays.engine as street_engine

    return street_engine
