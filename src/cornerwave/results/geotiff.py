"""A grid's results as a GeoTIFF, a pixel for each cell, in the scene's own projection."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.links import STATUS_NAMES, ReceiverNumbering, grid_bounds
from cornerwave.results.result import Result, links_of
from cornerwave.scene import Receivers, Scene

_FIRST_BANDS = ("power_dbm", "mean_loss_db", "loss_db", "status")
_LEFT_OUT = ("cross_loss_db", "reflected_loss_db", "diffracted_loss_db", "transmitted_loss_db")
_UNITS = {"dbm": "dBm", "db": "dB", "ns": "ns", "spread": "degree"}  # by a name's last word


def grid_geotiff(result: Result, transmitter_number: int, set_number: int) -> Iterator[bytes]:
    scene = result.scene
    transmitter, receivers = scene.transmitters[transmitter_number], scene.receivers[set_number]
    links, rows = links_of(result)[transmitter_number], ReceiverNumbering(scene).span(set_number)
    columns: dict[str, NDArray[Any]] = links.levels(transmitter.power_dbm, rows)
    columns["status"] = links.status[rows]
    bands = {name: columns[name] for name in (*_FIRST_BANDS, *columns) if name not in _LEFT_OUT}
    tags = {
        "transmitter": transmitter.name,
        "frequency_hz": scene.frequency_of(transmitter),
        "status": ", ".join(f"{code} {name}" for code, name in enumerate(STATUS_NAMES)),
    }
    return bands_geotiff(scene, receivers, bands, tags)


def bands_geotiff(
    scene: Scene, receivers: Receivers, bands: Mapping[str, NDArray[Any]], tags: Mapping[str, Any]
) -> Iterator[bytes]:
    from rasterio.io import MemoryFile
    from rasterio.transform import from_origin

    assert receivers.grid is not None and scene.projection is not None
    west, _, _, north = grid_bounds(receivers)
    height, width = receivers.grid.shape

    with MemoryFile() as file:
        with file.open(
            driver="GTiff",
            width=width,
            height=height,
            count=len(bands),
            dtype="float32",
            nodata=np.nan,
            crs=scene.projection.crs.to_wkt(),
            transform=from_origin(west, north, receivers.grid.step, receivers.grid.step),
            compress="deflate",
            interleave="band",
            photometric="minisblack",
        ) as raster:
            for number, band in enumerate(bands.values(), start=1):
                pixels = np.where(np.isfinite(band), band, np.nan).astype(np.float32)
                raster.write(pixels.reshape(height, width)[::-1], number)  # north is the first row
            raster.descriptions = tuple(bands)
            raster.units = tuple(_UNITS.get(name.rpartition("_")[2], "") for name in bands)
            raster.update_tags(receiver_height_m=receivers.height, **tags)
        yield file.read()
