"""A transmitter's `correction`: one factor for each link, by which all its rays and diffuse power scale.

So every loss of a link moves by the same decibels, and its delays, spreads and K-factor stay as traced.
"""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cornerwave.physics.empirical import free_space_loss_db
from cornerwave.results.engines import engine_of
from cornerwave.results.links import Links, ReceiverNumbering
from cornerwave.scene import Scene, Transmitter
from cornerwave.scene.correction import Correction
from cornerwave.scene.values import FloatArray

if TYPE_CHECKING:
    from cornerwave.rays.engine import FoundPaths, Searched

_NEAREST, _PIVOT = 1.0, 100.0  # metres: where distance starts to count, and where the decades do
_DEEPEST_NULL = 1e-4  # of the peak gain. Echoes fill a null, so one in free space must not be bottomless
_LOSSES = [field.name for field in fields(Links) if field.name.endswith("loss_db")]


class Excess(NamedTuple):
    """What a correction is computed from, for each receiver of one transmitter."""

    distance: FloatArray
    loss_db: FloatArray  # the traced mean loss less that of free space; 0 where nothing arrives

    @classmethod
    def of(cls, scene: Scene, transmitter: Transmitter, mean_loss_db: FloatArray) -> "Excess":
        gap = scene.displacement(transmitter.position, scene.positions)
        distance = np.linalg.norm(gap, axis=1)
        free = free_space_loss_db(distance, scene.frequency_of(transmitter))
        excess = mean_loss_db - free + _straight_gain_db(scene, transmitter, gap)
        return cls(np.nan_to_num(distance), np.where(np.isfinite(excess), excess, 0))

    def added_db(self, correction: Correction) -> FloatArray:
        distance = np.minimum(np.maximum(self.distance, _NEAREST), correction.reach or np.inf)
        slopes = correction.per_decade_db * np.log10(distance / _PIVOT) + correction.per_metre_db * distance
        return np.asarray(correction.offset_db + slopes + (correction.weight - 1) * self.loss_db)


def corrected_links(scene: Scene, transmitter: Transmitter, links: Links) -> Links:
    if transmitter.correction is None:
        return links
    added = Excess.of(scene, transmitter, links.mean_loss_db).added_db(transmitter.correction)
    return replace(links, **{name: getattr(links, name) + added for name in _LOSSES})


def corrected_paths(
    scene: Scene, found: "FoundPaths", threads: int | None, searched: "Searched | None" = None
) -> "FoundPaths":
    """The factors depend on each link's whole power, diffuse included, so the fields are summed for them."""
    if all(transmitter.correction is None for transmitter in scene.transmitters):
        return found
    factor = np.ones(len(found.length))
    every_sum = engine_of(scene).sum_fields(scene, threads, None, searched)
    for number, (transmitter, sums) in enumerate(zip(scene.transmitters, every_sum, strict=True)):
        if transmitter.correction is not None:
            excess = Excess.of(scene, transmitter, Links.from_sums(sums).mean_loss_db)
            own = slice(*np.searchsorted(found.transmitter, [number, number + 1]))
            factor[own] = 10 ** (-excess.added_db(transmitter.correction)[found.receiver[own]] / 20)
    return found._replace(
        co=found.co * factor, cross=found.cross * factor, jones=found.jones * factor[:, None, None]
    )


def rays_and_diffuse(link: Scene, threads: int | None) -> tuple["FoundPaths", "FoundPaths"]:
    """All that arrives over one link, corrected."""
    engine = engine_of(link)
    rays, diffuse = engine.find_paths(link, threads), engine.find_diffuse(link, threads)
    return corrected_paths(link, rays, threads), corrected_paths(link, diffuse, threads)


def _straight_gain_db(scene: Scene, transmitter: Transmitter, gap: FloatArray) -> FloatArray:
    """Of both antennas along the line between them, whatever their polarisations."""
    from cornerwave.rays.equipment import antenna_table
    from cornerwave.results.gains import gains_of

    antennas, numbering = antenna_table(scene, transmitter), ReceiverNumbering(scene)

    def gain(index: int, toward: FloatArray) -> FloatArray:
        x, y, z = np.nan_to_num(toward).T
        bearing, elevation = np.arctan2(x, y), np.arctan2(z, np.hypot(x, y))
        directions = np.column_stack([np.sin(bearing), np.cos(bearing), np.cos(elevation), np.sin(elevation)])
        floor = _DEEPEST_NULL * antennas[index]["peak"] ** 2
        return np.asarray(np.maximum(gains_of(antennas[[index]], directions)[:, 0], floor))

    receiving = [gain(index, -gap[numbering.span(index)]) for index in range(len(scene.receivers))]
    return np.asarray(10 * np.log10(gain(-1, gap) * np.concatenate(receiving)))
