"""Figures of how an answer moved: a map for a grid, and curves for a route or a list of points."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cornerwave.report import plans, style
from cornerwave.results.file_names import distinct_names, file_safe
from cornerwave.scene import Scene
from cornerwave.studies.difference import Difference, SectionChange
from cornerwave.studies.snapshot import grid_shape

MOST_FIGURES = 20
_MOST_MARKS = 20_000
_NAMES = {
    "mean_loss_db": ("local mean loss", style.INK),
    "loss_db": ("coherent loss", style.SKY),
    "cross_loss_db": ("cross-polar loss", style.PINK),
    "power_dbm": ("received power", style.GREEN),
    "least_loss_db": ("least loss in the block", style.BLUE),
    "most_loss_db": ("most loss in the block", style.ORANGE),
}


def difference_figures(
    difference: Difference, tolerance_db: float, scene: Scene | None
) -> list[tuple[str, Callable[[], Figure]]]:
    """File names, each with the function that draws it, for the sections that moved most."""
    drawings: list[tuple[str, Callable[[], Figure]]] = []
    for change in sorted(difference.sections, key=lambda change: -change.worst_db.max(initial=0)):
        if (change.worst_db > tolerance_db).any():
            draw = _map if grid_shape(change.after.positions) else _curves
            drawings.append((file_safe("diff", *change.pair), partial(draw, change, tolerance_db, scene)))
        if len(change.removed) or len(change.added):
            drawings.append((file_safe("receivers", *change.pair), partial(_receivers, change, scene)))
    del drawings[MOST_FIGURES:]
    names = distinct_names((stem for stem, _ in drawings), ".png")
    return list(zip(names, (draw for _, draw in drawings), strict=True))


def _subject(change: SectionChange) -> str:
    blocks = ", in blocks" if change.after.in_blocks else ""
    return " to ".join(map(style.label, change.pair)) + blocks


def _plan(title: str, scene: Scene | None) -> tuple[Figure, Axes]:
    if scene is None:
        figure = Figure(figsize=(8, 8), layout="compressed")
        figure.suptitle(style.title(title), fontsize=11)
        return figure, figure.add_subplot(aspect="equal", xlabel="x, east (m)", ylabel="y, north (m)")
    figure, axes = plans.new_plan(title, scene)
    plans.draw_buildings(axes, scene)
    plans.draw_transmitters(axes, scene.transmitters)
    return figure, axes


def _map(change: SectionChange, tolerance_db: float, scene: Scene | None) -> Figure:
    """The local mean if it moved, else the first column that did."""
    moved = (name for name, values in change.changes_db.items() if (np.abs(values) > tolerance_db).any())
    name = next(moved, "mean_loss_db")
    figure, axes = _plan(f"Change in {_NAMES[name][0]}: {_subject(change)}", scene)
    positions = change.after.positions
    shape = grid_shape(positions)
    assert shape is not None
    x, y = positions[:, :2].T.reshape(2, *shape)
    shown = np.isfinite(change.changes_db[name]) & (change.after.reached > 0)
    cells = np.ma.masked_array(change.changes_db[name], ~shown)
    sizes = np.abs(cells.compressed())
    sizes = sizes[sizes > tolerance_db]
    limit = float(np.percentile(sizes, 98)) if len(sizes) else max(tolerance_db, 0.01)
    mesh = axes.pcolormesh(x[0], y[:, 0], cells.reshape(shape), cmap="RdBu_r", vmin=-limit, vmax=limit)
    mesh.set_zorder(1.5)
    place = axes.inset_axes((1.03, 0, 0.03, 1))
    figure.colorbar(mesh, cax=place, extend="both", label="After less before (dB)")
    _mark_reach(axes, change, positions[:, 0], positions[:, 1])
    plans.frame(axes, [np.asarray(mesh.get_coordinates()).reshape(-1, 2)], margin=0)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def _curves(change: SectionChange, tolerance_db: float, _: Scene | None) -> Figure:
    figure = Figure(figsize=(9, 6.5))
    levels, changes = figure.subplots(2, sharex=True)
    index = change.after.columns["index"]
    marker = "." if len(index) < 100 else ""
    for side, colour, label in ((change.before, style.ORANGE, "before"), (change.after, style.BLUE, "after")):
        levels.plot(index, side.columns["mean_loss_db"], color=colour, marker=marker, lw=1.2, label=label)
    levels.set(title=style.title(_subject(change)), ylabel="Local mean loss (dB)")
    levels.invert_yaxis()
    if tolerance_db:
        changes.axhspan(-tolerance_db, tolerance_db, color="#d8d8d8", label="tolerance")
    for name, values in reversed(change.changes_db.items()):
        label, colour = _NAMES[name]
        changes.plot(index, values, color=colour, marker=marker, lw=1, label=label)
    _mark_reach(changes, change, index, np.zeros(len(index)))
    changes.set(xlabel="Receiver index", ylabel="After less before (dB)")
    for axes in (levels, changes):
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _mark_reach(axes: Axes, change: SectionChange, x: np.ndarray, y: np.ndarray) -> None:
    for sign, marker, colour, label in ((-1, "x", style.RED, "lost"), (1, "+", style.GREEN, "gained")):
        rows = _thinned(np.flatnonzero(change.reach_change * sign > 0))
        if len(rows):
            axes.plot(x[rows], y[rows], marker, color=colour, ms=5, zorder=3, label=f"signal {label}")


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _MOST_MARKS + 1]


def _receivers(change: SectionChange, scene: Scene | None) -> Figure:
    figure, axes = _plan(f"Changed receivers: {_subject(change)}", scene)
    groups = (
        (change.after, ".", plans.OUTLINE, "in both"),
        (change.removed, "x", style.RED, "before only"),
        (change.added, "+", style.GREEN, "after only"),
    )
    for section, marker, colour, label in groups:
        axes.plot(*_thinned(section.positions)[:, :2].T, marker, color=colour, ms=5, zorder=3, label=label)
    plans.frame(axes, [section.positions for section, *_ in groups], margin=0.08)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
