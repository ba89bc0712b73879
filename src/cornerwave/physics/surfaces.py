"""Reflection and transmission at a plane surface.

Coefficients come as (perpendicular, parallel) to the plane of incidence, and a conductor reflects
with (-1, +1). `cosine` is that of the angle from the normal. Permittivity is e' - je'', e' >= 1.
"""

from enum import IntEnum
from math import pi, sqrt
from typing import Any

import numpy as np

from cornerwave.jit import inlined
from cornerwave.physics.elementary import (
    decay,
    phasor,
    polynomial,
    power,
    reciprocal,
    sinc,
    sine,
    square_root,
)

CONDUCTOR = 1 - 1e40j  # a permittivity that reflects perfectly to the last digit

# Abramowitz and Stegun 9.8.1 and 9.8.2
_BESSEL_SMALL = (0.0045813, 0.0360768, 0.2659732, 1.2067492, 3.0899424, 3.5156229, 1.0)
_BESSEL_LARGE = (
    *(0.00392377, -0.01647633, 0.02635537, -0.02057706, 0.00916281),
    *(-0.00157565, 0.00225319, 0.01328592, 0.39894228),
)


class RoughnessModel(IntEnum):
    PLAIN = 0
    BOITHIAS = 1
    AMPLITUDE_PHASE = 2


@inlined
def normal_index(permittivity: Any, cosine: Any) -> Any:
    """sqrt(e - sin^2): the normal wavenumber in the material, over that of free space."""
    return square_root(permittivity - 1 + cosine * cosine)


@inlined
def fresnel(permittivity: Any, cosine: Any) -> tuple[Any, Any]:
    """Reflection from a half space (Parsons, equations 2.9 and 2.10)."""
    # The normal index is root / sqrt(2 Re root). Multiplying through by the latter saves a division.
    squared = permittivity - 1 + cosine * cosine
    root = squared + np.sqrt(power(squared))
    cosine = cosine * np.sqrt(2 * root.real)
    scaled = permittivity * cosine
    both = reciprocal((cosine + root) * (scaled + root))
    return (cosine - root) * (scaled + root) * both, (scaled - root) * (cosine + root) * both


@inlined
def slab_passage(permittivity: Any, cosine: Any, electrical_thickness: Any) -> tuple[Any, Any]:
    """One crossing of a slab k d thick: exp(-j k1z d), and the same relative to air."""
    root = normal_index(permittivity, cosine)
    crossing = decay(-root.imag * electrical_thickness) * phasor(-root.real * electrical_thickness)
    return crossing, crossing * phasor(cosine * electrical_thickness)


@inlined
def slab(interface: Any, crossing: Any, relative_crossing: Any) -> tuple[Any, Any]:
    """(reflection, transmission) of a slab in air, from its Fresnel coefficient and `slab_passage`.

    Oh's equation 4, with the denominator 1 - R^2 exp(-2j k1z d) that its derivation gives.
    """
    round_trip = crossing * crossing
    echoes = reciprocal(1 - interface * interface * round_trip)
    return (
        interface * (1 - round_trip) * echoes,
        (1 - interface * interface) * relative_crossing * echoes,
    )


@inlined
def window_factor(electrical_height: float, cosine: float) -> float:
    """sinc(Phi0 / 2) for a phase window that stops at 2 pi (Pettersen, equations 92 and 96)."""
    quarter = min(sqrt(3) * electrical_height * cosine, pi / 2)
    return float(sinc(quarter) * sine(pi / 2 - quarter))


@inlined
def roughness_factor(electrical_height: float, cosine: float, model: float) -> float:
    """The specular share of a surface with k h rms: exp(-g), Boithias' exp(-g) I0(g) to 1e-6, or a sinc."""
    g = 2 * (electrical_height * cosine) ** 2
    plain = decay(g)
    small, large = min(g, 3.75), max(g, 3.75)
    below = plain * polynomial(_BESSEL_SMALL, (small / 3.75) ** 2)
    above = polynomial(_BESSEL_LARGE, 3.75 / large) / np.sqrt(large)
    corrected, window = below if g < 3.75 else above, window_factor(electrical_height, cosine)
    other = corrected if model == RoughnessModel.BOITHIAS.value else window
    return plain if model == RoughnessModel.PLAIN.value else other
