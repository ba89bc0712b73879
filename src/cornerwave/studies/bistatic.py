"""What two beams aimed at one spot receive from a rough surface (Pettersen 2001, equations 105 and 107).

The spot is the origin, the surface z = 0, and the transmitter shines toward +x.
"""

import math
from typing import NamedTuple

import numpy as np

from cornerwave.formats.bistatic import Readings
from cornerwave.jit import Array, kernel
from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.physics.elementary import TINY, power
from cornerwave.physics.scattering import incidence_with, scattered
from cornerwave.physics.surfaces import roughness_factor

_NODES = 7  # of the Gauss-Hermite rule, along each axis of the footprint
_CENTRE = _NODES**2 // 2
_HALF_POWER = 4 * math.log(2)


class Dish(NamedTuple):
    """An antenna with a round Gaussian beam, of that full width in degrees at half power."""

    distance: float
    gain_dbi: float
    beamwidth: float

    @property
    def sharpness(self) -> float:
        """The gain falls as exp(-sharpness angle^2)."""
        return _HALF_POWER / math.radians(self.beamwidth) ** 2

    def gain(self, cosine: Array) -> Array:
        """At that cosine of the angle from boresight."""
        off = np.arccos(np.clip(cosine, -1, 1))
        return np.asarray(10 ** (self.gain_dbi / 10) * np.exp(-self.sharpness * off**2))


class Setup(NamedTuple):
    frequency: float
    power_dbm: float
    transmitter: Dish
    receiver: Dish
    forward_azimuth: float = 180.0  # what the readings call the specular side

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency


class Footprints(NamedTuple):
    """(readings, nodes): the mW received for each unit of cross-section, and the angles at each node."""

    weight: Array
    cos_in: Array
    cos_out: Array
    cos_turn: Array
    sin_turn: Array


class Experiment:
    """The geometry of some readings, from which any surface's powers follow quickly."""

    def __init__(self, setup: Setup, readings: Readings) -> None:
        self.setup, self.readings = setup, readings
        self._turn = np.radians(readings.azimuth - setup.forward_azimuth)
        self._to_transmitter = _direction(np.radians(readings.incidence), np.full_like(self._turn, np.pi))
        self._to_receiver = _direction(np.radians(readings.scattering), self._turn)
        self._footprints = self._integration_rule(_NODES)
        mirrored, self._specular_cosine, self.in_beam = self._mirrored()
        self._mirror = mirrored * (1 if readings.is_total else np.cos(self._turn) ** 2)  # equation 100

    def coherent(self, surface: Array) -> Array:
        """mW from a table of one SCATTERER, if its reflection coefficient were 1."""
        kept = np.zeros(len(self._mirror))
        _keep(surface, self._specular_cosine, kept)
        return np.asarray(self._mirror * kept**2)

    def diffuse(self, surface: Array, reflection: Array) -> Array:
        """Mean mW from a table of one SCATTERER, given each reading's reflection coefficient."""
        both, co_share = np.zeros((2, len(reflection)))
        _integrate(surface, self.readings.vertical, reflection, self._footprints, both, co_share)
        return np.asarray(both if self.readings.is_total else both * co_share)

    def _mirrored(self) -> tuple[Array, Array, Array]:
        """From a perfect mirror: mW, the cosine of incidence, and the power as a share of that on axis."""
        transmitter, receiver = self.setup.transmitter, self.setup.receiver
        flip = np.array([1, 1, -1])
        ray = self._to_receiver * receiver.distance - self._to_transmitter * flip * transmitter.distance
        length = np.linalg.norm(ray, axis=1)
        ray /= length[:, None]
        gains = transmitter.gain(-np.vecdot(ray * flip, self._to_transmitter))
        gains *= receiver.gain(np.vecdot(ray, self._to_receiver))
        free_space = 10 ** (self.setup.power_dbm / 10) * (self.setup.wavelength / (4 * np.pi * length)) ** 2
        return (
            free_space * gains,
            ray[:, 2].copy(),
            gains / 10 ** ((transmitter.gain_dbi + receiver.gain_dbi) / 10),
        )

    def integration_error_db(self) -> float:
        """The most that a finer rule changes any reading. Wide beams near grazing light no Gaussian spot."""
        rules = self._footprints, self._integration_rule(2 * _NODES + 1)
        coarse, fine = (rule.weight.sum(axis=1) for rule in rules)
        return float(np.abs(10 * np.log10(coarse / fine)).max())

    def _integration_rule(self, order: int) -> Footprints:
        ends = (self.setup.transmitter, self._to_transmitter), (self.setup.receiver, self._to_receiver)
        points, weight = _nodes(ends, order)
        weight = weight * 10 ** (self.setup.power_dbm / 10) * self.setup.wavelength**2 / (4 * np.pi) ** 3
        outward = []
        for dish, axis in ends:
            ray = axis[:, None] * dish.distance - points
            length = np.linalg.norm(ray, axis=2)
            outward.append(ray / length[..., None])
            weight = weight * dish.gain(np.vecdot(outward[-1], axis[:, None])) / length**2
        back, onward = outward
        turn = np.arctan2(onward[..., 1], onward[..., 0]) - np.arctan2(-back[..., 1], -back[..., 0])
        turn[:, order**2 // 2] = self._turn  # which an antenna straight overhead leaves undefined
        return Footprints(weight, back[..., 2].copy(), onward[..., 2].copy(), np.cos(turn), np.sin(turn))


def _direction(zenith: Array, azimuth: Array) -> Array:
    return np.column_stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    )


def _nodes(ends: tuple[tuple[Dish, Array], ...], order: int) -> tuple[Array, Array]:
    """Points on the ground and their areas, spread over the Gaussian that the two beams make there."""
    curvature = sum(
        dish.sharpness / dish.distance**2 * (np.eye(2) - axis[:, :2, None] * axis[:, None, :2])
        for dish, axis in ends
    )
    principal, axes = np.linalg.eigh(curvature)
    line, weights = np.polynomial.hermite.hermgauss(order)
    grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    areas = np.outer(weights, weights).ravel() * np.exp((grid**2).sum(axis=1))
    plan = np.einsum("rij,rj,nj->rni", axes, principal**-0.5, grid)
    return np.pad(plan, ((0, 0), (0, 0), (0, 1))), areas / np.sqrt(principal.prod(axis=1))[:, None]


@kernel
def _keep(table: Array, cosines: Array, kept: Array) -> None:
    for row in range(len(kept)):
        kept[row] = roughness_factor(table[0]["roughness"], cosines[row], table[0]["coherent"])


@kernel
def _integrate(
    table: Array, vertical: Array, reflection: Array, nodes: Footprints, both: Array, co_share: Array
) -> None:
    """The share is that at the spot: an antenna's V and H do not turn with those of the ground beside it."""
    surface = table[0]
    for row in range(len(both)):
        for node in range(nodes.weight.shape[1]):
            at = row, node
            lit = incidence_with(surface, nodes.cos_in[at], reflection[row] + 0j, reflection[row] + 0j)
            matrix = scattered(surface, lit, nodes.cos_out[at], nodes.cos_turn[at], nodes.sin_turn[at])
            co, cross = (matrix.vv, matrix.hv) if vertical[row] else (matrix.hh, matrix.vh)
            both[row] += nodes.weight[at] * (power(co) + power(cross))
            if node == _CENTRE:
                co_share[row] = power(co) / (power(co) + power(cross) + TINY)
