"""Figures of a terrain scene: its two parts side by side, and the scatterers of one link."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cornerwave.report import plans, style
from cornerwave.report.terrain_relief import draw_contours, draw_shading
from cornerwave.results.corrections import rays_and_diffuse
from cornerwave.results.links import Links, grid_bounds, power_loss_db
from cornerwave.results.obstruction import Obstruction, scattering_gain_db, shares_of
from cornerwave.scene import Receivers, Scene, Transmitter
from cornerwave.scene.scene import terrain_of
from cornerwave.scene.values import FloatArray

_CLASS_COLOURS = (style.SKY, style.ORANGE, "#8c8c8c")
_SQUARES = 125  # along a side of the map of scatterers, at most
_SCATTERER_RANGE_DB = 50


def _class_labels(classes: NDArray[np.uint8]) -> list[str]:
    return [f"{name}, {share:.1%}" for name, share in shares_of(classes).items()]


def _subject(scene: Scene, transmitter: Transmitter, receivers: Receivers) -> str:
    link = f"{style.label(transmitter.name)} to {style.label(receivers.name)}"
    return f"{link}, {style.frequency_text(scene.frequency_of(transmitter))}"


def part_maps(
    scene: Scene,
    transmitter: Transmitter,
    receivers: Receivers,
    links: Links,
    rows: slice,
    classes: NDArray[np.uint8],
) -> Figure:
    """Both parts on one scale of loss, what the second adds, and how the terrain obstructs."""
    assert receivers.grid is not None
    west, south, east, north = grid_bounds(receivers)
    tallness = float(np.clip((north - south) / (east - west), 0.3, 1.5))
    figure = Figure(figsize=(11, 1.6 + 8 * tallness), layout="compressed")
    figure.suptitle(style.title(f"The two parts: {_subject(scene, transmitter, receivers)}"), fontsize=11)
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    vertical, scattered = links.loss_db[rows], links.scattered_loss_db[rows]
    levels = np.concatenate([vertical, scattered])
    low, high = np.percentile(levels[np.isfinite(levels)], [0, 98]) if np.isfinite(levels).any() else (0, 1)
    obstruction = np.where(classes[rows] == Obstruction.NO_GROUND, np.nan, classes[rows])
    contents = (
        ("Vertical-plane component", vertical, "viridis_r", (low, high), "Loss (dB)"),
        ("Scattered (white: none)", scattered, "viridis_r", (low, high), "Loss (dB)"),
        ("What scattering adds", scattering_gain_db(links)[rows], "YlOrRd", (0, 20), "Gain (dB)"),
        ("The direct path", obstruction, ListedColormap(_CLASS_COLOURS), (-0.5, 2.5), ""),
    )
    for axes, (title, cells, colours, limits, label) in zip(panels, contents, strict=True):
        image = axes.imshow(
            np.ma.masked_invalid(cells.reshape(receivers.grid.shape)), colours, origin="lower"
        )
        image.set(extent=(west, east, south, north), interpolation="nearest", clim=limits)
        draw_contours(axes, terrain_of(scene))
        plans.draw_transmitters(axes, [transmitter])
        axes.set(
            title=title, xlim=(west, east), ylim=(south, north), xlabel="x, east (m)", ylabel="y, north (m)"
        )
        axes.locator_params(nbins=5)
        axes.label_outer()
        bar = figure.colorbar(image, ax=axes, label=label, extend="max" if label else "neither")
        bar.ax.yaxis.set_inverted(colours == "viridis_r")
    bar.set_ticks(range(3), labels=_class_labels(classes[rows]))
    return figure


def part_curves(
    scene: Scene,
    transmitter: Transmitter,
    receivers: Receivers,
    links: Links,
    rows: slice,
    classes: NDArray[np.uint8],
) -> Figure:
    """Both parts and their sum, over the ground under the receivers."""
    figure = Figure(figsize=(9, 6))
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    is_route = receivers.along is not None
    distance = (
        scene.separation(transmitter.position, receivers.positions)
        if receivers.along is None
        else receivers.along
    )
    for losses, colour, width, label in (
        (links.mean_loss_db, "#bbbbbb", 4, "both (local mean)"),
        (links.loss_db, style.BLUE, 1.2, "vertical-plane component"),
        (links.scattered_loss_db, style.RED, 1.2, "scattered"),
    ):
        above.plot(
            distance, losses[rows], "-" if is_route else "o", c=colour, lw=width, ms=2 + width, label=label
        )
    above.set(
        title=style.title(f"The two parts: {_subject(scene, transmitter, receivers)}"), ylabel="Loss (dB)"
    )
    above.invert_yaxis()
    ground = terrain_of(scene).elevation(*receivers.positions.T[:2])
    for code, (colour, label) in enumerate(zip(_CLASS_COLOURS, _class_labels(classes[rows]), strict=True)):
        chosen = classes[rows] == code
        below.plot(distance[chosen], ground[chosen], "o", c=colour, ms=3, label=label)
    below.set(ylabel="Ground (m)", xlabel="Along the route (m)" if is_route else "From the transmitter (m)")
    for axes in (above, below):
        axes.grid()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def scatterer_map(link: Scene, receiver_name: str, threads: int | None) -> Figure:
    """Where the diffuse power comes from, and the profile. `link` has one transmitter and one receiver."""
    terrain, (transmitter,), (position,) = terrain_of(link), link.transmitters, link.positions
    direct, diffuse = rays_and_diffuse(link, threads)
    powers = np.abs(diffuse.co) ** 2
    vertical, scattered = power_loss_db(np.array([np.abs(direct.co[0]) ** 2, powers.sum()]))
    west, south, east, north = terrain.bounds
    tallness = float(np.clip((north - south) / (east - west), 0.3, 1.2))
    figure = Figure(figsize=(8, 3.2 + 6 * tallness))
    plan, section = figure.subplots(2, height_ratios=(6 * tallness, 1.5))
    figure.suptitle(
        style.title(f"Scatterers: {style.label(transmitter.name)} to {receiver_name}"), fontsize=11
    )
    draw_shading(plan, terrain)
    draw_contours(plan, terrain)
    if powers.any():
        _draw_scatterers(plan, link, diffuse.points, powers)
    plan.plot(*np.transpose([transmitter.position, position])[:2], "--", c=style.BLUE, zorder=3)
    plans.draw_transmitters(plan, [transmitter])
    plan.plot(*position[:2], "o", mfc="white", mec=style.INK, mew=1.5, zorder=4, label="receiver")
    plan.set(
        xlim=(west, east), ylim=(south, north), xlabel="x, east (m)", ylabel="y, north (m)", aspect="equal"
    )
    plan.set_title(f"Scattered: {scattered:.1f} dB" if powers.any() else "No scattered power")
    _draw_section(section, link, [transmitter.position, *direct.points, position])
    section.set_title(f"Vertical-plane component: {vertical:.1f} dB")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _draw_scatterers(axes: Axes, link: Scene, points: FloatArray, powers: FloatArray) -> None:
    west, south, east, north = terrain_of(link).bounds
    side = max(east - west, north - south) / _SQUARES
    edges = np.arange(south, north + side, side), np.arange(west, east + side, side)
    squares, y, x = np.histogram2d(points[:, 1], points[:, 0], edges, weights=powers)
    losses = np.ma.masked_invalid(power_loss_db(squares))
    mesh = axes.pcolormesh(x, y, losses, cmap="plasma_r", vmax=losses.min() + _SCATTERER_RANGE_DB, zorder=1.5)
    label = f"Loss by way of each {side:.0f} m square (dB)"
    axes.figure.colorbar(
        mesh, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=label, extend="max"
    ).ax.invert_yaxis()


def _draw_section(axes: Axes, link: Scene, ray: Sequence[Sequence[float] | FloatArray]) -> None:
    """The ground is raised by the earth's bulge, so that rays are straight."""
    terrain, corners = terrain_of(link), np.array(ray)
    start, end = corners[0, :2], corners[-1, :2]

    def section(plan: FloatArray) -> tuple[FloatArray, FloatArray]:
        before, after = np.hypot(*(plan - start).T), np.hypot(*(plan - end).T)
        return before, terrain.elevation(*plan.T) + before * after / (2 * terrain.earth_radius)

    distance, ground = section(np.linspace(start, end, 1000))
    axes.fill_between(
        distance, ground, ground.min() - 0.1 * np.ptp(ground) - 1, fc=plans.BUILDING, ec=plans.OUTLINE
    )
    distance, ground = section(corners[:, :2])
    axes.plot(distance, ground + corners[:, 2], "--", c=style.BLUE)
    axes.set(xlabel="From the transmitter (m)", ylabel="Height (m)")
