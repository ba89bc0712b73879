"""A sweep's tidy tables: the varied values first, and then what came of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cornerwave.results import csv_cells
from cornerwave.results.links import ReceiverNumbering, Status
from cornerwave.results.result import Result, column_cells, column_labels, links_of, table_chunks
from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import (
    SUMMARY_PERCENTILES,
    network,
    percentiles_of,
    reliable_dbm,
    settings_of,
    share_of,
)
from cornerwave.studies.sweep.variants import Cell, Choice, Variants

Row = dict[str, Cell]

_LOSS_PERCENTILES = {"min": 0, "p05": 5, "median": 50, "p95": 95, "max": 100}


class Summaries:
    """What is kept of each result. Rows come with the choice that they belong to."""

    def __init__(self, variants: Variants) -> None:
        self.variants = variants
        self.sets: list[tuple[Choice, Row]] = []  # for each transmitter and set of receivers
        self.networks: list[tuple[Choice, Row]] = []

    def add(self, choice: Choice, result: Result) -> None:
        self.sets += [(choice, row) for row in _set_rows(result)]
        if result.scene.network or len(result.scene.transmitters) > 1:
            self.networks.append((choice, _network_row(result)))

    def tidy(self, rows: list[tuple[Choice, Row]]) -> list[Row]:
        return [leading_cells(self.variants, choice) | row for choice, row in rows]


def leading_cells(variants: Variants, choice: Choice) -> Row:
    # The one key of a scene that is also the name of a column.
    return {f"scene.{key}" if key == "receivers" else key: x for key, x in variants.values(choice).items()}


def _set_rows(result: Result) -> Iterator[Row]:
    scene, numbering = result.scene, ReceiverNumbering(result.scene)
    settings = settings_of(scene)
    for transmitter, links in zip(scene.transmitters, links_of(result), strict=True):
        covered = reliable_dbm(transmitter, links, settings) >= settings.threshold_dbm
        for number, receivers in enumerate(scene.receivers):
            span = numbering.span(number)
            status, loss = links.status[span], links.mean_loss_db[span]
            reached = loss[np.isfinite(loss)]
            losses = _loss_statistics(reached)
            yield {
                "transmitter": transmitter.name,
                "receivers": receivers.name,
                "count": len(status),
                "reached": len(reached),
                "los": int((status == Status.LOS).sum()),
                "indoor": int((status == Status.INDOOR).sum()),
                **losses,
                "mean_power_dbm": transmitter.power_dbm - losses["mean_loss_db"],
                "median_power_dbm": transmitter.power_dbm - losses["median_loss_db"],
                "covered_share": share_of(covered[span], (status != Status.INDOOR).astype(float)),
            }


def _loss_statistics(reached: FloatArray) -> dict[str, float]:
    names = [f"{name}_loss_db" for name in ("mean", *_LOSS_PERCENTILES)]
    if not len(reached):
        return dict.fromkeys(names, np.inf)
    found = [reached.mean(), *np.percentile(reached, list(_LOSS_PERCENTILES.values()))]
    return dict(zip(names, map(float, found), strict=True))


def _network_row(result: Result) -> Row:
    found = network(result)
    row: Row = {"covered_share": found.coverage}
    for name in ("power_dbm", "sinr_db"):
        levels = percentiles_of(getattr(found, name), found.area, SUMMARY_PERCENTILES)
        for percent, level in zip(SUMMARY_PERCENTILES, levels.tolist(), strict=True):
            row[f"median_{name}" if percent == 50 else f"p{percent:02}_{name}"] = level
    return row


def rows_csv(rows: list[Row], varied: int) -> list[bytes]:
    """The first `varied` columns keep every digit."""
    columns = []
    for number, name in enumerate(rows[0]):
        cells = [row[name] for row in rows]
        is_given = number < varied or isinstance(cells[0], str)
        columns.append(_given_cells(cells) if is_given else column_cells(name, np.array(cells), {}))
    return [_header(list(rows[0])), csv_cells.lines(columns)]


def links_csv(variants: Variants, choice: Choice, result: Result) -> Iterator[bytes]:
    """One variant's rows of results.csv, after its values. The first variant brings the header."""
    leading = leading_cells(variants, choice)
    labels = {name: csv_cells.text(strings) for name, strings in column_labels(result.scene).items()}
    for number, chunk in enumerate(table_chunks(result, csv_cells.ROWS_PER_CHUNK)):
        names = [name for name in chunk if variants.are_geographic or name not in ("latitude", "longitude")]
        if not number and not any(choice):
            yield _header([*leading, *names])
        given = [_given_cells([cell]) for cell in leading.values()]
        yield csv_cells.lines([*given, *(column_cells(name, chunk[name], labels) for name in names)])


def _header(names: list[str]) -> bytes:
    return csv_cells.lines([csv_cells.text([name]) for name in names])


def _given_cells(cells: list[Any]) -> csv_cells.Cells:
    return csv_cells.text(x if isinstance(x, str) else np.format_float_positional(x, trim="-") for x in cells)
