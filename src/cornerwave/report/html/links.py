"""The chosen receivers: their rays for the map, their delay profiles, and their part of the page."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cornerwave.report import plans, style
from cornerwave.report.html import markup
from cornerwave.report.html.arrays import Json, frame_of, packed_floats, packed_points
from cornerwave.report.html.layers import PALETTE
from cornerwave.report.html.markup import Markup, number, tag
from cornerwave.report.html.samples import ShownSet
from cornerwave.results.channel import Channel, trace_channel
from cornerwave.results.choice import receiver_label
from cornerwave.results.engines import engine_of
from cornerwave.results.paths import Paths, trace
from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import NO_SERVER, Network

MOST_LINKS = 50
_DEFAULT_LINKS = 6
_RAY_COLOURS = (style.RED, *PALETTE[:5], *PALETTE[7:9])
_MOST_SCATTERERS = 200
_MOST_BINS = 600
_BIN_NS = (10, 20, 50, 100, 200, 500)
_PROFILE_RANGE_DB = 50
_RAY_COLUMNS = ("Strongest rays", "Level (dBm)", "Delay (ns)", "Arrives from")


def default_receivers(network: Network, shown: Sequence[ShownSet]) -> dict[int, str]:
    """Receivers' numbers, each with the reason for choosing it."""
    if len(network.server) <= _DEFAULT_LINKS:
        return dict.fromkeys(range(len(network.server)), "")
    chosen: dict[int, str] = {}
    for percent, reason in ((50, "a typical level"), (5, "a weak level")):
        for span in (each.network.span for each in shown):
            reached = network.server[span] != NO_SERVER
            outdoors = reached & ~network.indoor[span]
            rows = span.start + np.flatnonzero(outdoors if outdoors.any() else reached)
            if len(rows) and len(chosen) < _DEFAULT_LINKS:
                order = np.argsort(network.power_dbm[rows], kind="stable")
                chosen.setdefault(int(rows[order[len(rows) * percent // 100]]), reason)
    return chosen


@dataclass(frozen=True)
class Link:
    """From its best server to one receiver. `rays` are the numbers of the paths that are drawn."""

    name: str
    reason: str
    channel: Channel
    paths: Paths
    rays: list[int]
    scatterers: FloatArray

    @classmethod
    def traced(cls, network: Network, receiver: int, reason: str, threads: int | None) -> Self:
        scene = network.scene
        server = scene.transmitters[max(network.server[receiver], 0)]
        channel = trace_channel(scene, receiver, server.name, threads=threads)
        paths = trace(channel.scene, threads)
        scatterers = np.zeros((0, 3))
        if channel.diffuse.any():
            diffuse = engine_of(channel.scene).find_diffuse(channel.scene, threads, None)
            scatterers = diffuse.points[np.argsort(-np.abs(diffuse.co), kind="stable")[:_MOST_SCATTERERS]]
        name = "{}:{}".format(*receiver_label(scene, receiver))
        return cls(
            name, reason, channel, paths, plans.strongest_in_plan(paths, len(_RAY_COLOURS)), scatterers
        )

    @property
    def is_reached(self) -> bool:
        return math.isfinite(self.channel.statistics["mean_loss_db"])

    @property
    def _power_dbm(self) -> float:
        return self.channel.scene.transmitters[0].power_dbm

    def content(self) -> Json:
        scene, lines = self.channel.scene, [self.paths.points[path] for path in self.rays]
        x, y, _ = scene.positions[0].tolist()
        ends = [scene.transmitters[0].position, scene.positions[0]]
        return {
            "name": self.name,
            "x": x,
            "y": y,
            "frame": frame_of(np.concatenate([ends, self.scatterers, *lines]), 0.12),
            "rays": [packed_points(line) | {"colour": _RAY_COLOURS[rank]} for rank, line in enumerate(lines)],
            "scatterers": packed_points(self.scatterers),
            "profile": self._profile() if self.is_reached else None,
        }

    def _profile(self) -> Json:
        table = self.channel.delay_profile(1e9 / (bin_ns := self._bin_ns()))
        top = self._power_dbm - table["mean_loss_db"].min() + 4
        floor = top - _PROFILE_RANGE_DB
        seen = np.flatnonzero(self._power_dbm - table["mean_loss_db"] > floor)
        table = table.iloc[seen[0] : seen[-1] + 1]
        rays, diffuse = (self._power_dbm - table[f"{part}_loss_db"] for part in ("rays", "scattered"))
        return {
            "bin": bin_ns,
            "top": round(top, 1),
            "floor": round(floor, 1),
            "delay": packed_floats(table["delay_ns"]),
            "rays": packed_floats(rays.where(rays > floor), 1),
            "diffuse": packed_floats(diffuse, 1),
        }

    def _bin_ns(self) -> int:
        """As `channel` has it by default, unless that makes too many."""
        least = max(np.ptp(self.channel.delay) * 1e9 / _MOST_BINS, 1e10 / self.channel.scene.frequency)
        return next((width for width in _BIN_NS if width >= least), math.ceil(least))

    def article(self, place: int) -> Markup:
        """`place` is its number among the page's links."""
        x, y, z = self.channel.scene.positions[0]
        title = f"{place + 1}. {self.name} at ({x:.1f}, {y:.1f}), {z:g} m high"
        heading = tag(
            "div",
            tag("h3", f"{title}: {self.reason}" if self.reason else title),
            tag("button", "Show on the map", type="button", data_link=str(place)),
            class_="heading",
        )
        if not self.is_reached:
            return tag("article", heading, markup.remark("No power reaches this receiver."))
        chart = tag("div", id=f"profile-{place}", class_="chart")
        rays = markup.table(_RAY_COLUMNS, self._ray_rows()) if self.rays else ""
        return tag("article", heading, markup.remark(self._account()), tag("div", chart, rays, class_="pair"))

    def _account(self) -> str:
        found, diffuse = self.channel.statistics, int(self.channel.diffuse.sum())
        waves = f"Rays: {len(self.paths):,}." + (f" Diffuse waves: {diffuse:,}." if diffuse else "")
        k_factor = f", K-factor {found['k_factor_db']:.1f} dB" if math.isfinite(found["k_factor_db"]) else ""
        return (
            f"Served by {self.channel.scene.transmitters[0].name} at {found['power_dbm']:.1f} dBm, with a "
            f"loss of {found['mean_loss_db']:.1f} dB. Mean delay {found['mean_delay_ns']:,.0f} ns, "
            f"rms spread {found['delay_spread_ns']:,.0f} ns{k_factor}. {waves}"
        )

    def _ray_rows(self) -> Iterator[list[str]]:
        paths = self.paths
        for path, colour in zip(self.rays, _RAY_COLOURS, strict=False):
            yield [
                markup.joined([markup.swatch(colour), plans.described(paths.interactions[path])]),
                number(self._power_dbm - paths.loss_db[path]),
                number(paths.delay[path] * 1e9),
                number(round(paths.arrival_azimuth[path]) % 360, 0, "°"),
            ]
