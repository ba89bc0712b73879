"""The figure of `cornerwave roughness`: readings beside the models, and the models' ranking."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cornerwave.jit import Array
from cornerwave.report.style import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY, frequency_text, label
from cornerwave.studies.roughness import RoughnessStudy
from cornerwave.studies.roughness_fit import MODELS, Series

_COLOURS = dict(zip(MODELS, (PINK, BLUE, GREEN, SKY, ORANGE, RED), strict=True))
_MOST_SERIES = 8
_COLUMNS = 3


def roughness_figure(study: RoughnessStudy, name: str) -> Figure:
    of_reading = Series.of(study.readings).of_reading
    shown = study.series[:_MOST_SERIES]
    columns = 2 if len(shown) in (1, 3) else _COLUMNS
    rows = math.ceil((len(shown) + 1) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.3 * rows + 0.4))
    more = f", the first {len(shown)} of {len(study.series)} series" if len(study.series) > len(shown) else ""
    figure.suptitle(
        f"{label(name)} at {frequency_text(study.setup.frequency)}{more}: readings and mean powers"
    )
    for index, series in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1)
        azimuth = _draw_cut(axes, study, of_reading == index)
        axes.set_title(f"{series.polarization} at {series.incidence:g}°, azimuth {azimuth}")
    _draw_ranking(figure.add_subplot(rows, columns, len(shown) + 1), study)
    return figure


def _draw_cut(axes: Axes, study: RoughnessStudy, in_series: Array) -> str:
    """Draws the readings nearest to the forward plane, and returns their azimuths as text."""
    readings = study.readings
    aside = np.abs((readings.azimuth - study.setup.forward_azimuth + 180) % 360 - 180)
    rows = np.flatnonzero(in_series & (aside <= aside[in_series].min() + 1))
    along, azimuth = readings.scattering, f"{readings.azimuth[rows[0]]:g}°"
    axes.set_xlabel("Scattering angle from the normal (°)")
    if np.ptp(readings.scattering[in_series]) < 1:  # a scan round the spot at one height
        rows, along, azimuth = np.flatnonzero(in_series), readings.azimuth, "scanned"
        axes.set_xlabel("Azimuth (°)")
    rows = rows[np.argsort(along[rows])]
    for fit in reversed(study.ranking):
        width = 2.2 if fit is study.chosen else 1
        axes.plot(along[rows], fit.mean_dbm[rows], color=_COLOURS[fit.name], linewidth=width)
    levels = readings.power_dbm[rows]
    axes.plot(along[rows], levels, ".", color=INK, markersize=5)
    axes.set(ylabel="Power (dBm)", ylim=(levels.min() - 8, levels.max() + 5))
    axes.grid()
    return azimuth


def _draw_ranking(axes: Axes, study: RoughnessStudy) -> None:
    names = [fit.name for fit in study.ranking]
    bars = axes.barh(names, [fit.error_db for fit in study.ranking], color=[_COLOURS[each] for each in names])
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.2)
    axes.set(title="Models, the best first", xlabel="rms error on all readings (dB)")
