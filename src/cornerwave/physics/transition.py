"""The waves that edges send out, uniformly through their shadow boundaries.

An edge's argument x is the root of the phase that the way over it adds: x^2 = k x excess length.
"""

from typing import Any

import numpy as np

from cornerwave.jit import compiled, inlined
from cornerwave.physics.elementary import TINY, phasor, polynomial, reciprocal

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
def edge_wave(x: Any) -> Any:
    """E(x) = exp(j x^2) erfc(x exp(j pi/4)) / 2 for x >= 0, to a relative 2e-7.

    It is the field in a knife edge's shadow, relative to free space over the same length.
    Kouyoumjian and Pathak's transition function is F(x^2) = 2 sqrt(j pi) x E(x).
    """
    top = polynomial(_TOP_REAL, x) + 1j * polynomial(_TOP_IMAG, x)
    return top * reciprocal(polynomial(_BOTTOM_REAL, x) + 1j * polynomial(_BOTTOM_IMAG, x))


@inlined
def _sign(x: float) -> float:
    return 1.0 if x >= 0 else -1.0


@inlined
def _corner_wave(local: float, overall: float, local_wave: complex, overall_wave: complex) -> complex:
    """The generalised Fresnel integral G(x, y) = y / 2 pi exp(j x^2) int_x^inf exp(-j t^2) / (t^2 + y^2) dt.

    G(x, y) + G(y, x) = E(x) E(y), and the share that falls to each is written in closed form: exact
    on both axes, at the origin and to second order far from it, and within 2% between.
    """
    x, y = abs(local), abs(overall)
    share = y * local_wave * reciprocal(x * overall_wave + y * local_wave)
    # At the origin the share is (2 / pi) atan(y / x), not t.
    t = y / (x + y + TINY)
    both = t * (1 - t)
    shortfall = both * (2 * t - 1) * (0.3634 + both * (0.4585 + 1.09 * both))
    radius = np.sqrt(x * x + y * y)
    fading = 1 + radius * ((0.6562 + 0.6562j) + 0.3313j * radius)  # fitted to the integral
    share += shortfall * reciprocal(fading * fading)
    return local_wave * overall_wave * share * (_sign(local) * _sign(overall))


@inlined
def overall_arguments(first: float, second: float, coupling: float) -> tuple[float, float]:
    """Each of two edges' arguments were it alone, from those that it has beside the other."""
    scale = 1 / np.sqrt(1 - coupling * coupling + 1e-16)
    return (first + coupling * second) * scale, (second + coupling * first) * scale


@inlined
def pair_wave(
    first: float, second: float, coupling: float, first_wave: complex, second_wave: complex
) -> complex:
    """The wave that touches two knife edges, uniform in both transitions.

    The arguments are signed, positive in shadow, each taken with the other edge as its neighbour;
    the waves are `edge_wave` of their sizes. With spacings a, b, c the coupling is
    sqrt(a c / ((a + b) (b + c))), negative if the screens reach in from opposite sides.
    """
    first_alone, second_alone = overall_arguments(first, second, coupling)
    return _corner_wave(second, first_alone, second_wave, edge_wave(abs(first_alone))) + _corner_wave(
        first, second_alone, first_wave, edge_wave(abs(second_alone))
    )


@compiled
def two_screens(first: float, second: float, coupling: float) -> complex:
    """The whole field behind two knife edges, with the phase of the ray that touches both."""
    total = pair_wave(first, second, coupling, edge_wave(abs(first)), edge_wave(abs(second)))
    first_alone, second_alone = overall_arguments(first, second, coupling)
    if second < 0:
        total += _sign(first_alone) * edge_wave(abs(first_alone)) * phasor(second * second)
    if first < 0:
        total += _sign(second_alone) * edge_wave(abs(second_alone)) * phasor(first * first)
    if first_alone < 0 and second_alone < 0:
        total += phasor(first_alone * first_alone + second * second)
    return total
