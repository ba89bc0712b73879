"""The weights of a solid dielectric wedge, for the four boundaries of `wedge`.

The two incident boundaries keep the identity, and each face's boundary takes

    R + (1 - R^2) x clearance x cubic(turn^2, lean^2)

R is the face's reflection at one incidence that depends on both rays. It is the true incidence on a
reflection boundary, where the clearance is zero, and it is grazing whenever either ray grazes either
face, where R = -1 cancels the incident terms. A conductor has R^2 = 1. So continuity, reciprocity and
both limits hold whatever the cubic is. Its terms, and eight more for skew incidence, are fitted to exact
solutions of the isolated wedge by validation/wedge/fit.py.
"""

from functools import cache
from math import pi
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cornerwave.jit import Array, inlined
from cornerwave.physics.elementary import cosine, sinc
from cornerwave.physics.jones import Jones

# The table's axes
INTERIOR_DEGREES = (30, 36, 42, 47, 52, 57, 63, 70, 79, 90, 105, 125, 150, 175)
PERMITTIVITY_SIZES = (2, 2.4, 2.9, 3.5, 4.3, 5.4, 7, 10, 16, 32, 100)
LOSS_TANGENTS = (0.02, 0.1, 0.25, 0.5)

CUBIC_TERMS = 10
SKEW = 4 * CUBIC_TERMS  # after the cubics: V's real part, its imaginary part, then H's
CORNER_TERMS = SKEW + 8
TABLE = Path(__file__).with_suffix(".npy")

_ROUNDING = 0.1  # keeps the incidence smooth where the two rays meet
_NEARLY_ZERO = 1e-12  # so that a conductor still reflects as one at exact grazing


class WedgeView(NamedTuple):
    """How a ray meets a wedge, in plan. The first three are a `FaceView` that serves both faces."""

    facing: Any
    across: Any
    handedness: Any
    clearance: Any  # zero on both reflection boundaries
    turn: Any  # 0 when the rays coincide, +-1 when they lie along opposite faces
    lean: Any  # 0 when they straddle the bisector evenly, +-1 when both lie along one face


@inlined
def wedge_view(n: Any, arriving: Any, leaving: Any) -> WedgeView:
    per_n = 1 / n
    first, second = arriving * per_n - pi / 2, leaving * per_n - pi / 2
    middle, half_offset = 0.5 * (first + second), 0.5 * (pi - abs(arriving - leaving))
    clearance = 2 * (cosine(middle) ** 2 - cosine(pi / 2 * (1 - per_n)) ** 2)
    # 2 sin(a / n) sin(l / n) cos(d / 2) / (cos(d / n) - cos(pi / n)) with d = a - l, less its 0 / 0.
    below = sinc(half_offset * per_n) * cosine((pi - half_offset) * per_n - pi / 2) + _NEARLY_ZERO
    facing = n * abs(cosine(first) * cosine(second)) * sinc(half_offset) / below + _NEARLY_ZERO
    along = np.copysign(cosine(half_offset), arriving - leaving)
    across = np.sqrt(along * along + _ROUNDING * clearance * clearance) + _NEARLY_ZERO
    scale = 1 / np.sqrt(facing * facing + across * across)
    turn, lean = (first - second) * (1 / pi), middle * (2 / pi)
    return WedgeView(facing * scale, across * scale, along / across, clearance, turn, lean)


@inlined
def cubic(terms: Array, start: int, column: Any, view: WedgeView) -> Any:
    """The polynomial whose coefficients are the ten rows from `start`."""
    x, y = view.turn**2, view.lean**2
    total = terms[start + 9, column] * x + (terms[start + 8, column] * y + terms[start + 7, column])
    linear = (terms[start + 6, column] * y + terms[start + 5, column]) * y + terms[start + 4, column]
    constant = (terms[start + 3, column] * y + terms[start + 2, column]) * y + terms[start + 1, column]
    return (total * x + linear) * x + (constant * y + terms[start, column])


@inlined
def _skew(terms: Array, start: int, column: Any, view: WedgeView) -> Any:
    return (
        terms[start, column]
        + terms[start + 1, column] * view.turn**2
        + terms[start + 2, column] * view.lean**2
    )


@inlined
def wedge_correction(view: WedgeView, rise: Any, terms: Array, column: Any) -> Jones:
    """The fitted part, for a column of `corner_terms`. `rise` is the sine of the ray's elevation."""
    vv = cubic(terms, 0, column, view) + rise * rise * _skew(terms, SKEW, column, view)
    hh = cubic(terms, 2 * CUBIC_TERMS, column, view) + rise * rise * _skew(terms, SKEW + 3, column, view)
    vv_imag, hh_imag = cubic(terms, CUBIC_TERMS, column, view), cubic(terms, 3 * CUBIC_TERMS, column, view)
    # Reciprocity and the wedge's mirror allow the exchange of V and H these two forms.
    odd, even = terms[SKEW + 6, column] * view.turn, terms[SKEW + 7, column] * view.lean
    return Jones(
        view.clearance * vv + 1j * (view.clearance * vv_imag),
        view.clearance * rise * (even + odd),
        view.clearance * rise * (even - odd),
        view.clearance * hh + 1j * (view.clearance * hh_imag),
    )


@inlined
def face_weight(reflection: Jones, view: WedgeView, correction: Jones) -> Jones:
    """A face's weight, from its reflection matrix at the view's incidence."""
    vv, vh, hv, hh = reflection
    exchange = (1 + vv) * (1 - hh)  # like 1 - R^2, zero at grazing and on a conductor
    return Jones(
        vv + (1 - vv * vv) * correction.vv,
        vh * view.handedness + exchange * correction.vh,
        hv * view.handedness + exchange * correction.hv,
        hh + (1 - hh * hh) * correction.hh,
    )


def corner_terms(n: Array, permittivity: Array) -> Array:
    """[CORNER_TERMS, corner], interpolated from the table.

    Beyond the table the terms are those at its rim, except that they fade to nothing towards a half
    plane, and towards the permittivity of air.
    """
    n, permittivity = np.broadcast_arrays(np.atleast_1d(n), permittivity)
    interior, size = 180 * (2 - n), np.abs(permittivity)
    places = [
        _place(interior, np.array(INTERIOR_DEGREES)),
        _place(-(size**-0.5), -(np.array(PERMITTIVITY_SIZES) ** -0.5)),
        _place(-permittivity.imag / permittivity.real, np.array(LOSS_TANGENTS)),
    ]
    fading = np.clip(interior / INTERIOR_DEGREES[0], 0, 1) * np.interp(
        size, (1, PERMITTIVITY_SIZES[0]), (0, 1)
    )
    terms = np.zeros((len(n), CORNER_TERMS))
    for steps in np.ndindex(2, 2, 2):
        nodes, weight = [], fading
        for (node, share), step in zip(places, steps, strict=True):
            nodes.append(node + step)
            weight = weight * (share if step else 1 - share)
        terms += weight[:, None] * _table()[tuple(nodes)]
    return np.ascontiguousarray(terms.T)


def _place(values: Array, axis: Array) -> tuple[Array, Array]:
    """The node below each value, and the share of the way to the next."""
    position = np.interp(values, axis, np.arange(len(axis)))
    node = np.minimum(position.astype(int), len(axis) - 2)
    return node, position - node


@cache
def _table() -> Array:
    return np.asarray(np.load(TABLE))
