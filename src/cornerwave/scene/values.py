"""The kinds of value that a scene holds: each is checked and normalised by one function."""

import math
import os
import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

from cornerwave.scene.errors import SceneError, shown, suggestion

FloatArray = NDArray[np.float64]
Vertices = tuple[tuple[float, float], ...]

MAX_COORDINATE = 1e8  # metres; ten times the largest UTM northing
MIN_FREQUENCY = 1e6
MAX_FREQUENCY = 3e12
TOUCHING = 1e-6  # metres; anything closer is in the same place

_UNIT_EXPONENTS = {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9, "thz": 12}
_FREQUENCY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?\s*([kmgt]?hz)?")


def number(value: Any, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
    """A finite number from `low` to `high`. Booleans and text are not numbers."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        remedy = " Write it without quotes or a unit." if isinstance(value, str) else ""
        raise SceneError(f"expected a number, got {shown(value)}.{remedy}")
    if (isinstance(value, int) and abs(value) > 1e300) or not math.isfinite(value):
        raise SceneError(f"expected a finite number, got {shown(value)}.")
    if not low <= float(value) <= high:
        allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise SceneError(f"{shown(value)} is out of range. Give a value {allowed}{unit}.")
    return float(value)


def within(low: float, high: float = math.inf, unit: str = "") -> PlainValidator:
    return PlainValidator(lambda value: number(value, low, high, f" {unit}".rstrip()))


def count(value: Any, limit: int) -> int:
    if not number(value, 0, limit).is_integer():
        raise SceneError(f"expected a whole number, got {shown(value)}.")
    return int(value)


def count_up_to(limit: int) -> PlainValidator:
    return PlainValidator(lambda value: count(value, limit))


def keyword(word: str) -> str:
    """A built-in name, whatever its letter case and word separators."""
    return re.sub(r"[\s_]+", "-", word.strip().casefold())


def one_of(*choices: str, what: str) -> Callable[[Any], str]:
    def choose(value: Any) -> str:
        if isinstance(value, str) and keyword(value) in choices:
            return keyword(value)
        raise SceneError(f"unknown {what} {shown(value)}. {suggestion(str(value), choices)}")

    return choose


def length(value: Any) -> float:
    if number(value) <= 0:
        raise SceneError(f"{shown(value)} is not a positive length. Give metres above zero.")
    return number(value, 1e-9, MAX_COORDINATE, " m")


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SceneError(f"expected true or false without quotes, got {shown(value)}.")
    return bool(value)


def name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise SceneError(f'expected a name in quotes, such as "north", got {shown(value)}.')
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", value) or len(value) > 200:
        raise SceneError("a name must be one line of at most 200 printable characters.")
    return str(value)


def file_name(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise SceneError(f"expected a file name in quotes, got {shown(value)}.")
    return str(value)


def in_hertz(value: Any) -> float:
    """From a number, or from text with a unit."""
    return frequency_from_text(value) if isinstance(value, str) else number(value)


def frequency(value: Any) -> float:
    hertz = in_hertz(value)
    if MIN_FREQUENCY <= hertz <= MAX_FREQUENCY:
        return hertz
    remedy = 'Write it with its unit, such as "1.9 GHz".'
    if 0 < hertz < MIN_FREQUENCY and "hz" not in str(value).casefold():
        unit = "GHz" if hertz < 150 else "MHz"
        remedy = f'A bare number is in hertz: did you mean "{hertz:g} {unit}"?'
    raise SceneError(f"{hertz:g} Hz is outside the range of 1 MHz to 3 THz. {remedy}")


def frequency_from_text(text: str) -> float:
    # "1,9 GHz" has a decimal comma, but "1,900 MHz" could be either and stays unreadable.
    tidy = re.sub(r",(?!\d{3}(?!\d))", ".", text.strip().casefold())
    match = _FREQUENCY.fullmatch(tidy)
    if not match:
        raise SceneError(
            f"cannot read {shown(text)} as a frequency. Write a number without commas and "
            'then Hz, kHz, MHz or GHz, such as "1.9 GHz".'
        )
    digits, exponent, unit = match.groups()
    # Shifting the exponent rounds once, so "2.01 GHz" is exactly 2.01e9.
    return float(f"{digits}e{int(exponent or 0) + _UNIT_EXPONENTS[unit or 'hz']}")


def items(value: Any, form: str) -> list[Any] | tuple[Any, ...]:
    """The entries of a list, tuple, array or other ordered iterable."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, np.ndarray):
        if value.ndim:
            return list(value.tolist())
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes | dict | set):
        return list(value)
    raise SceneError(f"expected {form}, got {shown(value)}.")


def coordinates(value: Any, sizes: tuple[int, ...], form: str) -> tuple[float, ...]:
    entries = items(value, form)
    if len(entries) not in sizes:
        raise SceneError(f"expected {form}, got {shown(value)}.")
    return tuple(
        entry
        if type(entry) is float and abs(entry) <= MAX_COORDINATE
        else number(entry, -MAX_COORDINATE, MAX_COORDINATE, " m")
        for entry in entries
    )


def each(value: Any, form: str, read: Callable[[Any], Any]) -> tuple[Any, ...]:
    """Read every entry of a list; an error says which entry it was."""
    entries = items(value, form)
    done: list[Any] = []
    try:
        for entry in entries:
            done.append(read(entry))
    except SceneError as error:
        raise SceneError(error.cause, (len(done), *error.place)) from None
    return tuple(done)


def vertices(value: Any, at_least: int) -> Vertices:
    form = "a list of points, [[x, y], [x, y], ...]"
    points = each(value, form, lambda point: coordinates(point, (2,), "a point [x, y]"))
    if len(set(points)) < at_least:
        raise SceneError(f"needs at least {at_least} different points, got {shown(points)}.")
    return points


Name = Annotated[str, PlainValidator(name)]
Length = Annotated[float, PlainValidator(length)]
Coordinate = Annotated[float, within(-MAX_COORDINATE, MAX_COORDINATE, "m")]
Polyline = Annotated[Vertices, PlainValidator(lambda value: vertices(value, 2))]
