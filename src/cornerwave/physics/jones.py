"""2x2 matrices that act on a ray's (V, H): the theta and phi vectors of its direction of travel."""

from typing import NamedTuple

import numpy as np

from cornerwave.jit import inlined
from cornerwave.physics.elementary import TINY, power


class Jones(NamedTuple):
    """`vh` is the V that leaves for each unit of H that arrives."""

    vv: complex
    vh: complex
    hv: complex
    hh: complex


@inlined
def diagonal(vv: complex, hh: complex) -> Jones:
    return Jones(vv + 0j, 0j, 0j, hh + 0j)


@inlined
def product(later: Jones, earlier: Jones) -> Jones:
    return Jones(
        later.vv * earlier.vv + later.vh * earlier.hv,
        later.vv * earlier.vh + later.vh * earlier.hh,
        later.hv * earlier.vv + later.hh * earlier.hv,
        later.hv * earlier.vh + later.hh * earlier.hh,
    )


@inlined
def scaled(matrix: Jones, factor: complex) -> Jones:
    return Jones(matrix.vv * factor, matrix.vh * factor, matrix.hv * factor, matrix.hh * factor)


@inlined
def added(first: Jones, second: Jones) -> Jones:
    return Jones(first.vv + second.vv, first.vh + second.vh, first.hv + second.hv, first.hh + second.hh)


@inlined
def greatest_power(matrix: Jones) -> float:
    """The most that any pair of polarisations can draw from a matrix: its squared spectral norm."""
    total = power(matrix.vv) + power(matrix.vh) + power(matrix.hv) + power(matrix.hh)
    determinant = power(matrix.vv * matrix.hh - matrix.vh * matrix.hv)
    return float(0.5 * (total + np.sqrt(max(total * total - 4 * determinant, 0.0))))


@inlined
def surface_matrix(
    perpendicular: complex, parallel: complex, across: float, climb: float, mirror: float
) -> Jones:
    """A surface's coefficients, turned from its plane of incidence into V and H.

    The surface's normal has the components (-climb, across) along the arriving ray's (V, H).
    `mirror` is -1 for reflection in a vertical wall, which reverses the first, and +1 otherwise.
    """
    parallel = parallel * mirror
    mixing = (perpendicular - parallel) * (1 / (across * across + climb * climb + TINY))
    kept, exchanged = mixing * (climb * climb), mixing * (across * climb)
    return Jones(perpendicular - kept, exchanged, exchanged * mirror, (parallel + kept) * mirror)
