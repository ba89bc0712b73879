"""Maps of a grid: one transmitter's loss, and the strongest power of several."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cornerwave.report import plans, style
from cornerwave.results.links import Links, Status, grid_bounds
from cornerwave.scene import Receivers, Scene, Transmitter

_MAP_RANGE_DB = 100.0
_POWER = "Received power (dBm)"


def loss_map(
    scene: Scene, transmitter: Transmitter, receivers: Receivers, links: Links, rows: slice
) -> Figure:
    """The local mean, with a scale of loss and one of received power."""
    subject = f"Local mean: {style.label(transmitter.name)} to {style.label(receivers.name)}"
    figure, bar = _map(subject, scene, [transmitter], receivers, links.mean_loss_db[rows], links.status[rows])
    if bar:
        bar.set_label("Loss (dB)")
        _add_scale(bar, transmitter.power_dbm)
    return figure


def coverage_map(scene: Scene, receivers: Receivers, every_link: Sequence[Links], rows: slice) -> Figure:
    """In each cell, the local mean power of whichever transmitter is strongest there."""
    strongest = np.full(receivers.count, -np.inf)
    for transmitter, links in zip(scene.transmitters, every_link, strict=True):
        np.maximum(strongest, transmitter.power_dbm - links.mean_loss_db[rows], out=strongest)
    subject = f"Strongest of {len(every_link)} transmitters: {style.label(receivers.name)}"
    figure, bar = _map(subject, scene, scene.transmitters, receivers, -strongest, every_link[0].status[rows])
    if bar:
        bar.set_ticks([])
        _add_scale(bar, 0.0, "right")
    return figure


def _add_scale(bar: Colorbar, power_dbm: float, side: str = "left") -> None:
    def complement(level: NDArray[np.float64]) -> NDArray[np.float64]:
        return power_dbm - level

    bar.ax.secondary_yaxis(side, functions=(complement, complement)).set_ylabel(_POWER)  # type: ignore[arg-type]


def _map(
    subject: str,
    scene: Scene,
    transmitters: Sequence[Transmitter],
    receivers: Receivers,
    weakness_db: NDArray[np.float64],
    status: NDArray[np.uint8],
) -> tuple[Figure, Colorbar | None]:
    """Cells without a level show what lies under them."""
    assert receivers.grid is not None
    band = style.frequency_text(*map(scene.frequency_of, transmitters))
    figure, axes = plans.new_plan(f"{subject}, {band}, {receivers.height:g} m high", scene)
    plans.draw_buildings(axes, scene)
    west, south, east, north = grid_bounds(receivers)
    reached, outdoors = np.isfinite(weakness_db), status != Status.INDOOR
    bar = None
    if reached.any():
        # The streets set the scale: a few very weak cells, or the inside of buildings, would wash them out.
        levels = weakness_db[reached & outdoors if (reached & outdoors).any() else reached]
        low = float(levels.min())
        high = float(np.clip(np.percentile(levels, 99), low + 1, low + _MAP_RANGE_DB))
        cells = np.ma.masked_invalid(weakness_db.reshape(receivers.grid.shape))
        image = axes.imshow(cells, "viridis_r", vmin=low, vmax=high, origin="lower", zorder=1.5)
        image.set(extent=(west, east, south, north), interpolation="nearest")
        place = axes.inset_axes((1.14 if len(transmitters) == 1 else 1.03, 0, 0.03, 1))
        bar = figure.colorbar(image, cax=place, extend="max" if cells.max() > high else "neither")
        bar.ax.invert_yaxis()
    # Half of an indoor cell may lie outside its building, and left white it would look like a hole.
    indoors = np.ma.masked_array(status, outdoors).reshape(receivers.grid.shape)
    backdrop = axes.imshow(indoors, ListedColormap([plans.BUILDING]), origin="lower", zorder=0.5)
    backdrop.set(extent=(west, east, south, north), interpolation="nearest")
    plans.draw_transmitters(axes, transmitters)
    if scene.buildings:
        axes.fill([], [], fc=plans.BUILDING, ec=plans.OUTLINE, lw=0.6, label="building")
    if (outdoors & ~reached).any():
        axes.fill([], [], fc="white", ec=plans.OUTLINE, lw=0.6, label="unreached")
    plans.frame(axes, [[(west, south), (east, north)]], margin=0)
    plans.draw_scale(axes)
    figure.set_figwidth(figure.get_figwidth() + 0.8)
    figure.legend(loc="outside lower center", ncols=4)
    return figure, bar
