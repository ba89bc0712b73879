"""Views from above: the scene, the rays to one receiver, and what they share with the maps."""

from collections.abc import Iterable, Sequence
from itertools import cycle, groupby

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import ArrayLike

from cornerwave.report import style
from cornerwave.report.terrain_relief import draw_contours, draw_elevation
from cornerwave.results.links import grid_bounds
from cornerwave.results.paths import Paths
from cornerwave.scene import Building, Receivers, Scene, Transmitter

BUILDING, OUTLINE = "#d9d9d9", "#555555"
_COLOURS = (style.RED, style.BLUE, style.GREEN, style.ORANGE, style.PINK, style.SKY)
_MOST_NAMES = 12


def scene_plan(scene: Scene, name: str) -> Figure:
    """Everything in the scene, for checking by eye."""
    figure, axes = new_plan(f"{style.label(name)}, {style.frequency_text(*scene.frequencies)}", scene)
    buildings = draw_buildings(axes, scene)
    if scene.buildings:
        heights = [building.height for building in scene.buildings]
        buildings.set(array=heights, cmap=ListedColormap(colormaps["Greys"](np.linspace(0.08, 0.5))))
        buildings.set_clim(0, max(heights))
        figure.colorbar(buildings, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label="Building height (m)")
    for number, (receivers, colour) in enumerate(zip(scene.receivers, cycle(_COLOURS[1:]))):
        # A label that starts with an underscore is left out of the legend, so none starts with a name.
        text = f"receivers: {style.label(receivers.name)} ({len(receivers.positions):,})"
        _draw_receivers(axes, receivers, colour, text if number < _MOST_NAMES else "")
    draw_transmitters(axes, scene.transmitters)
    extents: list[ArrayLike] = [scene.positions, *([site.position] for site in scene.transmitters)]
    extents += [building.footprint for building in scene.buildings] + [wall.line for wall in scene.walls]
    if scene.terrain:
        draw_elevation(axes, scene.terrain)
        extents.append(np.reshape(scene.terrain.bounds, (2, 2)))
    frame(axes, extents, margin=0.04)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def ray_plan(paths: Paths, receiver_name: str) -> Figure:
    """The strongest rays of a scene that has one transmitter and one receiver."""
    scene = paths.scene
    (transmitter,), (position,) = scene.transmitters, scene.positions
    shown = strongest_in_plan(paths, len(_COLOURS))
    subject = f"{style.label(transmitter.name)} to {receiver_name}"
    figure, axes = new_plan(f"Strongest rays: {subject} ({len(paths):,} in all)", scene)
    draw_buildings(axes, scene)
    lines = [paths.points[path] for path in shown]
    for rank, (path, line) in enumerate(zip(shown, lines, strict=True)):
        text = f"{paths.loss_db[path]:.1f} dB, {paths.delay[path] * 1e9:.1f} ns: "
        text += described(paths.interactions[path])
        axes.plot(*line.T[:2], color=_COLOURS[rank], lw=1 if rank else 2, zorder=3 - rank / 100, label=text)
    draw_transmitters(axes, [transmitter])
    where = f"receiver at ({position[0]:.10g}, {position[1]:.10g})"
    axes.plot(*position[:2], "o", mfc="white", mec=style.INK, mew=1.5, zorder=4, label=where)
    frame(axes, [[transmitter.position, position], *lines], margin=0.12)
    figure.legend(loc="outside lower center")
    return figure


def strongest_in_plan(paths: Paths, count: int) -> list[int]:
    """Path numbers, strongest first. From above, a ray and its twin off the ground count as one."""
    chosen: dict[bytes, int] = {}
    for path in np.argsort(paths.loss_db, kind="stable").tolist():
        if len(chosen) == count or not np.isfinite(paths.loss_db[path]):
            break
        turns = [True, *(kind != "ground" for kind in paths.interactions[path]), True]
        plan = np.round(paths.points[path][turns, :2], 4) + 0.0  # adding zero turns -0.0 into 0.0
        chosen.setdefault(plan.tobytes(), path)
    return list(chosen.values())


def described(interactions: Sequence[str]) -> str:
    runs = [(kind.replace("_", " "), len(list(run))) for kind, run in groupby(interactions)]
    return ", ".join(kind if count == 1 else f"{count} {kind}s" for kind, count in runs) or "direct"


def new_plan(title: str, scene: Scene) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 8), layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="x, east (m)", ylabel="y, north (m)")
    figure.suptitle(style.title(title), fontsize=11)
    axes.locator_params(nbins=6)
    if scene.terrain:
        draw_contours(axes, scene.terrain)
    if scene.origin:
        axes.set_title(whereabouts(scene), fontsize=8, color=OUTLINE)
    return figure, axes


def whereabouts(scene: Scene) -> str:
    assert scene.origin is not None
    text = f"(0, 0) is at latitude {scene.origin.latitude:.6f}, longitude {scene.origin.longitude:.6f}."
    if any("OSM" in report.format for report in scene.imports):
        text += " Buildings © OpenStreetMap contributors."
    return text


