"""The surface models against Pettersen's tables, a Monte-Carlo sum and the balance of power."""

import csv
import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.physics.elementary import power
from cornerwave.physics.scattering import incidence, scattered
from cornerwave.physics.scattering_shares import PEAK_TO_PEAK, from_shares, height_variation
from cornerwave.physics.surfaces import roughness_factor
from cornerwave.rays.scatterers import scatterer_table
from cornerwave.scene import Material
from cornerwave.scene.materials import SCATTERING_MODELS
from cornerwave.studies.roughness import study_roughness
from cornerwave.studies.roughness_fit import Detector
from validation import synthetic_bistatic

FREQUENCY = 1625e6
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY
# With squares of this area, equation 91 scatters the power that equation 98 intercepts.
SQUARE = 3 * WAVELENGTH**2 / (64 * math.pi)


def printed_rows():
    lines = (Path(__file__).parent / "reference" / "pettersen_surfaces.csv").read_text("utf-8").splitlines()
    words = ("surface", "polarization")
    rows = csv.DictReader(lines[1:])
    return [
        {key: cell if key in words else float(cell or "nan") for key, cell in row.items()} for row in rows
    ]


def derived(row):
    """Reflection coefficient, window in degrees and height in cm, from a row's shares alone."""
    diffuse = row["diffuse_percent"] / 100
    reflection, window = from_shares(row["coherent_percent"] / 100, 0 if math.isnan(diffuse) else diffuse)
    height = height_variation(window, WAVELENGTH, math.cos(math.radians(row["incidence"])))
    return reflection, math.degrees(window), 100 * height


def surface(model, roughness, **keys):
    coherent = "plain" if model in ("kirchhoff", "small-perturbation") else "amplitude-phase"
    keys = {"permittivity": 7, "roughness_model": coherent} | keys
    return scatterer_table([Material(scattering=model, roughness=roughness, **keys)], FREQUENCY)[0]


def cross_section(scatterer, lit, cosine, turn):
    """For H, into both polarisations."""
    matrix = scattered(scatterer, lit, cosine, math.cos(turn), math.sin(turn))
    return power(matrix.hh) + power(matrix.vh)


def diffuse_power(scatterer, degrees, nodes=24):
    """What an H wave scatters over the upper half of the sphere, as a share of what falls on the surface."""
    cosine = math.cos(math.radians(degrees))
    lit = incidence(scatterer, cosine)
    line, weights = np.polynomial.legendre.leggauss(nodes)
    zeniths, turns = (line + 1) * np.pi / 4, (line + 1) * np.pi / 2
    values = [
        [cross_section(scatterer, lit, math.cos(z), turn) * math.sin(z) for turn in turns] for z in zeniths
    ]
    return weights @ values @ weights * np.pi / (16 * cosine)


def balance(scatterer, degrees, nodes=24):
    """Lost, coherent and diffuse shares of an H wave on a solid."""
    reflected = (
        synthetic_bistatic.smooth_reflection(complex(scatterer["real"], scatterer["imag"]), degrees, False)
        ** 2
    )
    kept = roughness_factor(scatterer["roughness"], math.cos(math.radians(degrees)), scatterer["coherent"])
    return 1 - reflected, reflected * kept**2, diffuse_power(scatterer, degrees, nodes)


def summed_squares(roughness, degrees, directions, surfaces, side=24, seed=7):
    """Equations 89 to 91 over squares of random height, for a reflection coefficient of 1.

    Returns the mean specular field over a smooth surface's, and the diffuse cross-section per area in each
    (zenith, turn) direction: the variance of the field.
    """
    wavenumber, arriving = 2 * np.pi / WAVELENGTH, math.radians(degrees)
    half = roughness * PEAK_TO_PEAK / 2
    heights = np.random.default_rng(seed).uniform(-half, half, (surfaces, side * side))
    steps = np.exp(2j * wavenumber * heights * math.cos(arriving))
    x, y = np.indices((side, side)).reshape(2, -1, 1) * math.sqrt(SQUARE)
    zenith, turn = np.transpose(directions)
    path = x * (np.sin(zenith) * np.cos(turn) - math.sin(arriving)) + y * np.sin(zenith) * np.sin(turn)
    each = 4 * np.pi * (SQUARE / WAVELENGTH * (1 + math.cos(arriving)) * (1 + np.cos(zenith))) ** 2
    fields = steps @ np.exp(1j * wavenumber * path) * np.sqrt(each)
    return abs(steps.mean()), fields.var(axis=0, ddof=1) / (side * side * SQUARE)


