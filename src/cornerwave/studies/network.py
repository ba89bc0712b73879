"""A scene's transmitters as one network: who serves each place, how well, and how much is covered."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cornerwave.results.links import Links, ReceiverNumbering, Status, grid_bounds
from cornerwave.results.result import Result, links_of
from cornerwave.results.rice import fading_db
from cornerwave.scene import NetworkSettings, Scene, Transmitter
from cornerwave.scene.values import FloatArray

if TYPE_CHECKING:
    import pandas

Flags = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]

NO_SERVER = -1
SUMMARY_PERCENTILES = (5, 50, 95)


def settings_of(scene: Scene) -> NetworkSettings:
    return scene.network or NetworkSettings()


def fade_db(k_factor_db: NDArray[np.floating], settings: NetworkSettings) -> FloatArray:
    """From the local mean to the level that holds with the reliability asked, shadowing margin included."""
    if settings.fading == "none":
        return np.full(k_factor_db.shape, -settings.shadowing_margin_db)
    k_db = k_factor_db.astype(float) if settings.fading == "rice" else np.full(k_factor_db.shape, -np.inf)
    return np.asarray(fading_db(k_db, (100 * (1 - settings.reliability),))[0] - settings.shadowing_margin_db)


def reliable_dbm(transmitter: Transmitter, links: Links, settings: NetworkSettings) -> FloatArray:
    return transmitter.power_dbm - links.mean_loss_db + fade_db(links.k_factor_db, settings)


def shared_band(first: ArrayLike, second: ArrayLike, bandwidth: float) -> FloatArray:
    """The share of a flat spectrum about one frequency that falls in the band about another."""
    return np.asarray(np.maximum(1 - np.abs(np.subtract(first, second)) / bandwidth, 0))


def areas_of(scene: Scene, indoor: Flags) -> FloatArray:
    """What each receiver counts for: a grid cell's outdoor square metres or, without a grid, 1 outdoors."""
    counts = ~indoor
    if scene.terrain:
        counts &= scene.terrain.contains(*scene.positions[:, :2].T)
    grids = sorted((each.grid.step, number) for number, each in enumerate(scene.receivers) if each.grid)
    if not grids:
        return counts.astype(float)
    areas, numbering = np.zeros(len(indoor)), ReceiverNumbering(scene)
    for rank, (step, number) in enumerate(grids):
        receivers = scene.receivers[number]
        own, plan = np.full(receivers.count, step**2), receivers.positions[:, :2]
        # Ground that a finer grid also maps, at the same height, must not count twice.
        for finer in (scene.receivers[other] for _, other in grids[:rank]):
            if finer.height == receivers.height:
                low, high = np.reshape(grid_bounds(finer), (2, 2))
                common = np.minimum(plan + step / 2, high) - np.maximum(plan - step / 2, low)
                own -= np.maximum(common, 0).prod(axis=1)
        areas[numbering.span(number)] = np.where(own > 1e-6 * step**2, own, 0)
    return areas * counts


def share_of(flags: Flags, areas: FloatArray) -> float:
    return float(areas[flags].sum() / areas.sum()) if areas.any() else 0.0


def percentiles_of(values: FloatArray, areas: FloatArray, percents: ArrayLike) -> FloatArray:
    """The values below which those percentages of the area lie; minus infinity if there is no area."""
    if not areas.any():
        return np.full(np.shape(percents), -np.inf)
    counted = areas > 0
    return np.asarray(
        np.percentile(
            values[counted], np.asarray(percents, float), weights=areas[counted], method="inverted_cdf"
        )
    )


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `network` returns. The arrays have an entry for each receiver, counted across the sets."""

    scene: Scene
    server: NDArray[np.intp]  # the transmitter of the strongest local mean, or -1
    power_dbm: FloatArray  # that local mean
    reliable_dbm: FloatArray  # the best level that any transmitter gives with the reliability asked
    sinr_db: FloatArray
    overlap: NDArray[np.intp]  # transmitters within the margin of the server, itself included
    indoor: Flags
    area: FloatArray  # see `areas_of`
    _alone: FloatArray  # the share that each transmitter covers by itself
    _only: FloatArray  # and the share that no other covers

    @property
    def settings(self) -> NetworkSettings:
        return settings_of(self.scene)

    @cached_property
    def covered(self) -> Flags:
        return self.reliable_dbm >= self.settings.threshold_dbm

    @property
    def coverage(self) -> float:
        """The covered share of the outdoor area, from 0 to 1."""
        return share_of(self.covered, self.area)

    @cached_property
    def table(self) -> "pandas.DataFrame":
        """network.csv as a DataFrame, unrounded: a row for each receiver."""
        return _frame(self.scene, receiver_columns(self, slice(None)))

    @cached_property
    def sites(self) -> "pandas.DataFrame":
        """sites.csv as a DataFrame, unrounded: a row for each transmitter."""
        return _frame(self.scene, site_columns(self))

    def __repr__(self) -> str:
        return f"<Network of {len(self.scene.transmitters)}: {self.coverage:.1%} covered>"


def network(result: Result) -> Network:
    """Best server, SINR, overlap and coverage, by the scene's [network] table or its defaults."""
    if not isinstance(result, Result):
        raise TypeError(f"expected what simulate(scene) returns, not a {type(result).__name__}")
    scene, settings = result.scene, settings_of(result.scene)
    cells = list(zip(scene.transmitters, links_of(result), strict=True))
    indoor = cells[0][1].status == Status.INDOOR
    areas = areas_of(scene, indoor)

    # A transmitter at a time, so that nothing here has the size of transmitters times receivers.
    server, sole = np.full((2, len(areas)), NO_SERVER)
    best, reliable = np.full((2, len(areas)), -np.inf)
    alone = np.zeros(len(cells))
    for number, (transmitter, links) in enumerate(cells):
        level, faded = transmitter.power_dbm - links.mean_loss_db, reliable_dbm(transmitter, links, settings)
        server[level > best] = number
        covers = faded >= settings.threshold_dbm
        sole[covers] = np.where(reliable[covers] >= settings.threshold_dbm, NO_SERVER, number)
        alone[number] = share_of(covers, areas)
        best, reliable = np.maximum(best, level), np.maximum(reliable, faded)
    sinr_db, overlap = _contention(result, server, best)
    only = _shares_by_transmitter(sole, areas, len(cells))
    return Network(scene, server, best, reliable, sinr_db, overlap, indoor, areas, alone, only)


