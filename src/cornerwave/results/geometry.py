"""A scene's search, kept so that other materials, frequencies and antennas can be tried on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cornerwave.results.arguments import check_arguments
from cornerwave.results.engines import over_terrain
from cornerwave.scene import Scene

if TYPE_CHECKING:
    from cornerwave.rays.engine import Searched


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """What `find_geometry` returns: pass it to `simulate` or `trace` as `geometry`."""

    scene: Scene
    _searched: "Searched | None"  # terrain has no search to keep

    def __repr__(self) -> str:
        return f"<Geometry of {self.scene!r}>"


def find_geometry(
    scene: Scene, threads: int | None = None, *, progress: Callable[[float], None] | None = None
) -> Geometry:
    """Search a scene once, for any number of scenes that differ from it only in their fields.

    They may change the frequency, the materials' constants, the ground, power, antennas, pointing,
    polarisation and `dynamic_range_db`. Any other change is refused with a SceneError.
    """
    check_arguments(scene, threads)
    if over_terrain(scene):
        return Geometry(scene, None)
    from cornerwave.rays.engine import search_scene

    return Geometry(scene, search_scene(scene, threads, progress))


def searched_of(geometry: object) -> "Searched | None":
    if geometry is None:
        return None
    if not isinstance(geometry, Geometry):
        raise TypeError(f"geometry must come from find_geometry(scene), not be a {type(geometry).__name__}")
    return geometry._searched
