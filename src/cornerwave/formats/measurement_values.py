"""Losses, gains and received levels in any unit, as loss in decibels."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from cornerwave.formats.measurement_columns import Column
from cornerwave.formats.measurement_options import Ledger, MeasurementOptions
from cornerwave.formats.tables import Table
from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.scene import SceneError, SceneWarning
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

_SUBCARRIERS_PER_BLOCK = 12
_GREATEST_LOSS_DB = 500.0  # beyond it lie 999, 9999, 2147483647 and the like
_WEAKEST_DBM = -200.0
_PHONE_RANGE_DBM = (-156.0, -25.0)  # all that 2G to 5G can report; logs hold -24 and -164 for no level

# What to add, in decibels, to make dBm.
_TO_DBM = {
    "dBm": 0.0,
    "dBW": 30.0,
    "dBuV": -90 - 10 * math.log10(50),  # across 50 ohms
    # P = E^2 lambda^2 / (4 pi eta) for an isotropic antenna; this is for 1 Hz.
    "dBuV/m": -90 + 10 * math.log10(SPEED_OF_LIGHT**2 / (4 * math.pi * 376.730313)),
    "W": 30.0,
    "mW": 0.0,
    "uW": -30.0,
    "nW": -60.0,
    "pW": -90.0,
}


def _folded(unit: str) -> str:
    return unit.casefold().replace("\u03bc", "u").replace("/", "").replace(" ", "")


@dataclass(frozen=True)
class Values:
    """Converts the value columns of one table. `frequency` and `power_dbm` are each row's transmitter's."""

    table: Table
    options: MeasurementOptions
    ledger: Ledger
    frequency: FloatArray
    power_dbm: FloatArray
    from_phone: bool

    def co_polar_db(self, column: Column, numbers: FloatArray) -> FloatArray:
        if self.options.resource_blocks and column.role != "level":
            cause = f"--resource-blocks applies to a received level, but {column.heading} is a {column.role}."
            raise self.table.header_error(f"{cause} Leave the flag out, or give --column level=HEADING.")
        self.ledger.leave_out(np.isnan(numbers) | np.isin(numbers, self.options.missing), "missing_value")
        loss = self.loss_db(column, numbers)
        self.ledger.leave_out(np.isnan(loss), "impossible_value")
        self._note_offsets(column)
        self._warn_of_a_floor(numbers[self.ledger.kept], loss[self.ledger.kept])
        return loss

    def loss_db(self, column: Column, numbers: FloatArray) -> FloatArray:
        """NaN where there is no credible value."""
        numbers = np.where(np.isin(numbers, self.options.missing), np.nan, numbers)
        ordinary = numbers[self.ledger.kept & (np.abs(numbers) < _GREATEST_LOSS_DB) & (numbers != 0)]
        typical = float(np.median(ordinary)) if len(ordinary) else math.nan
        if column.role.endswith("level"):
            loss = self.power_dbm - self._spread_db - self._level_dbm(column, numbers, typical)
        else:
            loss = self._given_loss_db(column, numbers, typical)
        credible = (loss > 0) & (loss < _GREATEST_LOSS_DB)
        return np.where(credible, loss - self.options.offset_db, np.nan)

    @property
    def _spread_db(self) -> float:
        """How far the power of one resource element is below that of the carrier."""
        blocks = self.options.resource_blocks
        return 10 * math.log10(_SUBCARRIERS_PER_BLOCK * blocks) if blocks else 0.0

    def _given_loss_db(self, column: Column, numbers: FloatArray, typical: float) -> FloatArray:
        is_cross = column.role.startswith("cross")
        as_level = f"--column {'cross_' * is_cross}level={column.heading} if it is a received level"
        unit = self.options.unit or column.unit
        if _folded(unit) not in ("", "db"):
            cause = f"unknown unit {shown(unit)} for the {column.role} in column {column.heading}."
            raise self.table.header_error(f"{cause} Give --unit dB if it is in decibels, or {as_level}.")
        sign, other = (-1, "loss") if column.role.endswith("gain") else (1, "gain")
        if sign * typical < 0:
            as_other = "Turn its sign" if is_cross else f"Give --column {other}={column.heading}"
            raise self.table.header_error(
                f"column {column.heading} is mostly {'negative' if sign > 0 else 'positive'} (median "
                f"{typical:g}), which a path's {column.role} cannot be. "
                f"{as_other} if it is a {other}, or {as_level}.",
            )
        turned = ", with its sign turned" if sign < 0 else ""
        self.ledger.notes.append(f"{column.role}: {column.heading} in dB{turned}")
        return sign * numbers

    def _level_dbm(self, column: Column, numbers: FloatArray, typical: float) -> FloatArray:
        unit = self._level_unit(column, typical)
        self.ledger.notes.append(
            f"{column.role}: {column.heading} in {unit}; loss is the transmitter's power_dbm less this"
        )
        if not unit.startswith("dB"):
            numbers = 10 * np.log10(np.where(numbers > 0, numbers, np.nan))
        level = numbers + _TO_DBM[unit] - (20 * np.log10(self.frequency) if unit == "dBuV/m" else 0)
        placeholder = level <= _WEAKEST_DBM
        if typical < -40:
            placeholder |= np.isin(numbers, (0, -1))
        if self.from_phone:
            placeholder |= (level < _PHONE_RANGE_DBM[0]) | (level > _PHONE_RANGE_DBM[1])
        return np.where(placeholder, np.nan, level)

    def _level_unit(self, column: Column, typical: float) -> str:
        choices = f"--unit, one of {', '.join(_TO_DBM)}"
        given = self.options.unit or column.unit
        if not given and (typical > 0 or column.name == "fieldstrength"):
            raise self.table.header_error(
                f"column {column.heading} has no unit, and its median of {typical:g} is unlikely in dBm. "
                f"Give {choices}; or --column loss={column.heading} if it is a loss.",
            )
        for unit in _TO_DBM:
            if _folded(unit) == _folded(given or "dBm"):
                return unit
        if self.options.unit:
            raise SceneError(f"unknown unit {shown(given)} for a received level. Give {choices}.")
        raise self.table.header_error(
            f"unknown unit {shown(given)} in column {column.heading}. Give {choices}."
        )

    def _note_offsets(self, column: Column) -> None:
        notes, options = self.ledger.notes, self.options
        if options.resource_blocks:
            notes.append(f"power per resource element: power_dbm less {self._spread_db:.2f} dB")
        elif column.name == "rsrp" or (self.from_phone and column.name == "level"):
            notes.append(
                "RSRP is per resource element, and so is power_dbm taken to be; "
                "if that is the whole carrier's, give --resource-blocks"
            )
        if options.offset_db:
            notes.append(f"offset: {options.offset_db:+g} dB on the measured level")

    def _warn_of_a_floor(self, numbers: FloatArray, loss: FloatArray) -> None:
        """Receivers report their floor for anything weaker, which shows as a heap at the weakest value."""
        if not len(numbers):
            return
        weakest = numbers[loss.argmax()]
        distinct, counts = np.unique(numbers, return_counts=True)
        heap = int(counts[distinct == weakest][0])
        if len(distinct) > 2 and heap >= max(5, 0.02 * len(numbers), 3 * np.median(counts)):
            warnings.warn(
                f"{self.table.path}: {heap:,} rows have the weakest value, {weakest:g}. If that is the "
                f"receiver's floor or a placeholder, leave them out with --missing={weakest:g}.",
                SceneWarning,
                stacklevel=2,
            )
