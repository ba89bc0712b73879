"""Which GIS files a run writes, decided before it starts."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Self

from cornerwave.cli.messages import UsageError
from cornerwave.formats.extras import needs_extra

if TYPE_CHECKING:
    from cornerwave.results.result import Result
    from cornerwave.scene import Scene

# Unless --gis asks for more. A feature takes about 600 bytes.
MOST_FEATURES = 100_000
MOST_RASTERS = 100


@dataclass(frozen=True)
class GisFiles:
    rasters: list[tuple[int, int]]  # numbers of a transmitter and a grid
    vectors: list[int]  # numbers of receiver sets

    @classmethod
    def chosen(cls, scene: "Scene", asked: bool | None) -> Self | None:
        """`asked` is True for --gis, False for --no-gis, and None for whatever the scene allows."""
        if asked and scene.origin is None:
            raise UsageError(
                "--gis: the scene has no origin, so its place on the earth is unknown. Add "
                "origin = { latitude = ..., longitude = ... } above the first [table]."
            )
        if asked is False or scene.origin is None:
            return None
        return cls(_rasters(scene, bool(asked)), _vectors(scene, bool(asked)))

    @classmethod
    def for_network(cls, scene: "Scene") -> Self | None:
        """For a command that writes one layer for all the transmitters, and none for each."""
        return cls.chosen(scene.replace(transmitters=scene.transmitters[:1]), None)

    def contents(self, result: "Result") -> Iterator[tuple[str, Iterator[bytes]]]:
        """Each file's name and pieces."""
        from cornerwave.results.file_names import distinct_names, file_safe
        from cornerwave.results.geojson import results_geojson, scene_geojson
        from cornerwave.results.geotiff import grid_geotiff

        sites, sets = result.scene.transmitters, result.scene.receivers
        stems = (file_safe("map", sites[site].name, sets[grid].name) for site, grid in self.rasters)
        for name, (site, grid) in zip(distinct_names(stems, ".tif"), self.rasters, strict=True):
            yield name, grid_geotiff(result, site, grid)
        stems = (file_safe("results", sets[number].name) for number in self.vectors)
        for name, number in zip(distinct_names(stems, ".geojson"), self.vectors, strict=True):
            yield name, results_geojson(result, number)
        yield "scene.geojson", scene_geojson(result.scene)


def _rasters(scene: "Scene", asked: bool) -> list[tuple[int, int]]:
    grids = [number for number, receivers in enumerate(scene.receivers) if receivers.grid]
    if grids and find_spec("rasterio") is None:
        if asked:
            raise UsageError(needs_extra("--gis: GeoTIFF", "gis"))
        warnings.warn(needs_extra("no GeoTIFF is written, as that", "gis"), stacklevel=1)
        return []
    rasters = [(site, grid) for site in range(len(scene.transmitters)) for grid in grids]
    if len(rasters) > MOST_RASTERS and not asked:
        warnings.warn(f"only the first {MOST_RASTERS} GeoTIFFs are written; --gis writes all", stacklevel=1)
        return rasters[:MOST_RASTERS]
    return rasters


def _vectors(scene: "Scene", asked: bool) -> list[int]:
    chosen = []
    for number, receivers in enumerate(scene.receivers):
        features = receivers.count * len(scene.transmitters)
        if asked or features <= MOST_FEATURES:
            chosen.append(number)
        else:
            warnings.warn(
                f"receivers {receivers.name!r} get no GeoJSON, as their {features:,} links are more than "
                f"{MOST_FEATURES:,}; --gis writes it anyway",
                stacklevel=1,
            )
    return chosen
