"""How far a set of rays lies from a full-wave case. See docs/accuracy.md for the method."""

import numpy as np

WINDOW = 21


def plane_field(count, receiver, length, amplitude, wavelength):
    """The line-source field that the point-source rays imply, at each of `count` receivers."""
    field = np.zeros(count, complex)
    np.add.at(field, receiver, amplitude * np.sqrt(length) * 4 * np.pi / wavelength)
    return field


def errors(field, reference_db):
    """(RMS error of the running mean power, median pointwise error), both in dB."""
    power, reference = np.abs(field) ** 2 + 1e-15, 10 ** (reference_db / 10)
    mean, reference_mean = (np.convolve(p, np.ones(WINDOW), "valid") for p in (power, reference))
    smooth = 10 * np.log10(mean / reference_mean)
    return float(np.sqrt(np.mean(smooth**2))), float(np.median(np.abs(10 * np.log10(power / reference))))
