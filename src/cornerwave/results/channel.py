"""The wideband channel of one link: its rays and its diffuse contributions, and what follows from them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.results import channel_inputs as inputs
from cornerwave.results.arguments import check_arguments
from cornerwave.results.choice import ReceiverChoice, chosen_receiver, chosen_transmitter, with_one_receiver
from cornerwave.results.corrections import rays_and_diffuse
from cornerwave.results.links import power_loss_db
from cornerwave.results.paths import azimuth_of, delay_of, elevation_of
from cornerwave.results.responses import ArrayEnd, Band, Complexes, Floats, filtered, transfer
from cornerwave.results.result import links_of, simulate
from cornerwave.scene import Scene, SceneError

if TYPE_CHECKING:
    import pandas

DEFAULT_POINTS = 1001
GUARD_TAPS = 16  # before the first wave and after the last, for the filter's ringing
MOST_BINS = 1_000_000
_DOPPLER_BINS = 50  # on each side of zero


@dataclass(frozen=True, eq=False, repr=False)
class Channel:
    """What `trace_channel` returns. Arrays have an entry for each wave, a ray or a diffuse one, by delay.

    `scene` holds this link alone. `statistics` is its row of results.csv from `loss_db` on, channel included.
    """

    scene: Scene
    statistics: dict[str, float]
    delay: Floats
    amplitude: Complexes
    cross_amplitude: Complexes
    diffuse: NDArray[np.bool_]
    _departure: Floats = field(kw_only=True)
    _arrival: Floats = field(kw_only=True)

    def __repr__(self) -> str:
        return f"<Channel: {np.sum(~self.diffuse)} rays and {np.sum(self.diffuse)} diffuse waves>"

    @property
    def departure_azimuth(self) -> Floats:
        return azimuth_of(self._departure)

    @property
    def departure_elevation(self) -> Floats:
        return elevation_of(self._departure)

    @property
    def arrival_azimuth(self) -> Floats:
        return azimuth_of(self._arrival)

    @property
    def arrival_elevation(self) -> Floats:
        return elevation_of(self._arrival)

    def delay_profile(self, bandwidth: float | str) -> "pandas.DataFrame":
        """Mean power in bins 1 / bandwidth wide, from the first wave to the last."""
        hertz = inputs.read_bandwidth(bandwidth, self.scene.frequency)
        taps = self._taps(hertz, guard=0)
        bins = np.rint(self.delay * hertz).astype(int) - taps[:1]
        return self._binned("delay_ns", taps * (1e9 / hertz), bins)

    def azimuth_spectrum(self, end: str = "arrival", step: float = 5) -> "pandas.DataFrame":
        """Mean power by azimuth of "arrival" or "departure". The first bin is centred on north."""
        if end not in ("arrival", "departure"):
            raise SceneError(f'give "arrival" or "departure", not {end!r}.', ("end",))
        count = round(360 / inputs.read_step(step, "step", 0.01, 180))
        azimuth = self.arrival_azimuth if end == "arrival" else self.departure_azimuth
        bins = np.rint(azimuth * (count / 360)).astype(int) % count
        return self._binned("azimuth", np.arange(count) * (360 / count), bins)

    def doppler(self, velocity: ArrayLike) -> Floats:
        """Each wave's shift in hertz, for a receiver that moves (east, north[, up]) in metres a second."""
        return delay_of(self._arrival @ inputs.read_velocity(velocity)) * self.scene.frequency

    def doppler_spectrum(self, velocity: ArrayLike) -> "pandas.DataFrame":
        """Mean power in 101 bins that span the shifts possible at this speed, or in one at rest."""
        largest = float(np.linalg.norm(delay_of(inputs.read_velocity(velocity)))) * self.scene.frequency
        side, step = (_DOPPLER_BINS, largest / _DOPPLER_BINS) if largest else (0, 1.0)
        bins = np.rint(self.doppler(velocity) / step).astype(int) + side
        return self._binned("doppler_hz", np.arange(-side, side + 1) * step, bins)

    def impulse_response(self, bandwidth: float | str) -> tuple[Floats, Complexes]:
        """Delays in seconds, 1 / bandwidth apart, and the baseband taps behind an ideal filter."""
        hertz = inputs.read_bandwidth(bandwidth, self.scene.frequency)
        taps = self._taps(hertz, GUARD_TAPS)
        return taps / hertz, filtered(self.amplitude, self.delay * hertz, taps)

    def frequency_response(
        self, bandwidth: float | str, points: int = DEFAULT_POINTS
    ) -> tuple[Floats, Complexes]:
        """Frequencies in hertz from edge to edge of the band, and the complex gain at each."""
        band = self._band(bandwidth, points, 1)
        return band.frequencies, self._transfer(band, np.zeros((1, 3)), np.zeros((1, 3)))[:, 0, 0]

    def matrix(
        self,
        transmit_array: ArrayLike | None = None,
        receive_array: ArrayLike | None = None,
        bandwidth: float | str | None = None,
        points: int = DEFAULT_POINTS,
    ) -> Complexes:
        """[receive element, transmit element] at the carrier, or one for each frequency of a bandwidth.

        An array is a layout such as "8x2", or (n, 3) offsets in metres from the antenna's position.
        """
        sending, receiving = element_offsets(self.scene, transmit_array, receive_array)
        if bandwidth is None:
            return np.asarray(self._transfer(Band(self.scene.frequency, 0, 1), sending, receiving)[0])
        band = self._band(bandwidth, points, len(sending) * len(receiving))
        return self._transfer(band, sending, receiving)

    def _band(self, bandwidth: float | str, points: int, elements: int) -> Band:
        carrier = self.scene.frequency
        return Band(carrier, inputs.read_bandwidth(bandwidth, carrier), inputs.read_points(points, elements))

    def _transfer(self, band: Band, sending: Floats, receiving: Floats) -> Complexes:
        ends = ArrayEnd(self._departure, delay_of(sending)), ArrayEnd(self._arrival, delay_of(receiving))
        return transfer(self.amplitude, self.delay, band, *ends)

    def _taps(self, bandwidth: float, guard: int) -> NDArray[np.int64]:
        if not len(self.delay):
            return np.zeros(0, np.int64)
        first, last = np.rint(self.delay[[0, -1]] * bandwidth).astype(int)
        if last - first > MOST_BINS:
            raise SceneError(
                f"the delays span {last - first:,} taps at this bandwidth, and the limit is {MOST_BINS:,}. "
                "Take a narrower band."
            )
        return np.arange(first - guard, last + guard + 1)

    def _binned(self, name: str, centres: NDArray[Any], bins: NDArray[np.int64]) -> "pandas.DataFrame":
        import pandas

        power = np.abs(self.amplitude) ** 2
        parts = {
            "mean_loss_db": power,
            "rays_loss_db": power * ~self.diffuse,
            "scattered_loss_db": power * self.diffuse,
            "mean_cross_loss_db": np.abs(self.cross_amplitude) ** 2,
        }
        losses = {
            column: power_loss_db(np.bincount(bins, part, len(centres)).astype(float))
            for column, part in parts.items()
        }
        return pandas.DataFrame({name: centres, **losses})


