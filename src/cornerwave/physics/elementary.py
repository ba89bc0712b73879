"""Elementary functions without branches or library calls, so that loops over them vectorise.

tests/physics/test_elementary.py holds each to the accuracy that its docstring states.
"""

from math import factorial, pi, tan
from typing import Any

import numpy as np

from cornerwave.jit import inlined

TINY = 1e-150  # added to a divisor that can be zero only where the dividend is too

_SINC = tuple((-1) ** n / factorial(2 * n + 1) for n in range(8, -1, -1))
_COSINE = tuple((-1) ** n / factorial(2 * n) for n in range(9, -1, -1))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in range(9, -1, -1))
_TANGENTS = tuple(tan(n * pi / 16) for n in range(4))
_EXPONENTIAL = tuple(1 / factorial(n) for n in range(9, -1, -1))


@inlined
def polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    """Highest power first. Horner's rule on the even and the odd powers apart halves the wait."""
    even, odd, squared = 0.0, 0.0, x * x
    for coefficient in coefficients:
        even, odd = odd * squared + coefficient, even
    return even + odd * x


@inlined
def power(z: Any) -> Any:
    """|z|^2"""
    return z.real * z.real + z.imag * z.imag


@inlined
def reciprocal(z: Any) -> Any:
    """1 / z, and 0 at z = 0."""
    return z.conjugate() * (1 / (power(z) + TINY))


@inlined
def square_root(z: Any) -> Any:
    """The principal root for Re z >= 0, to 1e-15."""
    real = np.sqrt(0.5 * (np.sqrt(power(z)) + z.real) + TINY)
    return real + 1j * (0.5 * z.imag / real)


@inlined
def sinc(x: Any) -> Any:
    """sin(x) / x, to 1e-13 for |x| <= pi / 2."""
    return polynomial(_SINC, x * x)


@inlined
def sine(x: Any) -> Any:
    """sin(x), to 1e-13 for |x| <= pi / 2."""
    return x * sinc(x)


@inlined
def cosine(x: Any) -> Any:
    """cos(x), to 1e-13 for |x| <= pi / 2."""
    return polynomial(_COSINE, x * x)


@inlined
def phasor(phase: Any) -> Any:
    """exp(j phase), to 1e-12 plus the rounding of the phase itself."""
    turns = phase * (0.5 / pi)
    half = pi * (turns - np.rint(turns))
    sin, cos = half * sinc(half), cosine(half)
    return (cos * cos - sin * sin) + 1j * (2 * sin * cos)


@inlined
def bearing(x: float, y: float) -> float:
    """The angle of (x, y) from the x axis, from 0 to 2 pi, to a relative 1e-15."""
    low, high = min(abs(x), abs(y)), max(abs(x), abs(y))
    # Turned back by the nearest sixteenth of a turn, into the series' quick range.
    once, twice = low > _TANGENTS[1] * high, low > _TANGENTS[3] * high
    turn, pivot = (pi / 8 if once else 0.0), (_TANGENTS[2] if once else 0.0)
    turn, pivot = (pi / 4 if twice else turn), (1.0 if twice else pivot)
    tangent = (low - pivot * high) / (high + pivot * low + TINY)
    angle = turn + tangent * polynomial(_ARCTANGENT, tangent * tangent)
    angle = pi / 2 - angle if abs(y) > abs(x) else angle
    angle = pi - angle if x < 0 else angle
    return float(2 * pi - angle if y < 0 else angle)


@inlined
def decay(x: Any) -> Any:
    """exp(-x) for x >= 0: to a relative 1e-11 up to 50, and below 1e-21 beyond."""
    value = 1 / polynomial(_EXPONENTIAL, x * (1 / 512))
    for _ in range(9):
        value = value * value
    return value
