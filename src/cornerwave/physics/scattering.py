"""Diffuse scattering from a rough surface. Equation numbers are those of Pettersen (2001).

With n the surface's normal, a ray that travels along d has H = n x d / |n x d| and V = H x d.
Cosines are of angles from the normal. The turn is the azimuth about n of the leaving ray's travel
less the arriving ray's: 0 is forward, where Pettersen's angle is 180 degrees.
"""

from enum import IntEnum
from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Record, compiled, inlined, record
from cornerwave.physics.elementary import TINY, decay, polynomial, reciprocal
from cornerwave.physics.jones import Jones, scaled
from cornerwave.physics.surfaces import fresnel, normal_index, roughness_factor, slab, slab_passage

_ARC_COSINE = (  # Abramowitz and Stegun 4.4.46
    *(-0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810),
    *(-0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050),
)
_VERY_ROUGH = 25.0  # the g of equation 70 from which two terms stand for Kirchhoff's series


class Scattering(IntEnum):
    NONE = 0  # the plane surface
    AMPLITUDE_PHASE = 1
    LAMBERT = 2
    OREN = 3
    SMALL_PERTURBATION = 4
    KIRCHHOFF = 5


# One material at one frequency. `coherent` is its RoughnessModel. `thickness` (0 if solid), `roughness`
# (rms) and `correlation` (length) are times the wavenumber. `tilt` is the rms slope as an angle.
SCATTERER = record(
    model="i8",
    coherent="i8",
    real="f8",
    imag="f8",
    thickness="f8",
    roughness="f8",
    correlation="f8",
    tilt="f8",
)


class Incidence(NamedTuple):
    """All that depends on the incident angle alone: the reflection coefficients for V and H.

    Where the model spreads what the specular ray lost, they are cut to that share (equation 151).
    """

    cosine: float
    v_real: float
    v_imag: float
    h_real: float
    h_imag: float


@inlined
def incidence(surface: Record, cosine: float) -> Incidence:
    permittivity = surface["real"] + 1j * surface["imag"]
    h, v = fresnel(permittivity, cosine)
    if surface["thickness"] > 0:
        crossing, relative = slab_passage(permittivity, cosine, surface["thickness"])
        h, v = slab(h, crossing, relative)[0], slab(v, crossing, relative)[0]
    return incidence_with(surface, cosine, v, h)


@inlined
def incidence_with(surface: Record, cosine: float, v: complex, h: complex) -> Incidence:
    """As `incidence`, for given reflection coefficients of the smooth surface."""
    return incidence_less(
        surface, cosine, v, h, roughness_factor(surface["roughness"], cosine, surface["coherent"])
    )


@inlined
def incidence_less(surface: Record, cosine: float, v: complex, h: complex, kept: float) -> Incidence:
    """As `incidence_with`, given the share of the field that the specular ray keeps."""
    share = np.sqrt(max(1 - kept * kept, 0.0))
    if surface["model"] == Scattering.KIRCHHOFF:
        share = 1.0
    if surface["model"] == Scattering.NONE:
        share = 0.0
    return Incidence(cosine, v.real * share, v.imag * share, h.real * share, h.imag * share)


@inlined
def scattered(surface: Record, lit: Incidence, cosine: float, cos_turn: float, sin_turn: float) -> Jones:
    """Amplitudes whose squared magnitudes are the diffuse cross-sections per unit area."""
    if surface["model"] > Scattering.LAMBERT:
        return _slope_dependent(surface, lit, cosine, cos_turn, sin_turn)
    lobe = (3 / 16) ** 0.5 * (1 + lit.cosine) * (1 + cosine)  # equation 99
    if surface["model"] == Scattering.LAMBERT:
        lobe = _lambert(lit.cosine, cosine)
    return _split(lit, lobe * cos_turn, lobe * sin_turn)


@inlined
def _split(lit: Incidence, co: float, cross: float) -> Jones:
    """A Huygens source's polarisation (equation 100), with the signs that V and H give it."""
    return Jones(
        complex(lit.v_real * co, lit.v_imag * co),
        complex(lit.h_real * cross, lit.h_imag * cross),
        complex(-lit.v_real * cross, -lit.v_imag * cross),
        complex(lit.h_real * co, lit.h_imag * co),
    )


@inlined
def _lambert(arriving: float, leaving: float) -> float:
    """Equation 77 is a radiance; 4 pi cos(theta_s) times it is the cross-section, which keeps power."""
    return float(2 * np.sqrt(max(arriving * leaving, 0.0)))


@inlined
def _sine_of(cosine: float) -> float:
    return float(np.sqrt(max(1 - cosine * cosine, 0.0)))


@inlined
def _right_angles(cosine: float) -> float:
    """The angle with that cosine, over pi / 2, to 1e-7."""
    return float(np.sqrt(max(1 - cosine, 0.0)) * polynomial(_ARC_COSINE, cosine) * (2 / pi))


@compiled
def _slope_dependent(
    surface: Record, lit: Incidence, cosine: float, cos_turn: float, sin_turn: float
) -> Jones:
    """The dearer models, kept out of line so that they add nothing to the loops of the others."""
    if surface["model"] == Scattering.OREN:
        return _oren(surface["tilt"], lit, cosine, cos_turn, sin_turn)
    if surface["model"] == Scattering.KIRCHHOFF:
        return _kirchhoff(surface, lit, cosine, cos_turn, sin_turn)
    return _small_perturbation(surface, lit.cosine, cosine, cos_turn, sin_turn)


