"""A network's maps and distributions."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from cornerwave.report import plans, style
from cornerwave.results.file_names import distinct_names, file_safe
from cornerwave.results.links import ReceiverNumbering, grid_bounds
from cornerwave.scene import Transmitter
from cornerwave.studies.network import NO_SERVER, Network, has_area, percentiles_of, share_of
from cornerwave.studies.percentages import percent

_MOST_GRIDS = 10
_MOST_OVERLAP = 4
_MOST_NAMED_SERVERS = 12
_SINR_RANGE_DB = (-10, 40)
# The strong colours first, and none of the greys, which are the buildings'.
_SERVER_COLOURS = [
    colormaps["tab20"](number) for number in (*range(0, 20, 2), *range(1, 20, 2)) if number not in (14, 15)
]


def network_figures(network: Network) -> list[tuple[str, Callable[[], Figure]]]:
    """File names, each with the function that draws it."""
    kinds = {"covered": covered_map, "server": server_map, "sinr": sinr_map, "overlap": overlap_map}
    grids = [(number, each.name) for number, each in enumerate(network.scene.receivers) if each.grid]
    drawings: list[tuple[str, Callable[[], Figure]]] = [
        (file_safe("network", kind, name), partial(draw, network, number))
        for number, name in grids[:_MOST_GRIDS]
        for kind, draw in kinds.items()
    ]
    if network.area.any():
        drawings.append(("network-distributions", partial(distributions, network)))
    names = distinct_names((stem for stem, _ in drawings), ".png")
    return list(zip(names, (draw for _, draw in drawings), strict=True))


def covered_map(network: Network, grid: int) -> Figure:
    settings = network.settings
    subject = f"Covered at {settings.threshold_dbm:g} dBm, {percent(network.coverage)} in all"
    margin = np.maximum(network.reliable_dbm - settings.threshold_dbm, -100)
    figure, axes, image = _map(network, grid, subject, margin, network.indoor & (network.server == NO_SERVER))
    colours = ListedColormap([style.RED, style.ORANGE, *colormaps["Blues"](np.linspace(0.25, 0.9, 4))])
    image.set(cmap=colours, norm=BoundaryNorm([-10, 0, 10, 20, 30], colours.N, extend="both"))
    _colour_bar(figure, axes, image, "Margin over the threshold, after fading (dB)")
    return _finished(figure)


def server_map(network: Network, grid: int) -> Figure:
    count = len(_SERVER_COLOURS)
    figure, axes, image = _map(network, grid, "Best server", network.server % count, ~network.covered)
    image.set(cmap=ListedColormap(_SERVER_COLOURS), clim=(-0.5, count - 0.5))
    transmitters = network.scene.transmitters
    for number, transmitter in enumerate(transmitters if len(transmitters) <= _MOST_NAMED_SERVERS else ()):
        # A label that starts with an underscore is left out of the legend.
        axes.fill([], [], fc=_SERVER_COLOURS[number], label=f" {style.label(transmitter.name)}")
    axes.fill([], [], fc="white", ec=plans.OUTLINE, lw=0.6, label="not covered")
    return _finished(figure)


def sinr_map(network: Network, grid: int) -> Figure:
    figure, axes, image = _map(network, grid, "SINR", network.sinr_db, network.server == NO_SERVER)
    image.set(cmap="viridis", clim=_SINR_RANGE_DB)
    _colour_bar(figure, axes, image, "SINR (dB)", extend="both")
    return _finished(figure)


def overlap_map(network: Network, grid: int) -> Figure:
    subject = f"Transmitters within {network.settings.overlap_margin_db:g} dB of the best"
    counts = np.minimum(network.overlap, _MOST_OVERLAP)
    figure, axes, image = _map(network, grid, subject, counts, ~network.covered)
    colours = (style.SKY, style.GREEN, style.ORANGE, style.RED)
    image.set(cmap=ListedColormap(colours), clim=(0.5, _MOST_OVERLAP + 0.5))
    for count, colour in enumerate(colours, start=1):
        axes.fill([], [], fc=colour, label=f"{count}{' or more' * (count == _MOST_OVERLAP)}")
    axes.fill([], [], fc="white", ec=plans.OUTLINE, lw=0.6, label="not covered")
    return _finished(figure)


def choice_map(network: Network, candidates: Sequence[Transmitter]) -> Figure:
    """The sites of a plan among its candidates, and what they leave uncovered."""
    scene = network.scene
    figure, axes = plans.new_plan(f"Planned sites: {percent(network.coverage)} covered", scene)
    plans.draw_buildings(axes, scene)
    places, counted = np.array([each.position for each in candidates]), network.area > 0
    holes = scene.positions[counted & ~network.covered]
    size = float(np.clip(250 / np.sqrt(len(scene.positions)), 0.5, 4))
    axes.plot(*holes.T[:2], "s", ms=size, mew=0, color=style.ORANGE, zorder=1.6, label="not covered")
    axes.plot(*places.T[:2], "o", ms=5, mfc="white", mec=style.BLUE, zorder=3, label="candidate")
    plans.draw_transmitters(axes, scene.transmitters)
    plans.frame(
        axes, [places, scene.positions[counted], [each.position for each in scene.transmitters]], 0.03
    )
    return _finished(figure)


def distributions(network: Network) -> Figure:
    figure = Figure(figsize=(11, 4))
    level, sinr, overlap = figure.subplots(1, 3, sharey=True, width_ratios=(3, 3, 2))
    settings, percents = network.settings, np.linspace(0, 100, 501)

    def exceeded(axes: Axes, values: NDArray[np.float64], colour: str, label: str = "") -> None:
        levels = percentiles_of(values, network.area, percents)
        axes.plot(
            np.where(np.isfinite(levels), levels, np.nan), 1 - percents / 100, color=colour, label=label
        )

    exceeded(level, network.power_dbm, style.BLUE, "local mean")
    exceeded(level, network.reliable_dbm, style.ORANGE, "after fading and margin")
    level.axvline(
        settings.threshold_dbm, color=style.INK, ls=":", label=f"{percent(network.coverage)} covered"
    )
    whole = "outdoor area" if has_area(network.scene) else "outdoor receivers"
    level.set(title="Level exceeded", xlabel="Received power (dBm)", ylabel=f"Share of the {whole}")
    level.set_xlim(left=max(level.get_xlim()[0], settings.threshold_dbm - 60))
    level.yaxis.set_major_formatter(PercentFormatter(1))
    level.legend(loc="lower left")
    exceeded(sinr, network.sinr_db, style.BLUE)
    sinr.set(title="SINR exceeded", xlabel="SINR (dB)", ylim=(0, 1.02))
    if np.isfinite(network.sinr_db).any() and sinr.get_xlim()[1] > -30:
        sinr.set_xlim(left=max(sinr.get_xlim()[0], -40))
    counts = np.minimum(network.overlap, _MOST_OVERLAP) * network.covered
    shares = [share_of(counts == count, network.area) for count in range(1, _MOST_OVERLAP + 1)]
    overlap.bar([*map(str, range(1, _MOST_OVERLAP)), f"{_MOST_OVERLAP}+"], shares, color=style.BLUE, zorder=2)
    overlap.set(
        title="Overlap where covered", xlabel=f"Transmitters within {settings.overlap_margin_db:g} dB"
    )
    for axes in figure.axes:
        axes.grid()
    return figure


def _map(
    network: Network, grid: int, subject: str, values: NDArray[np.number], hidden: NDArray[np.bool_]
) -> tuple[Figure, Axes, AxesImage]:
    scene, receivers = network.scene, network.scene.receivers[grid]
    assert receivers.grid is not None
    rows, shape = ReceiverNumbering(scene).span(grid), receivers.grid.shape
    band = style.frequency_text(*scene.frequencies)
    figure, axes = plans.new_plan(f"{subject}: {style.label(receivers.name)}, {band}", scene)
    plans.draw_buildings(axes, scene)
    west, south, east, north = grid_bounds(receivers)

    def layer(cells: NDArray[np.number], mask: NDArray[np.bool_], zorder: float) -> AxesImage:
        image = axes.imshow(np.ma.masked_array(cells[rows], mask[rows]).reshape(shape), origin="lower")
        image.set(extent=(west, east, south, north), interpolation="nearest", zorder=zorder)
        return image

    # Half of an indoor cell may lie outside its building, and left white it would look like a hole.
    layer(network.overlap, ~network.indoor, 0.5).set_cmap(ListedColormap([plans.BUILDING]))
    image = layer(values, hidden, 1.5)
    plans.draw_transmitters(axes, scene.transmitters)
    plans.frame(axes, [[(west, south), (east, north)]], margin=0)
    return figure, axes, image


def _colour_bar(figure: Figure, axes: Axes, image: AxesImage, label: str, extend: str | None = None) -> None:
    figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=label, extend=extend)


def _finished(figure: Figure) -> Figure:
    figure.legend(loc="outside lower center", ncols=6)
    return figure
