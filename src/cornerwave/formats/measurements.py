"""Drive tests and phone logs, as the measured loss from a scene's transmitters to points in it."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cornerwave.formats import measurement_columns as roles
from cornerwave.formats import measurement_links as links
from cornerwave.formats.measurement_columns import Column, Columns
from cornerwave.formats.measurement_links import Indices
from cornerwave.formats.measurement_options import Ledger, MeasurementOptions, no_usable_rows
from cornerwave.formats.measurement_places import Places, leave_out_unfit
from cornerwave.formats.measurement_values import Values
from cornerwave.formats.tables import Table, table_in
from cornerwave.formats.text import source_of
from cornerwave.formats.workbooks import read_table_or_sheet
from cornerwave.scene import Scene, SceneError, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Measurements:
    """The usable rows of a table, in its order."""

    path: Path
    source: Source
    options: MeasurementOptions
    lines: Indices
    positions: FloatArray  # (n, 3)
    along: FloatArray | None  # metres along the route, if that is how the positions were given
    transmitter: Indices  # into the scene's transmitters
    receiver_set: Indices  # into the scene's receivers
    loss_db: FloatArray
    cross_loss_db: FloatArray | None  # NaN for a row that has none
    rows: int  # in the table, usable or not
    left_out: dict[str, int]  # by the keys of REASONS
    notes: tuple[str, ...]  # what was taken for what


def read_measurements(
    path: "str | os.PathLike[str] | pandas.DataFrame", scene: Scene, options: MeasurementOptions | None = None
) -> Measurements:
    options = options or MeasurementOptions()
    table, sheet = _table(path, options)
    table = roles.with_units_row_merged(table)
    ledger = Ledger(len(table.rows))
    if sheet:
        ledger.notes.append(f"sheet: {shown(sheet)}")
    columns = Columns(table, options)
    place, value = _position_columns(columns), _value_column(columns)
    height = columns.best("z") if options.height is None else None
    cross = _cross_column(columns, value)
    used = [*place, value, *filter(None, (height, cross))]
    numbers = roles.numbers_by_role(table, used)

    links.filter_rows(columns, options, ledger)
    transmitter = links.transmitters_of(columns, scene, options, ledger)
    sets = links.receiver_sets_of(columns, scene, options, ledger, need_route=place[0].role == "distance")
    places = Places(table, scene, sets, ledger)
    positions = np.column_stack(
        [places.plan(place, numbers), places.heights(height, numbers, options.height)]
    )
    leave_out_unfit(positions, transmitter, scene, options, ledger)

    power_dbm = np.array([each.power_dbm for each in scene.transmitters])[transmitter]
    frequency = np.array(scene.frequencies)[transmitter]
    values = Values(table, options, ledger, frequency, power_dbm, bool(columns.all("technology")))
    loss_db = values.co_polar_db(value, numbers[value.role])
    cross_loss_db = values.loss_db(cross, numbers[cross.role]) if cross else None
    if others := columns.passed_over(used):
        ledger.notes.append(f"not used: {', '.join(others)}")
    kept = ledger.kept
    if not kept.any():
        raise SceneError(no_usable_rows(ledger.left_out), file=table.path)
    links.warn_of_mixed_technologies(columns, ledger)
    return Measurements(
        path=table.path,
        source=table.source,
        options=options,
        lines=np.asarray(table.lines)[kept],
        positions=positions[kept],
        along=None if places.along is None else places.along[kept],
        transmitter=transmitter[kept],
        receiver_set=sets[kept],
        loss_db=loss_db[kept],
        cross_loss_db=None if cross_loss_db is None else cross_loss_db[kept],
        rows=len(kept),
        left_out=dict(ledger.left_out),
        notes=tuple(ledger.notes),
    )


def _table(
    given: "str | os.PathLike[str] | pandas.DataFrame", options: MeasurementOptions
) -> tuple[Table, str | None]:
    is_header = partial(roles.is_header, options=options)
    if isinstance(given, str | os.PathLike):
        return read_table_or_sheet(Path(given), is_header, roles.EXPECTED, options.sheet)
    if not hasattr(given, "to_csv"):
        raise TypeError(f"expected the name of a file or a DataFrame, not {type(given).__name__}")
    text, name = given.to_csv(index=False, lineterminator="\n"), Path("DataFrame")
    if given.empty:
        raise SceneError("there are no rows. Add some.", file=name)
    return table_in(text, name, source_of(name, text.encode()), is_header, roles.EXPECTED), None


def _position_columns(columns: Columns) -> list[Column]:
    found = columns.first_of(roles.POSITIONS)
    # Half a pair beside a distance is a misnamed column, not a survey along a route.
    halves = [role for kind in roles.POSITIONS[:2] for role in kind if columns.all(role)]
    if not found or (len(found) == 1 and len(halves) == 1):
        raise columns.lacking(
            "whole position",
            "Name x and y, latitude and longitude, or distance with --column ROLE=HEADING.",
        )
    return found


def _value_column(columns: Columns) -> Column:
    found = columns.first_of([[role] for role in roles.VALUES])
    if not found:
        raise columns.lacking(
            "loss or received level in a known unit",
            "Give --column loss=HEADING, or --column level=HEADING with its --unit.",
        )
    return found[0]


def _cross_column(columns: Columns, co_polar: Column) -> Column | None:
    for column in columns.first_of([[role] for role in roles.CROSS_VALUES]):
        return column._replace(role=f"cross_{co_polar.role}") if column.role == "cross" else column
    return None