def _contention(
    result: Result, server: NDArray[np.intp], best_dbm: FloatArray
) -> tuple[FloatArray, NDArray[np.intp]]:
    settings, frequencies = settings_of(result.scene), np.array(result.scene.frequencies)
    unwanted, overlap = np.full(len(server), 10 ** (settings.noise_dbm / 10)), np.zeros(len(server), np.intp)
    for number, (transmitter, links) in enumerate(
        zip(result.scene.transmitters, links_of(result), strict=True)
    ):
        level = transmitter.power_dbm - links.mean_loss_db
        shares = shared_band(frequencies, frequencies[number], settings.bandwidth)
        shares[number] = 0
        unwanted += shares[server] * 10 ** (level / 10)
        overlap += np.isfinite(level) & (level >= best_dbm - settings.overlap_margin_db)
    return best_dbm - 10 * np.log10(unwanted), overlap


def _shares_by_transmitter(owner: NDArray[np.intp], areas: FloatArray, count: int) -> FloatArray:
    return np.asarray(np.bincount(owner + 1, areas, count + 1)[1:] / (areas.sum() or 1))


def receiver_columns(network: Network, span: slice) -> Columns:
    """Text columns hold indices into `labels_of`."""
    scene = network.scene
    set_numbers, indices = ReceiverNumbering(scene).locate(np.arange(*span.indices(len(network.server))))
    return {
        "receivers": set_numbers,
        "index": indices,
        **dict(zip("xyz", scene.positions[span].T, strict=True)),
        "indoor": network.indoor[span].astype(np.intp),
        "server": network.server[span],
        "power_dbm": network.power_dbm[span],
        "reliable_dbm": network.reliable_dbm[span],
        "sinr_db": network.sinr_db[span],
        "overlap": network.overlap[span],
        "covered": network.covered[span].astype(np.intp),
        **_degrees(scene, scene.positions[span]),
    }


def site_columns(network: Network) -> Columns:
    scene, count = network.scene, len(network.scene.transmitters)
    positions = np.array([each.position for each in scene.transmitters])
    server = np.where(network.covered, network.server, NO_SERVER)
    order = np.argsort(server, kind="stable")
    served = np.split(order, np.searchsorted(server[order], np.arange(count)))[1:]

    def percentile(values: FloatArray, percent: int) -> FloatArray:
        return np.array([percentiles_of(values[own], network.area[own], percent) for own in served])

    def setting(key: str) -> FloatArray:
        return np.array([getattr(each, key) for each in scene.transmitters])

    return {
        "transmitter": np.arange(count),
        **dict(zip("xyz", positions.T, strict=True)),
        "frequency": np.array(scene.frequencies),
        **{key: setting(key) for key in ("power_dbm", "azimuth", "downtilt")},
        "served_share": _shares_by_transmitter(server, network.area, count),
        "covered_share": network._alone,
        "sole_share": network._only,
        "overlap_share": _shares_by_transmitter(server, network.area * (network.overlap > 1), count)
        * share_of(network.overlap > 1, network.area),
        "median_power_dbm": percentile(network.power_dbm, 50),
        "median_sinr_db": percentile(network.sinr_db, 50),
        "p05_sinr_db": percentile(network.sinr_db, 5),
        **_degrees(scene, positions),
    }


def labels_of(scene: Scene) -> dict[str, list[str]]:
    names = [transmitter.name for transmitter in scene.transmitters]
    return {
        "receivers": [receivers.name for receivers in scene.receivers],
        "transmitter": names,
        "server": [*names, ""],  # NO_SERVER finds the last
    }


def summary_of(network: Network) -> dict[str, Any]:
    """For a record. JSON has no infinity, so a percentile that falls where nothing arrives is None."""
    summary: dict[str, Any] = {
        "settings": network.settings.model_dump(),
        "noise_dbm": network.settings.noise_dbm,
        "outdoor_area": float(network.area.sum()) if has_area(network.scene) else None,
        "coverage": network.coverage,
        "overlap_share": share_of(network.covered & (network.overlap > 1), network.area),
    }
    for name in ("power_dbm", "sinr_db"):
        found = percentiles_of(getattr(network, name), network.area, SUMMARY_PERCENTILES)
        summary[name] = {
            f"p{percent:02}": float(value) if np.isfinite(value) else None
            for percent, value in zip(SUMMARY_PERCENTILES, found, strict=True)
        }
    return summary


def has_area(scene: Scene) -> bool:
    return any(receivers.grid for receivers in scene.receivers)


def _degrees(scene: Scene, positions: FloatArray) -> Columns:
    if scene.projection is None:
        return {}
    latitude, longitude = scene.projection.to_geographic(positions[:, 0], positions[:, 1])
    return {"latitude": latitude, "longitude": longitude}


def _frame(scene: Scene, columns: Columns) -> "pandas.DataFrame":
    import pandas

    names = {key: np.array(labels, dtype=object) for key, labels in labels_of(scene).items()}
    return pandas.DataFrame(
        {key: names[key][each] if key in names else each for key, each in columns.items()}
    )
