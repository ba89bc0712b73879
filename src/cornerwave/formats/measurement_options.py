"""What a user can say about a table of measurements, and the account kept while reading it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cornerwave.scene import SceneError, values


@dataclass(frozen=True)
class MeasurementOptions:
    """Each field is a flag of `cornerwave compare`."""

    columns: Mapping[str, str] = field(default_factory=dict)  # role: heading, or "" for none
    unit: str | None = None
    sheet: str | None = None
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)  # heading: the values to keep
    missing: Sequence[float] = ()
    cells: Mapping[str, str] = field(default_factory=dict)  # cell: transmitter
    transmitter: str | None = None
    receivers: str | None = None
    height: float | None = None
    offset_db: float = 0.0
    resource_blocks: int | None = None
    max_distance: float | None = None
    coherent: bool = False
    indoor: bool = False

    def __post_init__(self) -> None:
        check_range("--height", self.height, 0, 1e5)
        for value in self.missing:
            check_range("--missing", value, -math.inf, math.inf)
        check_range("--offset", self.offset_db, -300, 300)
        check_range("--resource-blocks", self.resource_blocks, 1, 1000)
        check_range("--max-distance", self.max_distance, 1e-3, values.MAX_COORDINATE)


def check_range(flag: str, value: float | None, low: float, high: float) -> None:
    try:
        if value is not None:
            values.number(value, low, high)
    except SceneError as error:
        raise SceneError(error.cause, (flag,)) from None


class Ledger:
    """Which rows are still in use, why the others are not, and what was taken for what."""

    def __init__(self, rows: int) -> None:
        self.kept = np.ones(rows, bool)
        self.left_out: Counter[str] = Counter()
        self.notes: list[str] = []

    def leave_out(self, rows: NDArray[np.bool_], reason: str) -> None:
        """A row counts under the first reason that applies to it."""
        if count := int((rows & self.kept).sum()):
            self.left_out[reason] += count
            self.kept &= ~rows


REASONS = {
    "filtered": "not chosen by --where",
    "other_cell": "of other cells",
    "no_position": "without a position",
    "missing_value": "without a value",
    "impossible_value": "with a placeholder or an impossible value",
    "off_route": "beyond the ends of the route",
    "outside": "far outside the scene",
    "off_terrain": "where the terrain has no height",
    "too_far": "beyond --max-distance",
    "below_ground": "below the ground",
    "at_transmitter": "on a transmitter",
    "indoor": "indoors",
    "unreached": "reached by no path",
}
_REMEDIES = {
    "missing_value": "Check the column that was taken, or name another with --column.",
    "impossible_value": "Check the column's unit and sign, and the transmitter's power_dbm.",
    "off_route": "Distances are in metres from the route's first point, unless the heading has a unit.",
    "below_ground": "z is the height above the ground; --column z= ignores it.",
    "indoor": "Check the positions against `cornerwave check`; --indoor keeps those that a path reaches.",
    "unreached": "Check the positions against `cornerwave check`, or allow more in [tracing].",
}


def described(left_out: Mapping[str, int]) -> str:
    return ", ".join(
        f"{left_out[reason]:,} {words}" for reason, words in REASONS.items() if reason in left_out
    )


def no_usable_rows(left_out: Mapping[str, int]) -> str:
    remedy = _REMEDIES.get(max(left_out, key=left_out.__getitem__), "Check the table and the flags.")
    return f"there are no usable rows: {described(left_out)}. {remedy}"
