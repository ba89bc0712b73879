"""The flags that say how to read measurements and average them, for every command that does."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cornerwave.cli.messages import UsageError, counted
from cornerwave.cli.options import option

if TYPE_CHECKING:
    from cornerwave.formats.measurement_options import MeasurementOptions
    from cornerwave.formats.measurements import Measurements
    from cornerwave.studies.survey import Averaging

MeasurementFile = Annotated[
    Path,
    typer.Argument(metavar="MEASUREMENTS", help="A CSV, TSV or xlsx table, or a phone log."),
]


@dataclass(frozen=True)
class MeasurementFlags:
    column: Annotated[
        list[str] | None,
        option(
            "--column",
            "ROLE=HEADING",
            "Take a column as x, y, z, latitude, longitude, distance, loss, level, gain, cross_loss, "
            "cross_level or cell. ROLE= takes none. Repeatable.",
        ),
    ] = None
    unit: Annotated[
        str | None, option("--unit", "UNIT", "Of the level: dBm, dBW, dBuV, dBuV/m, W, mW, uW, nW or pW.")
    ] = None
    sheet: Annotated[str | None, option("--sheet", "NAME", "The workbook's sheet.")] = None
    where: Annotated[
        list[str] | None, option("--where", "HEADING=VALUE", "Keep only such rows. Repeatable.")
    ] = None
    missing: Annotated[
        list[float] | None, option("--missing", "VALUE", "A value that stands for no reading. Repeatable.")
    ] = None
    cell: Annotated[
        list[str] | None, option("--cell", "CELL=TRANSMITTER", "Match a cell to a transmitter. Repeatable.")
    ] = None
    transmitter: Annotated[
        str | None, option("--transmitter", "NAME", "Use only this one: for every row, if no column tells.")
    ] = None
    receivers: Annotated[
        str | None,
        option(
            "--receivers", "NAME", "The set that lends its antenna, height and route. Default: first route."
        ),
    ] = None
    height: Annotated[float | None, option("--height", "METRES", "Of every point, above the ground.")] = None
    offset: Annotated[
        float, option("--offset", "DB", "Add to the measured level, as for a cable's loss.")
    ] = 0.0
    resource_blocks: Annotated[
        int | None, option("--resource-blocks", "N", "For RSRP: power_dbm is spread over 12 N subcarriers.")
    ] = None
    max_distance: Annotated[
        float | None, option("--max-distance", "METRES", "Leave out rows farther from their transmitter.")
    ] = None
    coherent: Annotated[bool, option("--coherent", None, "Predict the coherent sum, not the local mean.")] = (
        False
    )
    indoor: Annotated[bool, option("--indoor", None, "Keep indoor points that a path reaches.")] = False
    average_square: Annotated[
        float | None, option("--average-square", "METRES", "Average over squares of this side.")
    ] = None
    average_wavelengths: Annotated[
        float | None, option("--average-wavelengths", "N", "Average over stretches of the track this long.")
    ] = None
    average_in_db: Annotated[bool, option("--average-in-db", None, "Average decibels, not power.")] = False

    def options(self) -> "MeasurementOptions":
        from cornerwave.formats.measurement_options import MeasurementOptions

        where: dict[str, list[str]] = {}
        for heading, value in _pairs(self.where, "--where", "device=Pixel"):
            where.setdefault(heading, []).append(value)
        return MeasurementOptions(
            columns=_mapping(self.column, "--column", "loss=PL"),
            unit=self.unit,
            sheet=self.sheet,
            where=where,
            missing=tuple(self.missing or ()),
            cells=_mapping(self.cell, "--cell", "325=north"),
            transmitter=self.transmitter,
            receivers=self.receivers,
            height=self.height,
            offset_db=self.offset,
            resource_blocks=self.resource_blocks,
            max_distance=self.max_distance,
            coherent=self.coherent,
            indoor=self.indoor,
        )

    def averaging(self) -> "Averaging":
        from cornerwave.studies.survey import Averaging

        return Averaging(self.average_square, self.average_wavelengths, self.average_in_db)


def _pairs(given: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in given or ():
        key, equals, value = text.partition("=")
        if not (key.strip() and equals):
            raise UsageError(f"{flag} {text}: give two names joined by =, as in {flag} {example}.")
        pairs.append((key.strip(), value.strip()))
    return pairs


def _mapping(given: list[str] | None, flag: str, example: str) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for key, value in _pairs(given, flag, example):
        if mapping.setdefault(key, value) != value:
            raise UsageError(f"{flag} gives {key} both {mapping[key]} and {value}. Keep one.")
    return mapping


def with_measurement_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of MeasurementFlags in place of the command's keyword `flags`."""
    shared = inspect.signature(MeasurementFlags).parameters
    own = [each for name, each in inspect.signature(command).parameters.items() if name != "flags"]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        flags = MeasurementFlags(**{name: arguments.pop(name) for name in shared})
        command(**arguments, flags=flags)

    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathering


def reading_lines(measurements: "Measurements") -> list[str]:
    """What was taken for what."""
    heading = f"{measurements.path}: {counted(measurements.rows, 'row')}"
    return [heading, *(f"  {note}" for note in measurements.notes)]