def draw_scale(axes: Axes) -> None:
    """A bar of round length, up to a quarter of the frame's width."""
    quarter = float(np.ptp(axes.get_xlim())) / 4
    decade = 10 ** np.floor(np.log10(quarter))
    length = max(decade * multiple for multiple in (1, 2, 5) if multiple == 1 or decade * multiple <= quarter)
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    bar = AnchoredSizeBar(axes.transData, length, text, "lower left", pad=0.4, borderpad=0.6, sep=3)
    bar.size_bar.get_children()[0].set_linewidth(2.5)
    bar.patch.set(alpha=0.85, linewidth=0)
    axes.add_artist(bar)


def frame(axes: Axes, extents: Iterable[ArrayLike], margin: float) -> None:
    """Show all these points, in a frame no more than three times as long as it is wide."""
    points = np.concatenate([np.asarray(extent, dtype=float)[:, :2] for extent in extents])
    low, high = points.min(axis=0), points.max(axis=0)
    longest = float((high - low).max()) or 10.0
    size = np.maximum(high - low + 2 * margin * longest, longest / 3)
    (west, south), (east, north) = (low + high - size) / 2, (low + high + size) / 2
    axes.set(xlim=(west, east), ylim=(south, north))
    width, height = 6.4 * size / size.max()
    axes.get_figure().set_size_inches(max(width + 1.6, 7.5), height + 1.8)  # type: ignore[union-attr]


def draw_buildings(axes: Axes, scene: Scene) -> PathCollection:
    """Roofs lie under a map's cells, and walls over them."""
    outlines = [_outline(building) for building in scene.buildings]
    roofs = PathCollection(outlines, facecolor=BUILDING, edgecolor="none", zorder=1)
    axes.add_collection(roofs, autolim=False)
    edges = PathCollection(
        outlines, facecolor="none", edgecolor=OUTLINE, lw=0.6 if len(outlines) < 100 else 0.35, zorder=2
    )
    axes.add_collection(edges, autolim=False)
    if scene.walls:
        walls = LineCollection([wall.line for wall in scene.walls], color=style.INK, lw=1.8, label="wall")
        axes.add_collection(walls, autolim=False)
    return roofs


def _outline(building: Building) -> Path:
    rings = [_ring(building.footprint, clockwise=False)]
    rings += [_ring(hole, clockwise=True) for hole in building.holes]
    return Path.make_compound_path(*rings)


def _ring(corners: ArrayLike, clockwise: bool) -> Path:
    """Matplotlib leaves a hole open only if it winds against the ring around it."""
    points = np.asarray(corners, dtype=float)
    x, y = (points - points[0]).T
    if (x[:-1] @ y[1:] < y[:-1] @ x[1:]) != clockwise:
        points = points[::-1]
    return Path(np.vstack([points, points[0]]), closed=True)


def draw_transmitters(axes: Axes, transmitters: Sequence[Transmitter]) -> None:
    x, y, _ = np.array([transmitter.position for transmitter in transmitters]).T
    axes.plot(x, y, "^", ms=9, mfc=style.RED, mec="white", zorder=4, label="transmitter")
    for transmitter in transmitters:
        if transmitter.antenna not in ("isotropic", "dipole"):
            _draw_boresight(axes, transmitter)
    sites: dict[tuple[float, float], list[str]] = {}
    for transmitter in transmitters:
        sites.setdefault(transmitter.position[:2], []).append(transmitter.name)
    if len(sites) > _MOST_NAMES:
        return
    halo = [withStroke(linewidth=2.5, foreground="white")]
    west, east = axes.get_xlim()
    for place, names in sites.items():
        name = style.label(", ".join(names))
        # Near the east edge, a name on the right would run off the figure.
        offset, align = ((-8, -13), "right") if place[0] > east - (east - west) / 6 else ((8, -13), "left")
        text = axes.annotate(
            name, place, offset, textcoords="offset points", ha=align, path_effects=halo, zorder=3.8
        )
        text.set_in_layout(False)


def _draw_boresight(axes: Axes, transmitter: Transmitter) -> None:
    turn = np.radians(transmitter.azimuth)
    tip = 24 * np.sin(turn), 24 * np.cos(turn)
    arrow = {"arrowstyle": "<|-", "color": style.RED, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    axes.annotate(
        "", transmitter.position[:2], tip, textcoords="offset points", arrowprops=arrow, zorder=3.9
    ).set_in_layout(False)


def _draw_receivers(axes: Axes, receivers: Receivers, colour: str, label: str) -> None:
    x, y, _ = receivers.positions.T
    if receivers.grid is not None:
        west, south, east, north = grid_bounds(receivers)
        area = Rectangle((west, south), east - west, north - south, fill=False, zorder=3, label=label)
        area.set(edgecolor=colour, linestyle="--", linewidth=1.4)
        axes.add_patch(area)
    elif receivers.along is not None:
        axes.plot(x, y, "o-", color=colour, markevery=[0], ms=4, zorder=3, label=label)
    else:
        axes.plot(x, y, ".", color=colour, ms=2 if len(x) > 200 else 7, zorder=3, label=label)