def monte_carlo(height, degrees, surfaces):
    """The coherent factor by sum and in closed form, and the diffuse error in dB in nine directions."""
    directions = [(z, turn) for z in np.radians([10, 45, 80]) for turn in np.radians([0, 70, 180])]
    kept, summed = summed_squares(height / PEAK_TO_PEAK, degrees, directions, surfaces)
    scatterer = surface("amplitude-phase", height / PEAK_TO_PEAK, base="perfect-conductor", permittivity=None)
    cosine = math.cos(math.radians(degrees))
    closed = [
        cross_section(scatterer, incidence(scatterer, cosine), math.cos(z), turn) for z, turn in directions
    ]
    factor = roughness_factor(scatterer["roughness"], cosine, scatterer["coherent"])
    return kept, factor, 10 * np.log10(summed / closed)


def _table_rows():
    for row in printed_rows():
        printed = row["reflection"], row["window_deg"], row["height_cm"]
        pairs = zip(derived(row), printed, (".3f", ".1f", ".2f"), strict=True)
        cells = ["" if math.isnan(his) else f"{ours:{form}} ({his:g})" for ours, his, form in pairs]
        yield f"{row['table']:g}", f"{row['surface']}, {row['polarization']}, {row['incidence']:g}°", *cells


def _monte_carlo_rows():
    for height, degrees in ((0.01, 30), (0.025, 45), (0.1, 50), (0.53, 80)):
        kept, factor, errors = monte_carlo(height, degrees, surfaces=20_000)
        yield f"{1e3 * height:g}", f"{degrees}°", f"{kept:.4f}", f"{factor:.4f}", f"{abs(errors).max():.2f}"


def _balance_rows():
    for model in SCATTERING_MODELS:
        for roughness in (0.008,) if model == "small-perturbation" else (0.008, 0.04):
            totals = (sum(balance(surface(model, roughness), angle, 64)) for angle in (0, 45, 70, 80, 88))
            yield f"`{model}`", f"{1e3 * roughness:g}", *(f"{total:.3f}" for total in totals)


def _recovery_rows(trials=20):
    for permittivity, height in ((3.1, 0.01), (7, 0.025), (7, 0.1)):
        field = synthetic_bistatic.mean_field(permittivity, height)
        with warnings.catch_warnings(action="ignore"):
            readings = (synthetic_bistatic.readings_of(field, seed) for seed in range(trials))
            studies = [study_roughness(synthetic_bistatic.SETUP, each, Detector()) for each in readings]
        found = np.array(
            [(each.permittivity, 1e3 * PEAK_TO_PEAK * each.material["roughness"]) for each in studies]
        )
        covered = [
            abs(s.height_variation - height) < 2 * s.height_error for each in studies for s in each.series
        ]
        yield (
            f"{permittivity:g}, {1e3 * height:g}",
            *(f"{mean:.2f} ± {spread:.2f}" for mean, spread in zip(found.mean(0), found.std(0), strict=True)),
            f"{np.mean(covered):.0%}",
            f"{sum(each.chosen.name == 'amplitude-phase' for each in studies)} of {trials}",
        )


def publish(page):
    page = replace(page, name="rough-surfaces.md")
    page.table("surface-tables", ("Table", "Series", "Γ", "Φ₀ (°)", "Δh (cm)"), _table_rows())
    header = "Δh (mm)", "Incidence", "Coherent factor, summed", "Closed form", "Worst diffuse error (dB)"
    page.table("surface-squares", header, _monte_carlo_rows())
    page.table("surface-balance", ("Model", "h (mm)", "0°", "45°", "70°", "80°", "88°"), _balance_rows())
    header = "True ε, Δh (mm)", "Fitted ε", "Fitted Δh (mm)", "Series within 2 errors", "Right model chosen"
    page.table("surface-fits", header, _recovery_rows())
