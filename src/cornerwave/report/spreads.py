"""Channel statistics along a route and over a grid."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cornerwave.report import plans, style
from cornerwave.report.curves import LossCurves
from cornerwave.results.links import Links, grid_bounds
from cornerwave.scene import Receivers, Scene, Transmitter

_HIGHEST_RATIO_DB = 60.0  # symmetry can take a ratio to hundreds of decibels, or to infinity
_PANELS = {
    "Power (dBm)": [
        ("power_p95_dbm", "95%", style.SKY),
        ("power_dbm", "mean", style.INK),
        ("power_p05_dbm", "5%", style.BLUE),
    ],
    "Delay (ns)": [("mean_delay_ns", "mean", style.INK), ("delay_spread_ns", "rms spread", style.RED)],
    "Angular spread (°)": [
        ("arrival_azimuth_spread", "arrival azimuth", style.BLUE),
        ("departure_azimuth_spread", "departure azimuth", style.RED),
        ("arrival_elevation_spread", "arrival elevation", style.SKY),
        ("departure_elevation_spread", "departure elevation", style.ORANGE),
    ],
    f"Ratio (dB, up to {_HIGHEST_RATIO_DB:g})": [
        ("k_factor_db", "K-factor", style.GREEN),
        ("cross_polar_ratio_db", "co- to cross-polar", style.PINK),
    ],
}
_MAPS = {
    "power_p05_dbm": "5th percentile of power (dBm)",
    "delay_spread_ns": "Delay spread (ns)",
    "departure_azimuth_spread": "Azimuth spread of departure (°)",
    "arrival_azimuth_spread": "Azimuth spread of arrival (°)",
    "k_factor_db": f"K-factor (dB, up to {_HIGHEST_RATIO_DB:g})",
    "cross_polar_ratio_db": f"Cross-polar ratio (dB, up to {_HIGHEST_RATIO_DB:g})",
}


def _shown(links: Links, transmitted_dbm: float, rows: slice) -> dict[str, NDArray[np.float64]]:
    columns = links.levels(transmitted_dbm, rows)
    for ratio in ("k_factor_db", "cross_polar_ratio_db"):
        columns[ratio] = np.minimum(columns[ratio], _HIGHEST_RATIO_DB)
    return columns


def spread_curves(curves: LossCurves, transmitted_dbm: float) -> Figure:
    columns = _shown(curves.links, transmitted_dbm, curves.rows)
    figure = Figure(figsize=(9, 9))
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (quantity, lines) in zip(panels, _PANELS.items(), strict=True):
        for column, name, colour in lines:
            curves.plot(axes, columns[column], name, colour, 1.2)
        handles, _ = axes.get_legend_handles_labels()
        curves.shade(axes)
        # Only the first legend names the shading.
        axes.legend(
            handles=None if axes is panels[0] else handles, loc="center left", bbox_to_anchor=(1, 0.5)
        )
        axes.set_ylabel(quantity)
        axes.grid()
    panels[0].set_title(style.title(f"Channel: {curves.subject}"))
    panels[-1].set_xlabel(curves.distance_label)
    return figure


def spread_maps(
    scene: Scene, transmitter: Transmitter, receivers: Receivers, links: Links, rows: slice
) -> Figure:
    assert receivers.grid is not None
    columns = _shown(links, transmitter.power_dbm, rows)
    west, south, east, north = grid_bounds(receivers)
    tallness = float(np.clip((north - south) / (east - west), 1 / 3, 1.2))
    figure = Figure(figsize=(10, 1.8 + 10.5 * tallness), layout="compressed")
    subject = f"{style.label(transmitter.name)} to {style.label(receivers.name)}"
    subject += f", {style.frequency_text(scene.frequency_of(transmitter))}"
    figure.suptitle(style.title(f"Channel: {subject}"), fontsize=11)
    panels = figure.subplots(3, 2, sharex=True, sharey=True)
    for axes, (column, title) in zip(panels.flat, _MAPS.items(), strict=True):
        plans.draw_buildings(axes, scene)
        _draw_cells(axes, columns[column].reshape(receivers.grid.shape), (west, east, south, north))
        plans.draw_transmitters(axes, [transmitter])
        axes.set(title=title, xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.set(xlabel="x, east (m)", ylabel="y, north (m)")
        axes.locator_params(nbins=5)
        axes.label_outer()
    return figure


def _draw_cells(axes: Axes, values: NDArray[np.float64], extent: tuple[float, float, float, float]) -> None:
    finite = values[np.isfinite(values)]
    if len(finite):
        low, high = np.percentile(finite, (1, 99))
        cells = np.ma.masked_invalid(values)
        image = axes.imshow(cells, vmin=low, vmax=max(high, low + 1), origin="lower", zorder=1.5)
        image.set(extent=extent, interpolation="nearest")
        axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
