"""Figures of a permittivity measurement: the circles, and the confidence region."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cornerwave.report import style
from cornerwave.studies.circles import POLARIZATIONS, Soundings, conductivity_of
from cornerwave.studies.permittivity import Estimate
from cornerwave.studies.permittivity_fit import CONFIDENCE, reflection_of

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PINK, style.SKY)
_TURN = np.exp(2j * np.pi * np.linspace(0, 1, 4001))


def circle_figure(estimate: Estimate) -> Figure:
    """As Kim and Narayanan's figure 2, with a close view of the intersections under each polarisation."""
    figure = Figure(figsize=(9, 9.5))
    figure.suptitle(f"Reflection coefficient of the ground, {style.frequency_text(estimate.hertz)}")
    panels = figure.subplots(2, 2)
    for number, one in enumerate(estimate.soundings):
        points = estimate.crossings[number].points if estimate.crossings else np.empty(0, complex)
        fitted = reflection_of(one, estimate.fit.permittivity)
        whole, close = panels[:, number]
        for axes in (whole, close):
            _draw_circles(axes, one, points, fitted)
        marks = np.append(points, fitted)
        centre = marks.mean()
        half = max(1.4 * np.abs(marks - centre).max(), 0.02)
        name = POLARIZATIONS[one.polarization].capitalize()
        whole.set(title=name, xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
        close.set(title=f"{name}, close to", xlim=centre.real + np.array([-half, half]))
        close.set_ylim(centre.imag - half, centre.imag + half)
    entries = {line.get_label(): line for axes in panels[0] for line in axes.get_legend_handles_labels()[0]}
    figure.legend(handles=list(entries.values()), loc="outside lower center", ncols=3)
    return figure


def _draw_circles(axes: Axes, one: Soundings, points: np.ndarray, fitted: np.ndarray) -> None:
    few = len(one.radii) <= len(_COLOURS)
    for row, (centre, radius) in enumerate(zip(one.centres, one.radii, strict=True)):
        circle = centre + radius * _TURN
        colour = _COLOURS[row] if few else colormaps["viridis"](row / len(one.radii))
        axes.plot(circle.real, circle.imag, color=colour, lw=1.2, label=one.name(row) if few else None)
    axes.plot(_TURN.real, _TURN.imag, ":", color=style.INK, lw=1, label="total reflection")
    if len(points):
        axes.plot(points.real, points.imag, ".", color=style.INK, label="intersections")
        axes.plot(points.mean().real, points.mean().imag, "+", color=style.INK, ms=13, label="their mean")
    axes.plot(fitted.real, fitted.imag, "D", color=style.RED, mfc="none", ms=8, label="least squares")
    axes.set(aspect="equal", xlabel="Real part", ylabel="Imaginary part")
    axes.locator_params(nbins=5)
    axes.grid()


def confidence_figure(estimate: Estimate) -> Figure:
    fit, siemens = estimate.fit, conductivity_of(1, estimate.hertz)
    figure = Figure(figsize=(7.5, 5.5))
    axes = figure.add_subplot(xlabel="Relative permittivity", ylabel="Conductivity (S/m)")
    surface = fit.grid.real, -fit.grid.imag * siemens, fit.squares
    axes.contourf(*surface, levels=[-1, fit.threshold], colors=[style.SKY], alpha=0.45)
    axes.fill([], [], color=style.SKY, alpha=0.45, label=f"{CONFIDENCE:.0%} confidence region")
    marks = (
        (fit.permittivity, "D", style.RED, "least squares"),
        (estimate.by_circles, "P", style.INK, "circles"),
    )
    axes.use_sticky_edges = False
    for value, marker, colour, label in marks:
        if value is not None:
            axes.plot(value.real, -value.imag * siemens, marker, color=colour, ms=8, label=label)
    axes.set_title(
        f"Grounds that fit, with {fit.noise_db:.2g} dB of noise, {style.frequency_text(estimate.hertz)}"
    )
    axes.grid()
    figure.legend(loc="outside lower center", ncols=3)
    return figure
