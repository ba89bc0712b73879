"""Views from above: the scene, a map of loss, and the rays to one receiver."""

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
from numpy.typing import ArrayLike, NDArray

from cornerwave.report import style
from cornerwave.results.links import Status
from cornerwave.results.paths import Paths
from cornerwave.scene import Building, Receivers, Scene, Transmitter

_BUILDING, _OUTLINE = "#d9d9d9", "#555555"
_COLOURS = (style.RED, style.BLUE, style.GREEN, style.ORANGE, style.PINK, style.SKY)
_MOST_NAMES = 12
_MAP_RANGE_DB = 100.0


def scene_plan(scene: Scene, name: str) -> Figure:
    """Everything in the scene, for checking by eye."""
    figure, axes = _plan(f"{style.label(name)}, {style.frequency_text(scene.frequency)}")
    buildings = _draw_buildings(axes, scene)
    if scene.buildings:
        heights = [building.height for building in scene.buildings]
        buildings.set(array=heights, cmap=ListedColormap(colormaps["Greys"](np.linspace(0.08, 0.5))))
        buildings.set_clim(0, max(heights))
        figure.colorbar(buildings, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label="Building height (m)")
    for number, (receivers, colour) in enumerate(zip(scene.receivers, cycle(_COLOURS[1:]))):
        # A label that starts with an underscore is left out of the legend, so none starts with a name.
        text = f"receivers: {style.label(receivers.name)} ({len(receivers.positions):,})"
        _draw_receivers(axes, receivers, colour, text if number < _MOST_NAMES else "")
    _draw_transmitters(axes, scene.transmitters)
    extents: list[ArrayLike] = [scene.positions, *([site.position] for site in scene.transmitters)]
    extents += [building.footprint for building in scene.buildings] + [wall.line for wall in scene.walls]
    _frame(axes, extents, margin=0.04)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def loss_map(
    scene: Scene,
    transmitter: Transmitter,
    receivers: Receivers,
    mean_loss_db: NDArray[np.float64],
    status: NDArray[np.uint8],
) -> Figure:
    """The local mean over a grid. Cells without a level show what lies under them."""
    assert receivers.grid is not None
    subject = f"{style.label(transmitter.name)} to {style.label(receivers.name)}"
    height, frequency = receivers.positions[0, 2], style.frequency_text(scene.frequency)
    figure, axes = _plan(f"Local mean loss: {subject}, {frequency}, {height:g} m high")
    _draw_buildings(axes, scene)
    west, south, east, north = _grid_bounds(receivers)
    reached = np.isfinite(mean_loss_db)
    if reached.any():
        # The streets set the scale: a few very weak cells, or the inside of buildings, would wash them out.
        outdoors = reached & (status != Status.INDOOR)
        levels = mean_loss_db[outdoors if outdoors.any() else reached]
        low = float(levels.min())
        high = float(np.clip(np.percentile(levels, 99), low + 1, low + _MAP_RANGE_DB))
        cells = np.ma.masked_invalid(mean_loss_db.reshape(receivers.grid.shape))
        image = axes.imshow(cells, "viridis_r", vmin=low, vmax=high, origin="lower", zorder=1.5)
        image.set(extent=(west, east, south, north), interpolation="nearest")
        beyond = "max" if cells.max() > high else "neither"
        bar = figure.colorbar(
            image, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label="Loss (dB)", extend=beyond
        )
        bar.ax.invert_yaxis()
    _draw_transmitters(axes, [transmitter])
    if scene.buildings:
        axes.fill([], [], fc=_BUILDING, ec=_OUTLINE, lw=0.6, label="building")
    if (status == Status.UNREACHED).any():
        axes.fill([], [], fc="white", ec=_OUTLINE, lw=0.6, label="unreached")
    _frame(axes, [[(west, south), (east, north)]], margin=0)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def ray_plan(paths: Paths, receiver_name: str) -> Figure:
    """The strongest rays of a scene that has one transmitter and one receiver."""
    scene = paths.scene
    (transmitter,), (position,) = scene.transmitters, scene.positions
    shown = strongest_in_plan(paths, len(_COLOURS))
    subject = f"{style.label(transmitter.name)} to {receiver_name}"
    figure, axes = _plan(f"Strongest rays: {subject} ({len(paths):,} in all)")
    _draw_buildings(axes, scene)
    lines = [paths.points[path] for path in shown]
    for rank, (path, line) in enumerate(zip(shown, lines, strict=True)):
        text = f"{paths.loss_db[path]:.1f} dB, {paths.delay[path] * 1e9:.1f} ns: "
        text += _described(paths.interactions[path])
        axes.plot(*line.T[:2], color=_COLOURS[rank], lw=1 if rank else 2, zorder=3 - rank / 100, label=text)
    _draw_transmitters(axes, [transmitter])
    where = f"receiver at ({position[0]:.10g}, {position[1]:.10g})"
    axes.plot(*position[:2], "o", mfc="white", mec=style.INK, mew=1.5, zorder=4, label=where)
    _frame(axes, [[transmitter.position, position], *lines], margin=0.12)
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


