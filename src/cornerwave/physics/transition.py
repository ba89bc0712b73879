"""The waves that edges send out, uniformly through their shadow boundaries.

An edge's argument x is the root of the phase that the way over it adds: x^2 = k x excess length.
"""

from typing import Any, NamedTuple

import numpy as np

from cornerwave.jit import inlined
from cornerwave.physics.elementary import TINY, phasor, polynomial, reciprocal

NEAR_BOTH = 25.0  # the total phase beyond which two edges' wave needs no `pair_wave_near`

# From validation/fit_transition.py
_NUMERATOR = (
    0.19947114020071635 - 0.1994711402007163j,
    -0.24208173427227941 - 1.7529302540936593j,
    -4.390904659150414 - 2.765050452588741j,
    -7.81914048169352 + 2.3784831710578613j,
    -2.3972938314292374 + 5.513726624889773j,
)
_DENOMINATOR = (
    1 + 0j,
    3.787135618468666 - 5.0007534582658755j,
    -4.075074480880973 - 18.43755713312121j,
    -28.069141033259818 - 15.522401680278309j,
    -28.262352638568363 + 9.73007601228674j,
    -4.794587662858475 + 11.027453249779546j,
)
_TOP_REAL, _TOP_IMAG = tuple(c.real for c in _NUMERATOR), tuple(c.imag for c in _NUMERATOR)
_BOTTOM_REAL, _BOTTOM_IMAG = tuple(c.real for c in _DENOMINATOR), tuple(c.imag for c in _DENOMINATOR)


@inlined
def _rational(x: Any) -> tuple[Any, Any]:
    return polynomial(_TOP_REAL, x) + 1j * polynomial(_TOP_IMAG, x), polynomial(
        _BOTTOM_REAL, x
    ) + 1j * polynomial(_BOTTOM_IMAG, x)


@inlined
def edge_wave(x: Any) -> Any:
    """E(x) = exp(j x^2) erfc(x exp(j pi/4)) / 2 for x >= 0, to a relative 2e-7.

    It is the field in a knife edge's shadow, relative to free space over the same length.
    Kouyoumjian and Pathak's transition function is F(x^2) = 2 sqrt(j pi) x E(x).
    """
    top, bottom = _rational(x)
    return top * reciprocal(bottom)


@inlined
def edge_wave_slope(x: Any, wave: Any) -> Any:
    """dE / dx, from E."""
    return 2j * x * wave - (1 + 1j) / np.sqrt(2 * np.pi)


@inlined
def _sign(x: float) -> float:
    return 1.0 if x >= 0 else -1.0


class Pair(NamedTuple):
    """Two knife edges. Arguments are signed, and positive in shadow."""

    first: float  # taken with the other edge as its neighbour
    second: float
    first_alone: float  # were the other not there
    second_alone: float
    first_wave: complex  # `edge_wave` of the size of `first`
    second_wave: complex


@inlined
def apartness(coupling: float) -> float:
    return float(1 / np.sqrt(max(1 - coupling * coupling, 1e-16)))


@inlined
def pair_of(
    first: float, second: float, waves: tuple[complex, complex], coupling: float, apart: float
) -> Pair:
    """With spacings a, b, c the coupling is sqrt(a c / ((a + b) (b + c))), and `apart` its `apartness`.

    It is negative if the screens reach in from opposite sides.
    """
    return Pair(
        first,
        second,
        (first + coupling * second) * apart,
        (second + coupling * first) * apart,
        waves[0],
        waves[1],
    )


@inlined
def total_phase(pair: Pair) -> float:
    return pair.first_alone * pair.first_alone + pair.second * pair.second


@inlined
def _far_share(local: float, overall: float, wave: complex) -> complex:
    top, bottom = _rational(abs(overall))
    return complex(
        wave
        * wave
        * top
        * reciprocal(abs(local) * top + abs(overall) * wave * bottom)
        * (overall * _sign(local))
    )


@inlined
def pair_wave_far(pair: Pair) -> complex:
    """With `pair_wave_near`, the wave that touches both edges, uniform in both transitions.

    It is two generalised Fresnel integrals, G(x, y) = y / 2 pi exp(j x^2) int_x^inf exp(-j t^2) /
    (t^2 + y^2) dt. Now G(x, y) + G(y, x) = E(x) E(y), and the share that falls to the first is close
    to y E(x) / (x E(y) + y E(x)): exactly so on both axes, and to second order far from the origin.
    """
    return _far_share(pair.second, pair.first_alone, pair.second_wave) + _far_share(
        pair.first, pair.second_alone, pair.first_wave
    )


@inlined
def _shortfall(local: float, overall: float, wave: complex) -> complex:
    t = abs(overall) / (abs(local) + abs(overall) + TINY)
    both = t * (1 - t)
    gap = both * (2 * t - 1) * (0.3634 + both * (0.4585 + 1.09 * both))  # (2 / pi) atan(y / x) - t
    return complex(wave * edge_wave(abs(overall)) * (gap * _sign(local) * _sign(overall)))


@inlined
def pair_wave_near(pair: Pair) -> complex:
    """Makes the shares exact at the origin, which brings the wave within 2.1% everywhere."""
    phase = total_phase(pair)
    fading = 1 + (0.6562 + 0.6562j) * np.sqrt(phase) + 0.3313j * phase  # fitted to the integral
    both = _shortfall(pair.second, pair.first_alone, pair.second_wave) + _shortfall(
        pair.first, pair.second_alone, pair.first_wave
    )
    return complex(both * reciprocal(fading * fading) * max(1 - (phase / NEAR_BOTH) ** 2, 0.0))


@inlined
def two_screens(first: float, second: float, coupling: float) -> complex:
    """The whole field behind two knife edges, with the phase of the ray that touches both."""
    pair = pair_of(
        first, second, (edge_wave(abs(first)), edge_wave(abs(second))), coupling, apartness(coupling)
    )
    over_first = edge_wave(abs(pair.first_alone)) * phasor(second * second)
    over_second = edge_wave(abs(pair.second_alone)) * phasor(first * first)
    total = pair_wave_far(pair) + pair_wave_near(pair)
    total += over_first * (_sign(pair.first_alone) if second < 0 else 0.0)
    total += over_second * (_sign(pair.second_alone) if first < 0 else 0.0)
    clear = 1.0 if max(pair.first_alone, pair.second_alone) < 0 else 0.0
    return complex(total + phasor(total_phase(pair)) * clear)
