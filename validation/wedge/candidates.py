"""Far-field coefficients of the candidate wedges, in the scale and layout of `exact.coefficients`.

Each takes (n, permittivity, arriving, leaving[:, None], elevation).
"""

import numpy as np

from cornerwave.physics.dielectric_wedge import corner_terms, face_weight, wedge_correction, wedge_view
from cornerwave.physics.jones import surface_matrix
from cornerwave.physics.surfaces import fresnel
from validation.wedge.exact import conductor_terms

IDENTITY = np.eye(2)[:, :, None, None]


def _reflection(permittivity, facing, across, elevation):
    perpendicular, parallel = fresnel(permittivity, facing * np.cos(elevation))
    return surface_matrix(perpendicular, parallel, across, facing * np.sin(elevation), -1.0)


def _stacked(matrix):
    return np.reshape(matrix, (2, 2, *matrix[0].shape))


def weight(n, permittivity, arriving, leaving, elevation, terms):
    """The default wedge's weight for either face."""
    view = wedge_view(n, arriving, leaving)
    correction = wedge_correction(view, np.sin(elevation), terms, 0)
    reflection = _reflection(permittivity, view.facing, view.across, elevation)
    return _stacked(face_weight(reflection, view, correction))


def default(n, permittivity, arriving, leaving, elevation, terms=None):
    terms = corner_terms(n, permittivity) if terms is None else terms
    incident, reflected = conductor_terms(n, arriving, leaving)
    return IDENTITY * incident + weight(n, permittivity, arriving, leaving, elevation, terms) * reflected


def unfitted(n, permittivity, *ray):
    return default(n, permittivity, *ray, 0 * corner_terms(n, permittivity))


def _heuristic(n, permittivity, arriving, leaving, elevation, holm):
    apart, together = np.abs(arriving - leaving), arriving + leaving
    faces = []
    for grazing in (np.minimum(arriving, leaving), n * np.pi - np.maximum(arriving, leaving)):
        vv, vh, hv, hh = _reflection(permittivity, abs(np.sin(grazing)), abs(np.cos(grazing)), elevation)
        handedness = np.clip((arriving - leaving) / abs(np.pi - 2 * grazing), -1, 1)
        faces.append(_stacked([vv, vh * handedness, hv * handedness, hh]))
    weights = (IDENTITY * faces[0] * faces[1] if holm else IDENTITY), IDENTITY, *faces
    offsets = apart, -apart, -together, together
    total = sum(
        each / np.tan((np.pi + offset) / (2 * n)) for each, offset in zip(weights, offsets, strict=True)
    )
    return total / (-2 * np.sin(np.pi / n))


def luebbers(*case):
    return _heuristic(*case, holm=False)


def holm(*case):
    """Holm's product of the two reflections, with the rays ordered so that it is reciprocal."""
    return _heuristic(*case, holm=True)


def _maliuzhinets_function(z, half):
    z = np.where(z.real < 0, -z, z)
    if np.any(beyond := z.real > 2 * half):
        shifted = _maliuzhinets_function(np.where(beyond, z - 4 * half, z), half)
        return shifted / np.where(beyond, np.tan((z - 2 * half) / 2 + np.pi / 4), 1)
    s = np.arange(0.02, 12, 0.04)
    integrand = (np.cosh(z[..., None] * s) - 1) / (s * np.cosh(np.pi * s / 2) * np.sinh(2 * half * s))
    return np.exp(-0.02 * integrand.sum(axis=-1))


def maliuzhinets(n, permittivity, arriving, leaving, elevation):
    """The impedance wedge, with the impedance of normal incidence. Level rays only."""
    if elevation:
        raise ValueError("Maliuzhinets' solution is for level rays")
    half = n * np.pi / 2
    source, observer, result = arriving - half, leaving - half, []
    for sine in (permittivity**0.5, permittivity**-0.5):
        shifts = [a * half + b * np.arccos(sine) for a in (1, -1) for b in (1, -1)]
        at_source, behind, ahead = (
            np.prod([_maliuzhinets_function(z + shift, half) for shift in shifts], axis=0)
            for z in (source, observer - np.pi, observer + np.pi)
        )
        behind = behind / (np.sin((observer - np.pi) / n) - np.sin(source / n))
        ahead = ahead / (np.sin((observer + np.pi) / n) - np.sin(source / n))
        result.append((behind - ahead) * np.cos(source / n) / at_source / np.sin(np.pi / n))
    return IDENTITY * np.array(result)
