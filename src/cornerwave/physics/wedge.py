"""Kouyoumjian and Pathak's wedge, in a form that has no singularity.

Angles run anticlockwise from the first face, through the air, to the second face at n pi. Relative
to free space over the whole length, a diffracted ray is the sum over the four boundaries of

    weight x shape(offset) x E(sqrt(2 k L) |sin(offset / 2)|)

where the weight is the jump of the geometrical field at that boundary. That is the paper's
cot x F with the spreading factor, the root of L and the constants multiplied out.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import inlined
from cornerwave.physics.elementary import TINY, cosine, phasor, sinc

BOUNDARIES = 4  # the incident ray's two, then the first face's reflection and the second's
FIRST_FACE, SECOND_FACE = 2, 3


class Term(NamedTuple):
    shape: float  # +1 just inside the shadow, -1 just outside
    depth: float  # sin(offset / 2), positive in the shadow


class FaceView(NamedTuple):
    """The incidence at which a face's reflection is taken, in plan."""

    facing: float  # the cosine from the normal
    across: float  # the sine
    handedness: float  # what the exchange of V and H is multiplied by


@inlined
def turning(boundary: int) -> tuple[float, float]:
    """How a boundary's offset changes with the arriving angle, and with the leaving angle."""
    return (-1.0 if boundary % 2 == 0 else 1.0), (1.0 if boundary == 0 or boundary == 3 else -1.0)


@inlined
def boundary_term(boundary: int, n: float, arriving: float, leaving: float) -> Term:
    """A ray that passes into or out of the wedge has each boundary once in a turn, as if n were 1."""
    by_arriving, by_leaving = turning(boundary)
    offset = pi + by_arriving * arriving + by_leaving * leaving  # positive on the lit side
    offset -= 2 * pi * n if boundary == SECOND_FACE else 0.0
    n = 1.0 if max(arriving, leaving) > n * pi else n
    period = 2 * pi * n
    offset -= period * np.rint(offset / period)
    half_sinc = sinc(offset / 4) * cosine(offset / 4)
    part = offset / (2 * n)
    size = cosine(part) * half_sinc / sinc(part)
    return Term(-size if offset > 0 else size, -0.5 * offset * half_sinc)


@inlined
def luebbers_view(arriving: float, leaving: float) -> FaceView:
    """Luebbers' choice for the face at angle 0: the ray nearer to it, whichever end that is.

    The plane of incidence changes hands where the two rays meet, so the exchange of V and H is
    faded through zero there. It is whole on the reflection boundary.
    """
    grazing = min(arriving, leaving)
    direction = phasor(grazing)
    handedness = (arriving - leaving) / (abs(pi - 2 * grazing) + TINY)
    return FaceView(abs(direction.imag), abs(direction.real), max(-1.0, min(1.0, handedness)))
