"""Sums over a link's waves: across a band, through a band-limited filter, and between array elements."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_BLOCK = 1 << 16  # numbers worked on at once, which stay in the processor's cache
_ON_TAP = 1e-100  # stands for no distance from a tap, where the sinc is 0 / 0


class Band(NamedTuple):
    """Evenly spaced frequencies about a carrier, from edge to edge. One point is the carrier."""

    carrier: float
    width: float
    points: int

    @property
    def step(self) -> float:
        return self.width / max(self.points - 1, 1)

    @property
    def frequencies(self) -> Floats:
        return self.carrier + (np.arange(self.points) - (self.points - 1) / 2) * self.step


class ArrayEnd(NamedTuple):
    """An array as the waves meet it."""

    directions: Floats  # (waves, 3), looking away from the array
    offsets: Floats  # (elements, 3), in seconds at the speed of light

    def leads(self, waves: slice) -> Floats:
        """(elements, waves): how much sooner each element meets each wave than the centre does."""
        return self.offsets @ self.directions[waves].T


def transfer(
    amplitude: Complexes, delay: Floats, band: Band, sending: ArrayEnd, receiving: ArrayEnd
) -> Complexes:
    """(frequency, receiving element, sending element). `amplitude` is at the carrier, between the centres."""
    total = np.zeros((band.points, len(receiving.offsets), len(sending.offsets)), complex)
    lowest, size = band.frequencies[0], max(_BLOCK // sum(total.shape[1:]), 64)
    for start in range(0, len(delay), size):
        waves = slice(start, start + size)
        sent_lead, lead = sending.leads(waves).T, receiving.leads(waves)
        sent = _phasor(lowest * sent_lead)
        received = amplitude[waves] * _phasor(lowest * lead - (lowest - band.carrier) * delay[waves])
        # Each frequency turns the last one's phasors by a fixed step, which spares the exponentials.
        sent_step, received_step = _phasor(band.step * sent_lead), _phasor(band.step * (lead - delay[waves]))
        for matrix in total:
            matrix += received @ sent
            sent *= sent_step
            received *= received_step
    return total


def _phasor(cycles: Floats) -> Complexes:
    return np.exp(2j * np.pi * cycles)


def filtered(amplitude: Complexes, place: Floats, taps: NDArray[np.int64]) -> Complexes:
    """The sum of amplitude x sinc(tap - place) at each whole-numbered tap."""
    # sinc(tap - n - r) = (-1)^(n - tap) sin(pi r) / (pi (n - tap + r)), so each wave needs only one sine.
    nearest = np.rint(place)
    rest = np.where(np.abs(place - nearest) < _ON_TAP, _ON_TAP, place - nearest)
    weights = amplitude * (1 - 2 * (nearest % 2)) * np.sin(np.pi * rest) / np.pi
    parts = np.column_stack([weights.real, weights.imag])
    total = np.zeros((len(taps), 2))
    size = max(_BLOCK // max(len(taps), 1), 16)
    for start in range(0, len(place), size):
        waves = slice(start, start + size)
        total += (1 / ((nearest[waves] - taps[:, None]) + rest[waves])) @ parts[waves]
    return np.asarray((total[:, 0] + 1j * total[:, 1]) * (1 - 2 * (taps % 2)))
