"""One link's channel: its profiles in delay, azimuth and Doppler shift, and its responses."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cornerwave.report import style
from cornerwave.results.channel import Channel
from cornerwave.results.links import amplitude_loss_db
from cornerwave.results.responses import Complexes, Floats

if TYPE_CHECKING:
    import pandas

_RANGE_DB = 60.0
_POLAR_RANGE_DB = 40.0
_MOST_STREAMS = 8


def delay_profile(channel: Channel, bandwidth: float, subject: str) -> Figure:
    """`subject` names the link. The channel must have some co-polar power."""
    figure, axes = _new(f"Power delay profile: {subject}", f"Delay (ns), in bins of {1e9 / bandwidth:.4g} ns")
    table = channel.delay_profile(bandwidth)
    floor = _draw_bins(axes, table, table["delay_ns"].to_numpy(), _RANGE_DB)
    mean, spread = channel.statistics["mean_delay_ns"], channel.statistics["delay_spread_ns"]
    axes.axvline(mean, color=style.INK, ls=":", label=f"mean {mean:.1f} ns, rms spread {spread:.1f} ns")
    seen = table["delay_ns"][table["mean_loss_db"] < -floor]
    margin = max(0.04 * (seen.max() - seen.min()), 2e9 / bandwidth)
    axes.set_xlim(seen.min() - margin, seen.max() + margin)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def azimuth_spectra(channel: Channel, subject: str) -> Figure:
    figure = Figure(figsize=(9, 5.2))
    figure.suptitle(style.title(f"Azimuth spectrum (gain, dB): {subject}"), fontsize=11)
    panels = figure.subplots(1, 2, subplot_kw={"projection": "polar"})
    for axes, end in zip(panels, ("departure", "arrival"), strict=True):
        table = channel.azimuth_spectrum(end)
        floor = _draw_bins(axes, table, np.radians(table["azimuth"].to_numpy()), _POLAR_RANGE_DB, ring=True)
        axes.set(theta_direction=-1, theta_offset=np.pi / 2)
        axes.set_thetagrids(range(0, 360, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"])
        axes.set_yticks(np.arange(np.ceil(floor / 10) * 10, floor + _POLAR_RANGE_DB, 10))
        spread = channel.statistics[f"{end}_azimuth_spread"]
        axes.set_title(f"{end.capitalize()}, spread {spread:.1f}°", loc="center")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def doppler_spectrum(table: "pandas.DataFrame", subject: str) -> Figure:
    figure, axes = _new(f"Doppler spectrum: {subject}", "Doppler shift (Hz)")
    _draw_bins(axes, table, table["doppler_hz"].to_numpy(), _RANGE_DB)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def responses(impulse: tuple[Floats, Complexes], spectrum: tuple[Floats, Complexes], subject: str) -> Figure:
    figure = Figure(figsize=(9, 6.5))
    above, below = figure.subplots(2)
    taps = _gain_db(impulse[1])
    above.plot(impulse[0] * 1e9, taps, ".-", color=style.BLUE, lw=0.7, ms=3)
    above.set(title=style.title(f"Impulse response: {subject}"), xlabel="Delay (ns)", ylabel="Gain (dB)")
    above.set_ylim(np.nanmax(taps) - _RANGE_DB, np.nanmax(taps) + 3)
    below.plot(spectrum[0] / 1e6, _gain_db(spectrum[1]), _line(spectrum[0]), color=style.BLUE, lw=1)
    below.set(title="Frequency response", xlabel="Frequency (MHz)", ylabel="Gain (dB)")
    _widen(below)
    above.grid()
    below.grid()
    return figure


def singular_values(frequencies: Floats, matrix: Complexes, subject: str) -> Figure:
    """The gains of the parallel streams that the arrays could carry."""
    _, receiving, sending = matrix.shape
    title = f"Singular values, {receiving} by {sending} elements: {subject}"
    figure, axes = _new(title, "Frequency (MHz)")
    # Decomposing large matrices is slow, so they get fewer frequencies.
    stride = 1 + matrix.size * min(receiving, sending) // 500_000_000
    gains = _gain_db(np.linalg.svd(matrix[::stride], compute_uv=False)[:, :_MOST_STREAMS])
    for rank, gain in enumerate(gains.T, start=1):
        axes.plot(frequencies[::stride] / 1e6, gain, _line(gain), lw=1, label=str(rank))
    axes.set_ylim(max(np.nanmin(gains), np.nanmax(gains) - _RANGE_DB) - 3, np.nanmax(gains) + 3)
    figure.legend(loc="outside lower center", ncols=_MOST_STREAMS)
    return figure


def _new(title: str, quantity: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 4.8))
    axes = figure.add_subplot(title=style.title(title), xlabel=quantity, ylabel="Gain (dB)")
    axes.grid()
    return figure, axes


def _draw_bins(
    axes: Axes, table: "pandas.DataFrame", places: Floats, range_db: float, ring: bool = False
) -> float:
    """Rays as stems over the diffuse power. Returns the lowest gain shown."""
    top = 3 - float(table["mean_loss_db"].min())
    floor = top - range_db
    rays, diffuse = -table["rays_loss_db"].to_numpy(), -table["scattered_loss_db"].to_numpy()
    if np.isfinite(diffuse).any():
        half = (places[1] - places[0]) / 2 if len(places) > 1 else 0.5
        edges = np.append(places - half, places[-1] + half)
        level = np.maximum(np.append(diffuse, diffuse[0 if ring else -1]), floor)
        axes.fill_between(edges, floor, level, step="post", fc=style.ORANGE, alpha=0.6, label="diffuse")
    seen = rays > floor
    axes.vlines(places[seen], floor, rays[seen], color=style.BLUE, lw=1)
    axes.plot(places[seen], rays[seen], "o", color=style.BLUE, ms=3.5, label="rays")
    axes.update_datalim([(places[0], top), (places[-1], top)])
    axes.set(ylim=(floor, top), axisbelow=True)
    return floor


def _gain_db(amplitude: NDArray[Any]) -> Floats:
    loss = amplitude_loss_db(amplitude)
    return np.where(np.isfinite(loss), -loss, np.nan)


def _line(values: Floats) -> str:
    return "-" if len(values) > 1 else "o"


def _widen(axes: Axes) -> None:
    """A flat response should look flat, not show its rounding."""
    low, high = axes.get_ylim()
    axes.set_ylim(low - 1, high + 1)
