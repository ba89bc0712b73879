"""The amplitude/phase model's division of power, and its inverse (Pettersen 2001, appendices B and D)."""

import math
from typing import NamedTuple

import numpy as np

PEAK_TO_PEAK = math.sqrt(12)  # of heights spread evenly over a window, for an rms of 1
FULL_WINDOW = 2 * math.pi  # completely rough


class Shares(NamedTuple):
    """Parts of the power that falls on the surface."""

    coherent: float
    diffuse: float
    lost: float


def phase_window(height_variation: float, wavelength: float, cosine: float) -> float:
    """Equation 92, for the peak-to-peak height."""
    return min(4 * math.pi * height_variation * cosine / wavelength, FULL_WINDOW)


def height_variation(window: float, wavelength: float, cosine: float) -> float:
    """Peak to peak; for a full window, the least height that gives it."""
    return window * wavelength / (4 * math.pi * cosine)


def shares(reflection: float, window: float) -> Shares:
    """Equations 149 to 151."""
    reflected, kept = reflection**2, float(np.sinc(window / FULL_WINDOW)) ** 2
    return Shares(reflected * kept, reflected * (1 - kept), 1 - reflected)


def from_shares(coherent: float, diffuse: float) -> tuple[float, float]:
    """The reflection coefficient and the phase window (equations 169 and 174)."""
    from scipy.optimize import brentq

    reflection = math.sqrt(coherent + diffuse)
    kept = coherent / (coherent + diffuse) if coherent else 0.0
    if kept < 1e-24:
        return reflection, FULL_WINDOW
    return reflection, brentq(lambda window: shares(1, window).coherent - kept, 0, FULL_WINDOW)