def _described(interactions: Sequence[str]) -> str:
    runs = [(kind.replace("_", " "), len(list(run))) for kind, run in groupby(interactions)]
    return ", ".join(kind if count == 1 else f"{count} {kind}s" for kind, count in runs) or "direct"


def _plan(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 8), layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="x, east (m)", ylabel="y, north (m)")
    figure.suptitle(style.title(title), fontsize=11)
    axes.locator_params(nbins=6)
    return figure, axes


def _frame(axes: Axes, extents: Iterable[ArrayLike], margin: float) -> None:
    """Show all these points, in a frame no more than three times as long as it is wide."""
    points = np.concatenate([np.asarray(extent, dtype=float)[:, :2] for extent in extents])
    low, high = points.min(axis=0), points.max(axis=0)
    longest = float((high - low).max()) or 10.0
    size = np.maximum(high - low + 2 * margin * longest, longest / 3)
    (west, south), (east, north) = (low + high - size) / 2, (low + high + size) / 2
    axes.set(xlim=(west, east), ylim=(south, north))
    width, height = 6.4 * size / size.max()
    axes.get_figure().set_size_inches(max(width + 1.6, 7.5), height + 1.8)  # type: ignore[union-attr]


def _draw_buildings(axes: Axes, scene: Scene) -> PathCollection:
    """Roofs lie under a map's cells, and walls over them."""
    outlines = [_outline(building) for building in scene.buildings]
    roofs = PathCollection(outlines, facecolor=_BUILDING, edgecolor="none", zorder=1)
    axes.add_collection(roofs, autolim=False)
    edges = PathCollection(outlines, facecolor="none", edgecolor=_OUTLINE, lw=0.6, zorder=2)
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


def _draw_transmitters(axes: Axes, transmitters: Sequence[Transmitter]) -> None:
    x, y, _ = np.array([transmitter.position for transmitter in transmitters]).T
    axes.plot(x, y, "^", ms=9, mfc=style.RED, mec="white", zorder=4, label="transmitter")
    if len(transmitters) > _MOST_NAMES:
        return
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for transmitter in transmitters:
        name, place = style.label(transmitter.name), transmitter.position[:2]
        text = axes.annotate(name, place, (7, 5), textcoords="offset points", path_effects=halo, zorder=5)
        text.set_in_layout(False)


def _draw_receivers(axes: Axes, receivers: Receivers, colour: str, label: str) -> None:
    x, y, _ = receivers.positions.T
    if receivers.grid is not None:
        west, south, east, north = _grid_bounds(receivers)
        area = Rectangle((west, south), east - west, north - south, fill=False, zorder=3, label=label)
        area.set(edgecolor=colour, linestyle="--", linewidth=1.4)
        axes.add_patch(area)
    elif receivers.along is not None:
        axes.plot(x, y, "o-", color=colour, markevery=[0], ms=4, zorder=3, label=label)
    else:
        axes.plot(x, y, ".", color=colour, ms=2 if len(x) > 200 else 7, zorder=3, label=label)


def _grid_bounds(receivers: Receivers) -> tuple[float, float, float, float]:
    """West, south, east and north edges of the cells."""
    assert receivers.grid is not None
    first, last, half = receivers.positions[0], receivers.positions[-1], receivers.grid.step / 2
    return first[0] - half, first[1] - half, last[0] + half, last[1] + half
