"""Which transmitter each measured row heard, and which of the scene's receivers it is like."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from cornerwave.formats.measurement_columns import Columns, column_named
from cornerwave.formats.measurement_options import Ledger, MeasurementOptions
from cornerwave.scene import Receivers, Scene, SceneError, SceneWarning
from cornerwave.scene.errors import shown, suggestion

Indices = NDArray[np.intp]


def _key(label: object) -> str:
    """A name without its case, a spreadsheet's leading quote, or the ".0" and zeros that numbers gain."""
    text = unicodedata.normalize("NFKC", str(label)).strip().removeprefix("'").casefold()
    whole = re.fullmatch(r"(\d+)(?:[.,]0+)?", text)
    return (whole[1].lstrip("0") or "0") if whole else text


def _look_up(labels: Sequence[str], numbers: dict[str, int]) -> Indices:
    """The number of each label, or -1. The exact spelling comes first."""
    loosely = {_key(name): number for name, number in numbers.items()}
    found = {label: numbers.get(label, loosely.get(_key(label), -1)) for label in set(labels)}
    return np.array([found[label] for label in labels], np.intp)


def _number_of(name: str, numbers: dict[str, int], flag: str) -> int:
    number = int(_look_up([name], numbers)[0])
    if number < 0:
        raise SceneError(f"the scene has nothing named {shown(name)}. {suggestion(name, numbers)}", (flag,))
    return number


def _commonest(labels: Sequence[str]) -> str:
    counts = Counter(labels)
    listed = ", ".join(f"{shown(label)} ({count:,})" for label, count in counts.most_common(6))
    return listed + (f" and {len(counts) - 6:,} more" if len(counts) > 6 else "")


def filter_rows(columns: Columns, options: MeasurementOptions, ledger: Ledger) -> None:
    table = columns.table
    for heading, wanted in options.where.items():
        choices = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
        labels = table.cells(column_named(table, heading))
        chosen = _look_up(labels, dict.fromkeys(map(str, choices), 0)) == 0
        if not chosen.any():
            cause = f"no row has {shown(choices)[1:-1]} in column {shown(heading)}, which holds"
            raise table.header_error(f"{cause} {_commonest(labels)}. Give --where one of these.")
        ledger.leave_out(~chosen, "filtered")


def warn_of_mixed_technologies(columns: Columns, ledger: Ledger) -> None:
    for column in columns.all("technology")[:1]:
        labels = list(compress(columns.table.cells(column.number), ledger.kept))
        if len(set(labels)) > 1:
            warnings.warn(
                f"{columns.table.path}: the rows mix {_commonest(labels)}, whose levels mean different "
                f"things. Keep one with --where {column.heading}=VALUE.",
                SceneWarning,
                stacklevel=2,
            )


def transmitters_of(columns: Columns, scene: Scene, options: MeasurementOptions, ledger: Ledger) -> Indices:
    """Each row's transmitter. Rows of other cells are left out."""
    numbers = {transmitter.name: number for number, transmitter in enumerate(scene.transmitters)}
    only = _number_of(options.transmitter, numbers, "--transmitter") if options.transmitter else None
    mapped = {str(cell): _number_of(name, numbers, "--cell") for cell, name in options.cells.items()}
    # A column that names the mapped cells beats one that only happens to hold a transmitter's name.
    cells = {column: columns.table.cells(column.number) for column in columns.all("cell")}
    matches = {
        column: int((_look_up(labels, mapped or numbers) >= 0).sum()) for column, labels in cells.items()
    }
    if not any(matches.values()):
        in_use = {column.heading: list(compress(labels, ledger.kept)) for column, labels in cells.items()}
        filled = {heading: labels for heading, labels in in_use.items() if any(labels)}
        number = _sole_transmitter(columns, filled, scene, only, bool(mapped))
        ledger.notes.append(f"transmitter: {shown(scene.transmitters[number].name)} for every row")
        return np.full(len(ledger.kept), number)

    column = max(matches, key=matches.__getitem__)
    found = _look_up(cells[column], numbers | mapped)
    others = list(compress(cells[column], ledger.kept & (found < 0)))
    unmatched = f"; no transmitter for {_commonest(others)}" if others else ""
    ledger.notes.append(f"cell: {column.heading}{unmatched}")
    ledger.leave_out(found < 0 if only is None else found != only, "other_cell")
    return np.maximum(found, 0)


def _sole_transmitter(
    columns: Columns, cells: dict[str, list[str]], scene: Scene, only: int | None, mapped: bool
) -> int:
    """The transmitter of all the rows, when no column tells."""
    table, names = columns.table, shown([transmitter.name for transmitter in scene.transmitters])
    heading, labels = next(iter(cells.items()), ("", []))
    held = f"column {heading} holds {_commonest(labels)}" if cells else "no column of cells is recognised"
    if mapped:
        raise table.header_error(
            f"no row has a cell given to --cell: {held}. Check it, or --column cell=HEADING."
        )
    if only is not None:
        return only
    if len(scene.transmitters) > 1:
        remedy = "Match them with --cell CELL=TRANSMITTER" if cells else "Give --column cell=HEADING"
        cause = f"the scene has the transmitters {names}, but {held}."
        raise table.header_error(f"{cause} {remedy}, or --transmitter NAME if all the rows are of one.")
    if len(set(labels)) > 1:
        warnings.warn(
            f"{table.path}: {held}, yet every row is compared with the scene's one transmitter. "
            f"To keep only its own rows, give --cell CELL={scene.transmitters[0].name}.",
            SceneWarning,
            stacklevel=2,
        )
    return 0


def height_of(receivers: Receivers) -> float:
    return receivers.height if receivers.points is None else float(np.median(receivers.positions[:, 2]))


def receiver_sets_of(
    columns: Columns, scene: Scene, options: MeasurementOptions, ledger: Ledger, need_route: bool
) -> Indices:
    """For each row, the set of the scene that lends its antenna, and its height or route if need be."""
    numbers = {receivers.name: number for number, receivers in enumerate(scene.receivers)}
    routes = {name: number for name, number in numbers.items() if scene.receivers[number].route}
    if need_route and not routes:
        raise columns.table.header_error(
            "the only position is a distance, but the scene has no route to lay it along. "
            "Add [[receivers]] with a route, or give x and y.",
        )
    choices = routes if need_route else numbers
    if options.receivers is None and (column := columns.best("receivers")):
        found = _look_up(columns.table.cells(column.number), choices)
        if (found >= 0).all():
            ledger.notes.append(f"receivers: like the scene's set that {column.heading} names")
            return found
    if options.receivers is None and need_route and len(routes) > 1:
        cause = f"the distances could be along any of the routes {shown(list(routes))}."
        raise columns.table.header_error(f"{cause} Choose with --receivers NAME.")
    name = options.receivers or next(iter(routes or numbers))
    chosen = scene.receivers[number := _number_of(name, choices, "--receivers")]
    antenna = chosen.antenna if isinstance(chosen.antenna, str) else "its antenna pattern"
    polarization = "as the transmitter's" if chosen.polarization is None else chosen.polarization
    advice = "; --receivers chooses another" if len(choices) > 1 and options.receivers is None else ""
    ledger.notes.append(
        f"receivers: like {shown(chosen.name)} ({antenna}, polarisation {polarization}){advice}"
    )
    return np.full(len(ledger.kept), number)
