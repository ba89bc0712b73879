"""Between latitude and longitude and a scene's own metres."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Projection:
    """Transverse Mercator on WGS 84, with true north and true scale at the origin."""

    latitude: float
    longitude: float

    @property
    def crs(self) -> Any:
        """The `pyproj.CRS` of the scene's x and y."""
        import pyproj

        return pyproj.CRS(f"{self._definition} +datum=WGS84 +units=m +no_defs")

    def to_local(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Any, Any]:
        """(x, y) in metres, from degrees: numbers or arrays."""
        x, y = _transformer(self._definition).transform(*_plain(longitude, latitude))
        return x, y

    def to_geographic(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """(latitude, longitude) in degrees, from metres: numbers or arrays."""
        longitude, latitude = _transformer(self._definition).transform(*_plain(x, y), direction="INVERSE")
        return latitude, longitude

    @property
    def _definition(self) -> str:
        return f"+proj=tmerc +lat_0={self.latitude!r} +lon_0={self.longitude!r} +k=1 +x_0=0 +y_0=0"


def _plain(first: ArrayLike, second: ArrayLike) -> list[Any]:
    arrays = np.broadcast_arrays(np.asarray(first, np.float64), np.asarray(second, np.float64))
    return [array.copy() if array.ndim else float(array) for array in arrays]


@lru_cache(maxsize=16)
def _transformer(definition: str) -> Any:
    import pyproj

    # A bare pipeline consults no database and no grid.
    return pyproj.Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step {definition} +ellps=WGS84"
    )
