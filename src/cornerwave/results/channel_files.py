"""A channel's tables as CSV, and its arrays as a numpy archive."""

import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cornerwave.results import channel_inputs as inputs
from cornerwave.results import csv_cells
from cornerwave.results.channel import Channel, element_offsets
from cornerwave.results.links import amplitude_loss_db
from cornerwave.results.responses import Complexes, Floats
from cornerwave.scene import Scene

ARCHIVE_FORMAT = 1
_WIDEST_DEFAULT_BAND = 100e6
_DECIMALS = 6
_ANGLES = ("departure_azimuth", "departure_elevation", "arrival_azimuth", "arrival_elevation")

Table = Mapping[str, NDArray[Any]]


class Request(NamedTuple):
    """What to work out from a channel. Arrays are layouts."""

    bandwidth: float
    points: int
    velocity: list[float] | None
    transmit_array: str | None
    receive_array: str | None

    @classmethod
    def checked(
        cls,
        scene: Scene,
        bandwidth: str | None,
        points: int,
        velocity: str | None,
        transmit_array: str | None,
        receive_array: str | None,
    ) -> Self:
        """Refuses bad values before anything is traced."""
        sending, receiving = element_offsets(scene, transmit_array, receive_array)
        default = min(_WIDEST_DEFAULT_BAND, scene.frequency / 10)
        return cls(
            inputs.read_bandwidth(default if bandwidth is None else bandwidth, scene.frequency),
            inputs.read_points(points, len(sending) * len(receiving)),
            None if velocity is None else inputs.read_velocity(velocity).tolist(),
            transmit_array,
            receive_array,
        )


@dataclass(frozen=True)
class Sounding:
    """A channel's responses, worked out once for its files and its figures."""

    channel: Channel
    request: Request
    impulse: tuple[Floats, Complexes]
    spectrum: tuple[Floats, Complexes]
    matrix: Complexes

    @classmethod
    def of(cls, channel: Channel, request: Request) -> Self:
        band, arrays = (request.bandwidth, request.points), (request.transmit_array, request.receive_array)
        spectrum = channel.frequency_response(*band)
        matrix = channel.matrix(*arrays, *band) if any(arrays) else spectrum[1][:, None, None]
        return cls(channel, request, channel.impulse_response(request.bandwidth), spectrum, matrix)

    def files(self) -> Iterator[tuple[str, Iterable[bytes]]]:
        """Each file's name and pieces."""
        channel, velocity = self.channel, self.request.velocity
        shifts = {} if velocity is None else {"doppler_hz": channel.doppler(velocity)}
        (delay, taps), (frequency, gain) = self.impulse, self.spectrum
        tables = {
            "waves": {**_wave_columns(channel), **shifts},
            "delay-profile": channel.delay_profile(self.request.bandwidth),
            "departure-spectrum": channel.azimuth_spectrum("departure"),
            "arrival-spectrum": channel.azimuth_spectrum("arrival"),
            "impulse-response": {"delay_ns": delay * 1e9, **_polar_columns(taps)},
            "frequency-response": {"frequency_hz": frequency, **_polar_columns(gain)},
        }
        if velocity is not None:
            tables["doppler-spectrum"] = channel.doppler_spectrum(velocity)
        for stem, table in tables.items():
            yield f"{stem}.csv", _table_csv(table)
        yield "channel.npz", [self._archive(shifts)]

    def _archive(self, shifts: Table) -> bytes:
        """Everything unrounded. Nothing in it needs pickle."""
        channel, request = self.channel, self.request
        sending, receiving = element_offsets(channel.scene, request.transmit_array, request.receive_array)
        waves = ("delay", "amplitude", "cross_amplitude", "diffuse", *_ANGLES)
        content: dict[str, Any] = {
            "format": ARCHIVE_FORMAT,
            "carrier": channel.scene.frequency,
            **{name: getattr(channel, name) for name in waves},
            **shifts,
            "tap_delay": self.impulse[0],
            "impulse_response": self.impulse[1],
            "frequency": self.spectrum[0],
            "frequency_response": self.spectrum[1],
            "matrix": self.matrix,
            "transmit_elements": sending,
            "receive_elements": receiving,
        }
        file = io.BytesIO()
        np.savez(file, **content)
        return file.getvalue()


def _polar_columns(amplitude: Complexes, prefix: str = "") -> Table:
    phase = np.where(amplitude == 0, 0.0, np.angle(amplitude, deg=True))
    return {f"{prefix}loss_db": amplitude_loss_db(amplitude), f"{prefix}phase": phase}


def _wave_columns(channel: Channel) -> Table:
    return {
        "delay_ns": channel.delay * 1e9,
        "diffuse": channel.diffuse.astype(int),
        **_polar_columns(channel.amplitude),
        **_polar_columns(channel.cross_amplitude, "cross_"),
        **{name: getattr(channel, name) for name in _ANGLES},
    }


def _table_csv(table: Table) -> Iterator[bytes]:
    """Columns of numbers, a piece at a time."""
    columns = [np.asarray(table[name]) for name in table]
    yield csv_cells.header(table)
    for start in range(0, len(columns[0]), csv_cells.ROWS_PER_CHUNK):
        parts = (column[start : start + csv_cells.ROWS_PER_CHUNK] for column in columns)
        yield csv_cells.lines([_cells(part) for part in parts])


def _cells(values: NDArray[Any]) -> csv_cells.Cells:
    return csv_cells.integers(values) if values.dtype.kind == "i" else csv_cells.decimals(values, _DECIMALS)
