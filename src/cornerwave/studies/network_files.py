"""A network's tables and GIS layers, a piece at a time."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from cornerwave.results import csv_cells
from cornerwave.results.geojson import rows_geojson
from cornerwave.results.geotiff import bands_geotiff
from cornerwave.results.links import ReceiverNumbering
from cornerwave.results.result import column_cells
from cornerwave.scene import Scene
from cornerwave.studies.network import NO_SERVER, Columns, Network, labels_of, receiver_columns, site_columns

_BANDS = ("power_dbm", "reliable_dbm", "sinr_db", "server", "overlap", "covered")


def network_csv(network: Network) -> Iterator[bytes]:
    return _csv(network.scene, _chunks(network, slice(0, len(network.server))))


def sites_csv(network: Network) -> Iterator[bytes]:
    return _csv(network.scene, [site_columns(network)])


def network_geojson(network: Network, set_number: int) -> Iterator[bytes]:
    scene = network.scene
    chunks = _chunks(network, ReceiverNumbering(scene).span(set_number))
    return rows_geojson(scene, scene.receivers[set_number].grid, chunks, labels_of(scene))


def sites_geojson(network: Network) -> Iterator[bytes]:
    return rows_geojson(network.scene, None, [site_columns(network)], labels_of(network.scene))


def network_geotiff(network: Network, set_number: int) -> Iterator[bytes]:
    scene, span = network.scene, ReceiverNumbering(network.scene).span(set_number)
    blank = network.indoor[span] & (network.server[span] == NO_SERVER)
    bands = {name: np.where(blank, np.nan, getattr(network, name)[span]) for name in _BANDS}
    bands["server"][bands["server"] == NO_SERVER] = np.nan
    tags = {"servers": json.dumps(labels_of(scene)["transmitter"]), **network.settings.model_dump()}
    return bands_geotiff(scene, scene.receivers[set_number], bands, tags)


def _chunks(network: Network, span: slice) -> Iterator[Columns]:
    for start in range(span.start, span.stop, csv_cells.ROWS_PER_CHUNK):
        yield receiver_columns(network, slice(start, min(start + csv_cells.ROWS_PER_CHUNK, span.stop)))


def _csv(scene: Scene, chunks: Iterable[Columns]) -> Iterator[bytes]:
    labels = {name: csv_cells.text(strings) for name, strings in labels_of(scene).items()}
    for number, chunk in enumerate(chunks):
        if not number:
            yield csv_cells.header(chunk)
        yield csv_cells.lines([column_cells(name, values, labels) for name, values in chunk.items()])
