"""Kim and Narayanan's (2002) circles: the ground's reflection coefficient from two-ray powers.

"A New Measurement Technique for Obtaining the Complex Relative Permittivity of Terrain Surfaces".
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cornerwave.physics.antennas import Direction, Radiator, mounted, radiated
from cornerwave.scene.materials import VACUUM_PERMITTIVITY
from cornerwave.scene.values import FloatArray
from cornerwave.studies.ground_links import ComplexArray

POLARIZATIONS = {"V": "vertical", "H": "horizontal"}
ANGLE_SPREAD = 0.03  # the relative spread of grazing angles that still counts as one angle
_SAME_CENTRE = 0.02


class Antennas(NamedTuple):
    """Like antennas at both ends. `pattern_ratio` is the paper's alpha; a dipole's is added to it."""

    dipole: bool = False
    pattern_ratio: float = 1.0


@dataclass(frozen=True)
class Soundings:
    """The readings of one polarisation, one for each placing of the antennas."""

    polarization: str
    wavelength: float
    geometry: FloatArray  # (n, 3): distance, transmitter's height, receiver's height
    gain_db: FloatArray  # Pd of equation 6
    antennas: Antennas

    @classmethod
    def averaged(
        cls,
        polarization: str,
        wavelength: float,
        geometry: FloatArray,
        gain_db: FloatArray,
        antennas: Antennas,
    ) -> Self:
        """Repeats count as one reading, their mean: they share any error in placing the antennas."""
        places, which = np.unique(geometry, axis=0, return_inverse=True)
        mean = np.bincount(which.ravel(), gain_db) / np.bincount(which.ravel())
        return cls(polarization, wavelength, places, mean, antennas)

    @cached_property
    def sine(self) -> FloatArray:
        """Of each grazing angle."""
        distance, tx, rx = self.geometry.T
        return (tx + rx) / np.hypot(distance, tx + rx)

    @cached_property
    def rays(self) -> tuple[FloatArray, ComplexArray]:
        """Equation 1's direct ray, and its reflected ray for a reflection coefficient of one."""
        distance, tx, rx = self.geometry.T
        lengths = np.hypot(distance, tx - rx), np.hypot(distance, tx + rx)
        direct, reflected = (
            self.wavelength / (4 * np.pi * length) * self._antenna_gain(rise / length)
            for length, rise in zip(lengths, (tx - rx, tx + rx), strict=True)
        )
        lag = np.exp(-2j * np.pi * (lengths[1] - lengths[0]) / self.wavelength)
        return direct, reflected * self.antennas.pattern_ratio * lag

    def _antenna_gain(self, sines: FloatArray) -> FloatArray:
        if not self.antennas.dipole:
            return np.ones(len(sines))
        wire = mounted(Radiator.DIPOLE, 90, 0, 0 if self.polarization == "V" else 90)
        antenna = np.array([wire]).view(np.recarray)[0]
        fields = [radiated(antenna, Direction(1, 0, math.sqrt(1 - sine**2), sine)) for sine in sines]
        return np.square(fields).sum(axis=1)

    @property
    def centres(self) -> ComplexArray:
        """Equation 3."""
        return -self.rays[0] / self.rays[1]

    @property
    def radii(self) -> FloatArray:
        return 10 ** (self.gain_db / 20) / np.abs(self.rays[1])

    def predicted_db(self, reflection: ComplexArray) -> FloatArray:
        return 20 * np.log10(np.maximum(np.abs(self.rays[0] + reflection * self.rays[1]), 1e-30))

    def name(self, row: int) -> str:
        distance, tx, rx = self.geometry[row]
        return (
            f"{tx:g} m high at {distance:g} m" if tx == rx else f"{tx:g} and {rx:g} m high at {distance:g} m"
        )


class Crossings(NamedTuple):
    points: ComplexArray  # one for each pair of circles that meet
    pairs: NDArray[np.intp]
    misses: NDArray[np.intp]  # the pairs that do not

    @property
    def reflection(self) -> complex | None:
        """The mean of the intersections, as the paper takes it."""
        return complex(self.points.mean()) if len(self.points) else None


def crossings(soundings: Soundings) -> Crossings:
    """Two circles meet twice. Of each two points, this keeps the one that lies nearer the other circles."""
    centres, radii = soundings.centres, soundings.radii
    pairs = np.column_stack(np.triu_indices(len(radii), 1))
    first, second = pairs.T
    step = centres[second] - centres[first]
    apart = np.maximum(np.abs(step), _SAME_CENTRE)
    along = (apart**2 + radii[first] ** 2 - radii[second] ** 2) / (2 * apart)
    across_squared = radii[first] ** 2 - along**2
    meet = (across_squared >= 0) & (apart > _SAME_CENTRE)
    across = np.sqrt(np.abs(across_squared)) * [[1], [-1]]
    both = (centres[first] + step / apart * (along + 1j * across))[:, meet]
    misfit = np.square(np.abs(both[..., None] - centres) - radii).sum(axis=-1)
    return Crossings(np.where(misfit[0] <= misfit[1], *both), pairs[meet], pairs[~meet])


def why_apart(soundings: Soundings, found: Crossings) -> str:
    """Why some circles do not meet, told by the first such pair."""
    first, second = found.misses[0]
    apart = abs(soundings.centres[first] - soundings.centres[second])
    if apart <= _SAME_CENTRE:
        cause = "their path differences are equal or whole wavelengths apart, so they share a centre"
    elif apart > soundings.radii[first] + soundings.radii[second]:
        cause = "they lie apart, because no one reflection makes both powers so weak"
    else:
        cause = "one lies inside the other, because no one reflection makes the powers differ so much"
    others = f" ({len(found.misses)} pairs miss in all)" if len(found.misses) > 1 else ""
    return (
        f"the {POLARIZATIONS[soundings.polarization]} circles for {soundings.name(first)} and "
        f"{soundings.name(second)} do not meet: {cause}{others}"
    )


def share_an_angle(both: tuple[Soundings, ...]) -> bool:
    sines = np.concatenate([soundings.sine for soundings in both])
    return bool(np.ptp(sines) <= ANGLE_SPREAD * sines.mean())


def permittivity_from(vertical: complex, horizontal: complex) -> complex:
    """Equation 9."""
    return (1 + vertical) * (1 - horizontal) / ((1 + horizontal) * (1 - vertical))


def conductivity_of(loss: float, hertz: float) -> float:
    """Siemens per metre, from e''."""
    return loss * 2 * math.pi * hertz * VACUUM_PERMITTIVITY
