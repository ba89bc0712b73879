"""Figures of a link over open ground."""

import numpy as np
from matplotlib.figure import Figure

from cornerwave.report import style
from cornerwave.scene import Material
from cornerwave.studies.ground_links import (
    curved_earth,
    is_near_horizon,
    plane_earth,
    reflection_coefficients,
)


def reflection_figure(name: str, ground: Material, hertz: float, grazing: float, brewster: float) -> Figure:
    """Magnitude and phase against the grazing angle, as in Parsons' figure 2.2."""
    angles = 90 * np.linspace(0, 1, 800) ** 2
    figure = Figure(figsize=(8, 6))
    magnitude, phase = figure.subplots(2, sharex=True)
    v, h = reflection_coefficients(angles, hertz, ground)
    for coefficient, colour, label in ((v, style.BLUE, "vertical"), (h, style.ORANGE, "horizontal")):
        magnitude.plot(angles, np.abs(coefficient), color=colour, label=label)
        # V lags and H leads, so that a lossless ground's 180 degrees do not flip from side to side.
        degrees = np.abs(np.degrees(np.angle(coefficient)))
        phase.plot(angles, -degrees if coefficient is v else degrees, color=colour)
    for axes in (magnitude, phase):
        axes.axvline(brewster, color=style.BLUE, ls=":", label=f"pseudo-Brewster, {brewster:.3g}°")
        axes.axvline(grazing, color=style.INK, ls="--", lw=1, label=f"this link, {grazing:.3g}°")
        axes.grid()
    magnitude.set(title=f"Reflection from {name}, {style.frequency_text(hertz)}", ylabel="Magnitude")
    magnitude.set_ylim(0, 1.02)
    phase.set(xlabel="Grazing angle (degrees)", ylabel="Phase (degrees)", yticks=range(-180, 181, 90))
    figure.legend(*magnitude.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def loss_figure(
    name: str, ground: Material, hertz: float, distance: float, heights: tuple[float, float], radius: float
) -> Figure:
    """Loss against distance, as in Parsons' figure 2.5."""
    distances = np.geomspace(min(distance / 10, 2 * sum(heights)), 10 * min(distance, 1e7), 6000)
    plane = plane_earth(distances, *heights, hertz, ground)
    curved = curved_earth(distances, *heights, hertz, ground, radius=radius)
    doubtful = is_near_horizon(curved, hertz, radius)
    figure = Figure(figsize=(8, 6.5))
    panels = figure.subplots(2, sharex=True, sharey=True)
    for axes, key, polarization in zip(panels, "vh", ("Vertical", "Horizontal"), strict=True):
        flat, round_earth = (getattr(link, f"loss_{key}_db") for link in (plane, curved))
        axes.semilogx(distances, flat, color=style.ORANGE, lw=1, label="plane earth")
        axes.plot(
            distances, np.where(doubtful, np.nan, round_earth), color=style.BLUE, lw=1, label="curved earth"
        )
        axes.plot(distances, plane.free_space_loss_db, "--", color=style.INK, lw=1, label="free space")
        axes.plot(distances, plane.fourth_power_loss_db, ":", color=style.INK, label="fourth-power law")
        axes.axvline(distance, color=style.GREEN, lw=1, label="this link")
        axes.set(ylabel=f"{polarization} loss (dB)")
        axes.grid()
    weakest = max(plane.fourth_power_loss_db[-1], plane.free_space_loss_db[-1] + 15)
    panels[0].set_ylim(weakest + 10, plane.free_space_loss_db[0] - 10)
    panels[0].set_title(f"{heights[0]:g} m to {heights[1]:g} m over {name}, {style.frequency_text(hertz)}")
    panels[1].xaxis.set_major_formatter(
        "{x:,.10g}"
    )  # the default needs the math text that our style turns off
    panels[1].xaxis.set_minor_formatter("")
    panels[1].set_xlabel("Distance (m)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
