"""What a user may ask of a channel: a bandwidth, a velocity and antenna arrays, each checked."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.scene import Receivers, SceneError, SceneWarning, Transmitter, values
from cornerwave.scene.errors import shown

MOST_ELEMENTS = 4096
MOST_POINTS = 1_000_000
MOST_ENTRIES = 50_000_000  # of a channel matrix over its band, 16 bytes each
FASTEST = 10_000.0  # m/s
NARROWEST_BAND = 1e3
_WIDE_SHARE = 0.2  # of the carrier
_LAYOUT = re.compile(r"(\d{1,9})(?:x(\d{1,9}))?(?:@(\d{1,9}(?:\.\d*)?|\.\d+))?")


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except SceneError as error:
        raise SceneError(error.cause, (name, *error.place)) from None


def read_bandwidth(value: float | str, carrier: float) -> float:
    """Hertz, from a number or from text with a unit."""
    with _about("bandwidth"):
        hertz = values.frequency_from_text(value) if isinstance(value, str) else values.number(value)
        if not NARROWEST_BAND <= hertz < 2 * carrier:
            raise SceneError(
                f"{hertz:g} Hz is out of range. Give from 1 kHz to under twice the carrier, "
                'with its unit, such as "20 MHz".'
            )
    if hertz > _WIDE_SHARE * carrier:
        warnings.warn(
            f"the bandwidth is {hertz / carrier:.0%} of the carrier, but each path keeps the strength "
            "that it has at the carrier; trace the band's edges too",
            SceneWarning,
            stacklevel=3,
        )
    return hertz


def read_points(value: int, elements: int = 1) -> int:
    """How many frequencies, for a matrix of so many `elements`."""
    with _about("points"):
        values.number(value, 1, MOST_POINTS)
        points = values.count(value, MOST_POINTS)
    if points * elements > MOST_ENTRIES:
        raise SceneError(
            f"the channel matrix would have {points * elements:,} entries, and the limit is "
            f"{MOST_ENTRIES:,}. Take fewer points or elements."
        )
    return points


def read_step(value: float, name: str, least: float, most: float) -> float:
    with _about(name):
        return values.number(value, least, most)


def read_velocity(value: Any) -> NDArray[np.float64]:
    """Metres a second east, north and up, from two or three numbers or from text such as "10,0"."""
    try:
        parts = [float(part) for part in (value.split(",") if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        parts = []
    if len(parts) not in (2, 3) or not np.linalg.norm(np.clip(parts, -1e9, 1e9)) <= FASTEST:
        raise SceneError(
            f"cannot use {shown(value)}. Give EAST,NORTH or EAST,NORTH,UP in metres a second, "
            f"such as 10,0, and no faster than {FASTEST:g}.",
            ("velocity",),
        )
    return np.array([*parts, 0.0][:3])


def read_array(value: Any, end: Transmitter | Receivers, wavelength: float) -> NDArray[np.float64]:
    """(elements, 3) metres east, north and up of the antenna's position. None is the antenna alone."""
    with _about("transmit array" if isinstance(end, Transmitter) else "receive array"):
        if value is None:
            return np.zeros((1, 3))
        if isinstance(value, str | int | np.integer):
            return _panel(str(value), end) * wavelength
        form = "an offset [east, north, up] in metres"
        offsets = values.each(value, "a list of offsets", lambda row: values.coordinates(row, (3,), form))
        _check_count(len(offsets))
        return np.array(offsets)


def _check_count(elements: int) -> None:
    if not 1 <= elements <= MOST_ELEMENTS:
        raise SceneError(f"it has {elements:,} elements. Give from 1 to {MOST_ELEMENTS:,}.")


def _panel(layout: str, end: Transmitter | Receivers) -> NDArray[np.float64]:
    """Offsets in wavelengths across the boresight. Seen from behind, rows run left to right, lowest first."""
    from cornerwave.physics.antennas import Radiator, mounted

    match = _LAYOUT.fullmatch(
        re.sub(r"\s*([x@])\s*", r"\1", layout.strip().casefold().replace("\u00d7", "x"))
    )
    if not match or not float(match[3] or 1):
        raise SceneError(
            f"cannot read {shown(layout)}. Give COLUMNS or COLUMNSxROWS, and @SPACING in wavelengths "
            "if it is not 0.5: 8, 8x2 or 8x2@0.7."
        )
    columns, rows, spacing = int(match[1]), int(match[2] or 1), float(match[3] or 0.5)
    _check_count(columns * rows)
    row, column = np.divmod(np.arange(columns * rows), columns)
    axes = mounted(Radiator.ISOTROPIC, end.azimuth, end.downtilt, 0)
    return spacing * (np.outer(row - row.mean(), axes["up"]) - np.outer(column - column.mean(), axes["left"]))
