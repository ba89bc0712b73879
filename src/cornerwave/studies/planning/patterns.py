"""What a site would give each cell if it were pointed elsewhere, from rays that are traced once.

The rays of an isotropic antenna are binned by the direction in which they leave. A trial pointing is then a
gain for each bin, and a sparse product. This leaves out that tilting also turns the polarisation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cornerwave.rays.equipment import antenna_table
from cornerwave.results.gains import gains_of
from cornerwave.results.paths import trace
from cornerwave.scene import Scene, Transmitter
from cornerwave.scene.values import FloatArray
from cornerwave.studies.planning.cells import on_cells

_AZIMUTH_BIN, _ELEVATION_BIN = 3.0, 0.5  # degrees; a panel's beam is far narrower in elevation
_AZIMUTHS, _ELEVATIONS = round(360 / _AZIMUTH_BIN), round(180 / _ELEVATION_BIN) + 1
_CELLS_AT_ONCE = 4_000  # whose rays are in memory
_NEGLIGIBLE = 1e-5  # of a cell's power
_NORM = 16  # this norm of the rays' powers stands for the strongest, and unlike it is a sum


@dataclass(frozen=True, eq=False)
class Departures:
    """One site's power by cell and bin, each row as shares of its sum."""

    scene: Scene
    directions: FloatArray  # of each bin that is used, as the four numbers of a Direction
    shares: sparse.csr_array
    raised: sparse.csr_array  # sums of each ray's share to the power _NORM

    @classmethod
    def traced(cls, scene: Scene, site: Transmitter, cells: NDArray[np.intp], threads: int | None) -> Self:
        alone = scene.with_transmitters([site.replace(antenna="isotropic", correction=None)])
        pieces = [
            _binned(on_cells(alone, cells[start : start + _CELLS_AT_ONCE]), threads)
            for start in range(0, len(cells), _CELLS_AT_ONCE)
        ]
        shares, raised = (sparse.vstack(column, format="csr") for column in zip(*pieces, strict=True))
        used = np.unique(shares.indices)
        azimuth = np.radians(used // _ELEVATIONS * _AZIMUTH_BIN)
        elevation = np.radians(used % _ELEVATIONS * _ELEVATION_BIN - 90)
        directions = np.column_stack([np.sin(azimuth), np.cos(azimuth), np.cos(elevation), np.sin(elevation)])
        return cls(alone, directions, shares[:, used], raised[:, used])

    def seen_by(self, trials: list[Transmitter]) -> tuple[FloatArray, FloatArray]:
        """By cell and trial: the mean antenna gain and the K-factor, in decibels. Both are 0 without rays."""
        antennas = np.concatenate([antenna_table(self.scene, trial)[-1:] for trial in trials])
        gains = np.maximum(gains_of(antennas, self.directions), 1e-10)
        mean, strongest = self.shares @ gains, (self.raised @ gains**_NORM) ** (1 / _NORM)
        mean[mean == 0] = 1
        steady = np.clip(strongest / mean, 1e-6, 1 - 1e-6)
        return 10 * np.log10(mean), 10 * np.log10(steady / (1 - steady))


def _binned(scene: Scene, threads: int | None) -> tuple[sparse.csr_array, sparse.csr_array]:
    paths = trace(scene, threads)
    power = 10 ** (-paths.loss_db / 10)
    totals = np.bincount(paths.receiver, power, len(scene.positions))[paths.receiver]
    kept = power > _NEGLIGIBLE * totals
    azimuth = np.rint(paths.departure_azimuth[kept] / _AZIMUTH_BIN).astype(int) % _AZIMUTHS
    elevation = np.rint((paths.departure_elevation[kept] + 90) / _ELEVATION_BIN).astype(int)
    places, shares = (paths.receiver[kept], azimuth * _ELEVATIONS + elevation), power[kept] / totals[kept]
    shape = (len(scene.positions), _AZIMUTHS * _ELEVATIONS)
    return sparse.csr_array((shares, places), shape), sparse.csr_array((shares**_NORM, places), shape)
