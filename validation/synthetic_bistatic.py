"""Synthetic bistatic readings, by a plain sum over the ground that shares no code with the fit.

`python -m validation.synthetic_bistatic` rewrites scenes/bistatic-synthetic.csv.
"""

from pathlib import Path

import numpy as np

from cornerwave.formats.bistatic import Readings
from cornerwave.studies.bistatic import Dish, Setup

# Pettersen's dishes and distances (appendix C).
SETUP = Setup(1625e6, -9.5, Dish(14, 28.3, 6.2), Dish(4, 20.7, 12.2))
SERIES = ((30, True), (30, False), (45, True), (45, False))
SAMPLE = Path(__file__).parents[1] / "scenes" / "bistatic-synthetic.csv"


def smooth_reflection(permittivity, incidence, vertical):
    cosine = np.cos(np.radians(incidence))
    root, scaled = np.sqrt(permittivity - 1 + cosine**2), permittivity * cosine if vertical else cosine
    return abs((scaled - root) / (scaled + root))


def _place(distance, zenith, azimuth):
    zenith, azimuth = np.radians([zenith, azimuth])
    return distance * np.array(
        [-np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    )


def _seen(dish, place, points):
    """Gain toward points on the ground, their distance, and the cosine from the normal there."""
    distance = np.linalg.norm(place - points, axis=-1)
    off = np.degrees(np.arccos(np.minimum((place - points) @ place / distance / dish.distance, 1)))
    return (
        10 ** (dish.gain_dbi / 10) * 0.5 ** ((2 * off / dish.beamwidth) ** 2),
        distance,
        place[2] / distance,
    )


def mean_powers(setup, angles, reflection, height_variation, lambert=False, cells=30):
    """Coherent and diffuse mW in both polarisations together: equations 92, 96, 99, 105 and 107."""
    incidence, scattering, azimuth = angles
    source = _place(setup.transmitter.distance, incidence, 0)
    sink = _place(setup.receiver.distance, scattering, azimuth)
    sent = 10 ** (setup.power_dbm / 10) * (reflection * setup.wavelength / (4 * np.pi)) ** 2

    def kept(cosine):
        return np.sinc(np.minimum(2 * height_variation * cosine / setup.wavelength, 1)) ** 2

    def link(points):
        gain_in, far_in, cos_in = _seen(setup.transmitter, source, points)
        gain_out, far_out, cos_out = _seen(setup.receiver, sink, points)
        return gain_in * gain_out, far_in, far_out, cos_in, cos_out

    mirror_point = (source * sink[2] + sink * source[2]) / (source[2] + sink[2]) * [1, 1, 0]
    gains, far_in, far_out, cos_in, _ = link(mirror_point)
    coherent = sent * gains * kept(cos_in) / (far_in + far_out) ** 2

    reach = (
        1.6
        * setup.transmitter.distance
        * np.radians(setup.transmitter.beamwidth)
        / source[2]
        * setup.transmitter.distance
    )
    line = np.linspace(-reach, reach, cells)
    gains, far_in, far_out, cos_in, cos_out = link(np.stack(np.meshgrid(line, line, 0), axis=-1))
    lobe = 4 * cos_in * cos_out if lambert else 3 / 16 * (1 + cos_in) ** 2 * (1 + cos_out) ** 2
    density = gains * lobe * (1 - kept(cos_in)) / (4 * np.pi * (far_in * far_out) ** 2)
    return coherent, sent * density.sum() * (line[1] - line[0]) ** 2


def mean_field(permittivity, height_variation, series=SERIES, lambert=False):
    """Rows of incidence, scattering, azimuth, whether V, and coherent and diffuse mW."""
    rows = []
    for incidence, vertical in series:
        reflection = smooth_reflection(permittivity, incidence, vertical)
        for azimuth in (135, 150, 165, 180):
            for scattering in np.arange(0, 66, 2.5):
                angles = incidence, scattering, azimuth
                rows.append(
                    (*angles, vertical, *mean_powers(SETUP, angles, reflection, height_variation, lambert))
                )
    return np.array(rows)


def readings_of(field, seed=None):
    """One Rice-distributed look in each direction with 0.3 dB of error; without a seed, the mean powers."""
    incidence, scattering, azimuth, vertical, coherent, diffuse = field.T
    level = 10 * np.log10(coherent + diffuse)
    if seed is not None:
        real, imaginary, error = np.random.default_rng(seed).normal(size=(3, len(field)))
        level = (
            20 * np.log10(abs(np.sqrt(coherent) + np.sqrt(diffuse / 2) * (real + 1j * imaginary)))
            + 0.3 * error
        )
    return Readings(incidence, scattering, azimuth, vertical > 0, level, is_total=True)


def as_csv(readings):
    """With the power shared between the polarisations by equations 102 and 103, and 40 dB of isolation."""
    cross = np.maximum(np.sin(np.radians(readings.azimuth)) ** 2, 1e-4)
    levels = readings.power_dbm + 10 * np.log10([1 - cross, cross])
    rows = zip(*readings[:3], np.where(readings.vertical, "V", "H"), *levels, strict=True)
    header = "incidence,scattering,azimuth,polarization,power_dbm,cross_power_dbm\n"
    return header + "".join("{:g},{:g},{:g},{},{:.2f},{:.2f}\n".format(*row) for row in rows)


if __name__ == "__main__":
    title = "# SYNTHETIC readings of an amplitude/phase surface: permittivity 7 and height variation 25 mm\n"
    SAMPLE.write_text(title + as_csv(readings_of(mean_field(7, 0.025), seed=1)), encoding="utf-8")
