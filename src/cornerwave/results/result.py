"""Path loss for every transmitter and receiver of a scene."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.results import csv_cells
from cornerwave.results.arguments import check_arguments
from cornerwave.results.corrections import corrected_links
from cornerwave.results.engines import engine_of
from cornerwave.results.geometry import Geometry, searched_of
from cornerwave.results.links import STATUS_NAMES, Links, ReceiverNumbering
from cornerwave.scene import Scene, SceneError

if TYPE_CHECKING:
    import pandas
    from distributed import Client

    from cornerwave.results.parts.assembly import Effort
    from cornerwave.results.parts.store import PartStore

MAX_LINKS = 200_000_000  # 65 bytes each, 73 with diffuse power, and 64 more with the channel
METRE_DECIMALS = 6
DECIBEL_DECIMALS = 4
DEGREE_DECIMALS = 9  # a tenth of a millimetre


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `simulate` returns: `table` holds the losses, and `scene` is what they were computed for."""

    scene: Scene
    _links: tuple[Links, ...]
    _timings: dict[str, float]

    @cached_property
    def table(self) -> "pandas.DataFrame":
        """results.csv as a DataFrame, unrounded: a row for each transmitter and receiver."""
        import pandas

        chunks = list(table_chunks(self, len(self.scene.positions)))
        columns = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
        for name, labels in column_labels(self.scene).items():
            columns[name] = np.array(labels, dtype=object)[columns[name]]
        return pandas.DataFrame(columns, copy=False)

    def __repr__(self) -> str:
        return f"<Result: {len(self._links)} x {len(self.scene.positions)} links in .table>"


def simulate(
    scene: Scene,
    threads: int | None = None,
    *,
    progress: Callable[[float], None] | None = None,
    geometry: Geometry | None = None,
    channel: bool = False,
    client: "Client | None" = None,
    keep: str | PathLike[str] | None = None,
) -> Result:
    """Sum every path from each transmitter to each receiver, without storing the paths.

    `threads` defaults to every core. `progress` is called now and then with the fraction done. A
    `geometry` from `find_geometry` spares the search. `channel` adds the columns of delay, angular
    spread and fading.

    With a dask.distributed `client`, its workers do the tracing. `keep` is a folder in which finished
    parts are kept, and from which later calls take those that still hold. With either, a `geometry`
    is not used. None of `threads`, `geometry`, `client` and `keep` changes the answer.
    """
    check_arguments(scene, threads)
    if client is not None or keep is not None:
        from cornerwave.results.parts.store import SPARE_BYTES, PartStore

        store = None if keep is None else PartStore(Path(keep))
        result, _ = simulate_in_parts(scene, channel, threads, progress, client, store)
        if store:
            store.tidy(SPARE_BYTES)
        return result
    _refuse_too_many_links(scene)
    links = []
    timings: dict[str, float] = {}
    every_sum = engine_of(scene).sum_fields(scene, threads, progress, searched_of(geometry))
    for transmitter, sums in zip(scene.transmitters, every_sum, strict=True):
        links.append(corrected_links(scene, transmitter, Links.from_sums(sums, channel)))
        for stage, seconds in sums.timings.items():
            timings[stage] = timings.get(stage, 0.0) + seconds
    return Result(scene, tuple(links), timings)


def simulate_in_parts(
    scene: Scene,
    channel: bool,
    threads: int | None,
    progress: Callable[[float], None] | None,
    client: "Client | None",
    store: "PartStore | None",
) -> tuple[Result, "Effort"]:
    from cornerwave.results.parts.assembly import links_in_parts

    _refuse_too_many_links(scene)
    traced, effort = links_in_parts(scene, channel, threads, progress, client, store)
    links = tuple(corrected_links(scene, *pair) for pair in zip(scene.transmitters, traced, strict=True))
    return Result(scene, links, dict(effort.timings)), effort


def _refuse_too_many_links(scene: Scene) -> None:
    rows = len(scene.transmitters) * sum(receivers.count for receivers in scene.receivers)
    if rows > MAX_LINKS:
        raise SceneError(
            f"the transmitters and receivers make {rows:,} links, and the limit is {MAX_LINKS:,}. "
            "Take longer steps, or run fewer transmitters at a time."
        )


def links_of(result: Result) -> tuple[Links, ...]:
    """The arrays behind the table, for the layers above, which must work without pandas."""
    return result._links


def timings_of(result: Result) -> dict[str, float]:
    return result._timings


def results_csv(result: Result, progress: Callable[[float], None] | None = None) -> Iterator[bytes]:
    """The file, a piece at a time."""
    labels = {name: csv_cells.text(strings) for name, strings in column_labels(result.scene).items()}
    written, total = 0, len(result._links) * len(result.scene.positions)
    for chunk in table_chunks(result, csv_cells.ROWS_PER_CHUNK):
        if not written:
            yield csv_cells.header(chunk)
        yield csv_cells.lines([column_cells(name, values, labels) for name, values in chunk.items()])
        written += len(chunk["index"])
        if progress:
            progress(written / total)


def column_cells(name: str, values: NDArray[Any], labels: dict[str, csv_cells.Cells]) -> csv_cells.Cells:
    if name in labels:
        return labels[name][values]
    if values.dtype.kind == "i":
        return csv_cells.integers(values)
    if name in ("latitude", "longitude"):
        return csv_cells.decimals(values, DEGREE_DECIMALS)
    coarse = name.endswith(("_db", "_dbm", "_spread"))
    return csv_cells.decimals(values, DECIBEL_DECIMALS if coarse else METRE_DECIMALS)


def column_labels(scene: Scene) -> dict[str, list[str]]:
    return {
        "transmitter": [transmitter.name for transmitter in scene.transmitters],
        "receivers": [receivers.name for receivers in scene.receivers],
        "status": list(STATUS_NAMES),
    }


def table_chunks(result: Result, size: int, span: slice = slice(None)) -> Iterator[dict[str, NDArray[Any]]]:
    """The table's columns, up to `size` rows at a time. Text columns hold indices into `column_labels`."""
    scene = result.scene
    numbering = ReceiverNumbering(scene)
    along = np.full(len(scene.positions), np.nan)
    for set_number, receivers in enumerate(scene.receivers):
        if receivers.along is not None:
            along[numbering.span(set_number)] = receivers.along

    first, stop, _ = span.indices(len(scene.positions))
    for number, (transmitter, links) in enumerate(zip(scene.transmitters, result._links, strict=True)):
        for start in range(first, stop, size):
            rows = slice(start, min(start + size, stop))
            positions = scene.positions[rows]
            set_numbers, indices = numbering.locate(start + np.arange(len(positions)))
            straight = scene.separation(transmitter.position, positions)
            yield {
                "transmitter": np.full(len(positions), number),
                "receivers": set_numbers,
                "index": indices,
                "x": positions[:, 0],
                "y": positions[:, 1],
                "z": positions[:, 2],
                "distance": np.where(np.isnan(along[rows]), straight, along[rows]),
                "status": links.status[rows],
                "paths": links.paths[rows],
                **links.levels(transmitter.power_dbm, rows),
                **_geographic_columns(scene, positions),
            }


def _geographic_columns(scene: Scene, positions: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    if scene.projection is None:
        return {}
    latitude, longitude = scene.projection.to_geographic(positions[:, 0], positions[:, 1])
    return {"latitude": latitude, "longitude": longitude}
