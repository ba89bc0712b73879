"""The waves that edges send out, uniformly through their shadow boundaries.

An edge's argument x is the root of the phase that the way over it adds: x^2 = k x excess length.
"""

from typing import Any

from cornerwave.jit import inlined
from cornerwave.physics.elementary import polynomial, reciprocal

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
