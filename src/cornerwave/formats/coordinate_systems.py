"""The coordinate systems that maps and rasters name, looked up without a network."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cornerwave.scene import SceneError
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

NAME_THE_CRS = (
    'Name its system, as in crs = "EPSG:25832", or write crs = "local" for the scene\'s own metres.'
)


def system_named(crs: str) -> Any:
    import pyproj

    try:
        with offline():
            system = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.ProjError, ValueError):
        raise SceneError(f"cannot use the coordinate system {shown(crs)}. {NAME_THE_CRS}") from None
    if not (system.is_geographic or system.is_projected):
        raise SceneError(f"the system {shown(system.name)} is no map of the earth. {NAME_THE_CRS}")
    return system


def transformed(x: FloatArray, y: FloatArray, source: str, target: str) -> tuple[FloatArray, FloatArray]:
    """The easting or longitude comes first, whatever a system's official order."""
    import pyproj

    systems = system_named(source), system_named(target)
    with offline():
        try:
            return pyproj.Transformer.from_crs(*systems, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError:
            raise SceneError(f"the coordinate system cannot be turned into WGS 84. {NAME_THE_CRS}") from None


@contextmanager
def offline() -> Iterator[None]:
    """PROJ downloads datum grids if its user's settings allow it; a scene must not cause that."""
    from pyproj import network

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_enabled)
