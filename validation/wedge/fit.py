"""Writes the table of physics/dielectric_wedge.py: `python -m validation.wedge.fit`, six minutes.

At each node the terms minimise the mean relative error of the far field over all pairs of angles: the
cubics for level rays, then the skew terms at one elevation. In the shadow a large error of phase counts
for little. The phase turns over in the lobe where a ray leaves through the far face of a sharp wedge,
and a cubic that followed it would put a null there.
"""

import itertools

import numpy as np

from cornerwave.physics import dielectric_wedge as model
from validation.wedge.candidates import default
from validation.wedge.exact import coefficients

ANGLES = 36
STEPS = 20
ELEVATION = 0.5  # radians
SHADOW_WEIGHT = 4  # there the diffracted ray is all that there is


def angle_grid(n, count=ANGLES):
    """Arriving and leaving directions through the air, closer together near the faces."""
    return (n * np.pi * (1 - np.cos(np.pi * (np.arange(count) + at) / count)) / 2 for at in (0.41, 0.67))


def fit_terms(n, permittivity, elevation, terms, free):
    """Adds to the `free` rows of `terms` what best matches the exact wedge at this elevation."""
    arriving, leaving = angle_grid(n)
    exact = coefficients(n, permittivity, arriving, leaving, elevation)
    case = n, permittivity, arriving, leaving[:, None], elevation
    start = default(*case, terms)
    steps = np.eye(model.CORNER_TERMS)[free, :, None]
    basis = np.stack([(default(*case, terms + step) - start).ravel() for step in steps], axis=1)
    # Errors are relative to the whole matrix too, so that neither a null nor a weak exchange is chased.
    whole = np.linalg.norm(exact, axis=(0, 1))
    size = np.hypot(np.abs(exact), whole * np.where(np.eye(2), 0.2, 0.7)[:, :, None, None]).ravel()
    shadow = (np.eye(2, dtype=bool)[:, :, None, None] & (np.abs(arriving - leaving[:, None]) > np.pi)).ravel()
    start, exact, found = start.ravel(), exact.ravel(), np.zeros(basis.shape[1])
    for _ in range(STEPS):  # damped Gauss-Newton, reweighted towards the mean size of the error
        field = start + basis @ found
        error = (exact - field) / size
        error[shadow] = np.log(exact[shadow] / field[shadow])
        slope = basis / np.where(shadow, field, size)[:, None]
        level = np.where(shadow, SHADOW_WEIGHT / (np.abs(error.real) + 0.02), 1 / (np.abs(error) + 0.02))
        phase = np.where(shadow, 1 / (np.abs(error.imag) + 0.02) / (1 + (error.imag / 0.2) ** 2), level)
        rows = np.vstack([slope.real, slope.imag])
        weighted = rows.T * np.concatenate([level, phase])
        found += 0.6 * np.linalg.solve(weighted @ rows, weighted @ np.concatenate([error.real, error.imag]))
    terms[free, 0] += found


def fit_corner(n, permittivity):
    terms = np.zeros((model.CORNER_TERMS, 1))
    fit_terms(n, permittivity, 0.0, terms, slice(model.SKEW))
    fit_terms(n, permittivity, ELEVATION, terms, slice(model.SKEW, None))
    return terms[:, 0]


def fit_table():
    axes = model.INTERIOR_DEGREES, model.PERMITTIVITY_SIZES, model.LOSS_TANGENTS
    rows = [
        fit_corner(2 - interior / 180, size * np.exp(-1j * np.arctan(loss)))
        for interior, size, loss in itertools.product(*axes)
    ]
    return np.reshape(rows, (*map(len, axes), -1)).astype(np.float32)


if __name__ == "__main__":
    np.save(model.TABLE, fit_table())