@inlined
def _oren(tilt: float, lit: Incidence, cosine: float, cos_turn: float, sin_turn: float) -> Jones:
    """Equations 79 to 83 with Oren and Nayar's own exponents, and the albedo once in the second bounce."""
    cos_alpha, cos_beta = min(lit.cosine, cosine), max(lit.cosine, cosine)
    sin_alpha, sin_beta = _sine_of(cos_alpha), _sine_of(cos_beta)
    alpha, beta = _right_angles(cos_alpha), _right_angles(cos_beta)
    back, variance = -cos_turn, tilt * tilt
    c1 = 1 - 0.5 * variance / (variance + 0.33)
    c2 = 0.45 * variance / (variance + 0.09) * (sin_alpha if back >= 0 else sin_alpha - beta * beta * beta)
    c3 = 0.125 * variance / (variance + 0.09) * (alpha * beta) ** 2
    tan_mean = (sin_alpha + sin_beta) / (cos_alpha + cos_beta + TINY)
    once = max(c1 + back * c2 * sin_beta / (cos_beta + TINY) + (1 - abs(back)) * c3 * tan_mean, 0.0)
    twice = 0.17 * variance / (variance + 0.13) * (1 - back * beta * beta)
    v = np.sqrt(once + twice * (lit.v_real**2 + lit.v_imag**2))
    h = np.sqrt(once + twice * (lit.h_real**2 + lit.h_imag**2))
    weighted = Incidence(lit.cosine, lit.v_real * v, lit.v_imag * v, lit.h_real * h, lit.h_imag * h)
    lobe = _lambert(lit.cosine, cosine)
    return _split(weighted, lobe * cos_turn, lobe * sin_turn)


@inlined
def _off_specular(surface: Record, sin_in: float, sin_out: float, cos_turn: float) -> float:
    """(k L)^2 (A^2 + B^2) / 4: the exponent of the Gaussian surface's spectrum (equations 47 and 56)."""
    apart = sin_in * sin_in + sin_out * sin_out - 2 * sin_in * sin_out * cos_turn
    return float(0.25 * surface["correlation"] ** 2 * max(apart, 0.0))


@inlined
def _small_perturbation(
    surface: Record, cos_in: float, cos_out: float, cos_turn: float, sin_turn: float
) -> Jones:
    """Equations 123 and 125 in Rice's form, which has the conductor of equation 55 as its limit."""
    permittivity = surface["real"] + 1j * surface["imag"]
    sin_in, sin_out = _sine_of(cos_in), _sine_of(cos_out)
    root_in, root_out = normal_index(permittivity, cos_in), normal_index(permittivity, cos_out)
    h_in, h_out = reciprocal(cos_in + root_in), reciprocal(cos_out + root_out)
    v_in, v_out = reciprocal(permittivity * cos_in + root_in), reciprocal(permittivity * cos_out + root_out)
    angular = Jones(
        (root_in * root_out * cos_turn - permittivity * sin_in * sin_out) * v_in * v_out,
        -root_out * sin_turn * h_in * v_out,
        -root_in * sin_turn * v_in * h_out,
        -cos_turn * h_in * h_out,
    )
    spectrum = decay(0.5 * _off_specular(surface, sin_in, sin_out, cos_turn))
    size = 2 * surface["roughness"] * surface["correlation"] * cos_in * cos_out * spectrum
    return scaled(angular, (permittivity - 1) * size)


@inlined
def _kirchhoff(surface: Record, lit: Incidence, cosine: float, cos_turn: float, sin_turn: float) -> Jones:
    """Equation 71, with Beckmann's angular factor F shared between the polarisations as in equation 131."""
    sin_in, sin_out, both = _sine_of(lit.cosine), _sine_of(cosine), lit.cosine + cosine
    g = (surface["roughness"] * both) ** 2
    series = _kirchhoff_series(g, _off_specular(surface, sin_in, sin_out, cos_turn))
    size = surface["correlation"] * np.sqrt(series)
    co = ((1 + lit.cosine * cosine) * cos_turn - sin_in * sin_out) / (both + TINY)
    return _split(lit, size * co, size * sin_turn)


@inlined
def _kirchhoff_series(g: float, exponent: float) -> float:
    """The mean of exp(-exponent / n) / n over a Poisson count n of mean g, leaving out n = 0."""
    if g > _VERY_ROUGH:  # Gauss's two-point rule for that distribution; its limit is equation 73
        spread = np.sqrt(g + 0.25)
        few, many, skew = g + 0.5 - spread, g + 0.5 + spread, 0.25 / spread
        return float(
            (0.5 + skew) * decay(exponent / few) / few + (0.5 - skew) * decay(exponent / many) / many
        )
    chance, total = decay(g), 0.0
    for n in range(1, int(g + 5 * np.sqrt(g)) + 6):
        inverse = 1 / n
        chance *= g * inverse
        total += chance * inverse * decay(exponent * inverse)
    return total