def element_offsets(scene: Scene, transmit_array: Any, receive_array: Any) -> tuple[Floats, Floats]:
    """Where the elements are at the two ends of a scene that has one link."""
    wavelength = SPEED_OF_LIGHT / scene.frequency
    return (
        inputs.read_array(transmit_array, scene.transmitters[0], wavelength),
        inputs.read_array(receive_array, scene.receivers[0], wavelength),
    )


def trace_channel(
    scene: Scene,
    receiver: ReceiverChoice | None = None,
    transmitter: str | None = None,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Channel:
    """The channel to one receiver: "SET:INDEX", the nearest to (x, y), or its number across the sets.

    `transmitter` is a name, by default that of the strongest there. `seed` draws the diffuse waves' phases.
    """
    check_arguments(scene, threads)
    random = np.random.default_rng(seed)
    sites = scene.transmitters if transmitter is None else [chosen_transmitter(scene, transmitter)]
    candidates = with_one_receiver(scene, chosen_receiver(scene, receiver), sites)
    link, statistics = _strongest_link(candidates, threads)
    rays, scattered = rays_and_diffuse(link, threads)
    phasors = np.exp(2j * np.pi * random.random((2, len(scattered.length))))
    order = np.argsort(np.concatenate([rays.length, scattered.length]), kind="stable")

    def merged(coherent: NDArray[Any], diffuse: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([coherent, diffuse])[order]

    return Channel(
        link,
        statistics,
        delay=delay_of(merged(rays.length, scattered.length)),
        amplitude=merged(rays.co, np.abs(scattered.co) * phasors[0]),
        cross_amplitude=merged(rays.cross, np.abs(scattered.cross) * phasors[1]),
        diffuse=order >= len(rays.length),
        _departure=merged(rays.departure, scattered.departure),
        _arrival=merged(rays.arrival, scattered.arrival),
    )


def _strongest_link(candidates: Scene, threads: int | None) -> tuple[Scene, dict[str, float]]:
    every_link = links_of(simulate(candidates, threads, channel=True))
    site, links = max(
        zip(candidates.transmitters, every_link, strict=True),
        key=lambda pair: pair[0].power_dbm - pair[1].mean_loss_db[0],
    )
    row = links.levels(site.power_dbm, slice(None))
    return candidates.with_transmitters([site]), {name: float(value[0]) for name, value in row.items()}
