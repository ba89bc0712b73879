"""The map's layers: what each is called, how it is coloured, and its values at the receivers shown."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from cornerwave.report import style
from cornerwave.report.html.arrays import Json, packed_floats, packed_steps
from cornerwave.report.html.samples import Sample, ShownSet, kind_of
from cornerwave.results.links import Links, Status
from cornerwave.results.result import Result, links_of
from cornerwave.scene import Scene
from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import NO_SERVER, Network, percentiles_of

PALETTE = (
    *(style.BLUE, style.ORANGE, style.GREEN, style.PINK, style.SKY, style.RED),
    *("#f0e442", "#6a4c9c", "#a6d96a", "#8c564b", "#f4b6c2", "#17556b"),
)
SHARES = np.linspace(0, 100, 201)  # percentages at which the distributions are drawn
TENTHS = 10
_WIDEST_SCALE_DB = 100
_SIGHT = {
    Status.LOS: ("in sight", "#f5c542"),
    Status.NLOS: ("out of sight", "#4d87b9"),
    Status.INDOOR: ("indoors", "#d9d9d9"),
    Status.UNREACHED: ("unreached", style.RED),
}


class Layer(NamedTuple):
    """`values` has an entry for every receiver of the scene, and `look` is for assets/map.js."""

    title: str
    values: NDArray[Any]
    look: Json


def layers_of(result: Result, network: Network) -> dict[str, Layer]:
    scene, settings = result.scene, network.settings
    served = network.server != NO_SERVER
    # The streets set the scales: the inside of buildings would wash them out.
    streets = served & ~network.indoor if (served & ~network.indoor).any() else served
    loss = _of_server(result, network, "mean_loss_db")
    servers = zip((site.name for site in scene.transmitters), site_colours(scene), strict=True)
    level = _scale("dBm", "viridis", _range(network.power_dbm[streets]), settings.threshold_dbm)
    layers = {
        "level": Layer("Level", network.power_dbm, level | {"bySite": True}),
        "loss": Layer("Loss", loss, _scale("dB", "viridis_r", _range(loss[streets])) | {"bySite": True}),
        "server": Layer("Best server", np.where(served, network.server, np.nan), _classes(*servers)),
        "sinr": Layer("SINR", network.sinr_db, _scale("dB", "plasma", _range(network.sinr_db[streets]))),
        "overlap": Layer(
            "Overlap",
            np.where(served, network.overlap, np.nan),
            _scale("sites", "cividis", (1, 5)) | {"divisor": 1},
        ),
        "covered": Layer(
            "Covered",
            np.where(served | outdoors(network), ~network.covered, np.nan),
            _classes(("yes", style.SKY), ("no", style.RED)),
        ),
        "sight": Layer(
            "Sight", _of_server(result, network, "status"), _classes(*_SIGHT.values()) | {"bySite": True}
        ),
    }
    if scene.terrain:
        ground = scene.terrain.elevation(*scene.positions.T[:2])
        known = scene.terrain.has_height(*scene.positions.T[:2])
        look = _scale("m", "YlOrBr", _range(ground[known], math.inf))
        layers["ground"] = Layer("Ground", np.where(known, ground, np.nan), look)
    return layers


def site_colours(scene: Scene) -> list[str]:
    """Once the palette runs out, each site takes the colour that is in use farthest away."""
    plan = np.array([site.position[:2] for site in scene.transmitters])
    gaps = np.full((len(PALETTE), len(plan)), np.inf)
    colours = []
    for number, place in enumerate(plan):
        colour = int(gaps[:, number].argmax())
        gaps[colour] = np.minimum(gaps[colour], np.hypot(*(plan - place).T))
        colours.append(PALETTE[colour])
    return colours


def outdoors(network: Network, span: slice = slice(None)) -> NDArray[np.bool_]:
    """The receivers that count: in no building, and not beyond the terrain's edge."""
    scene = network.scene
    return ~network.indoor[span] & (
        scene.terrain.contains(*scene.positions[span].T[:2]) if scene.terrain else True
    )


def set_contents(
    result: Result, network: Network, layers: Mapping[str, Layer], shown: Sequence[ShownSet]
) -> list[Json]:
    scene = result.scene
    sites = np.array([site.position for site in scene.transmitters])
    contents = []
    for each in shown:
        span, rows = each.network.span, each.network.rows
        fields = {
            key: packed_steps(layer.values[rows], layer.look["divisor"]) for key, layer in layers.items()
        }
        distance = None
        if each.receivers.grid is None:
            distance = scene.separation(sites[network.server[rows]], scene.positions[rows])
            fields["fading"] = packed_steps(_coherent_dbm(result, network, rows), TENTHS)
        weights = outdoors(network, span).astype(float)
        exceeded = {
            key: packed_floats(percentiles_of(layers[key].values[span], weights, 100 - SHARES), 2)
            for key in ("level", "sinr")
        }
        contents.append(
            {
                "name": each.receivers.name,
                "kind": kind_of(each.receivers),
                "places": each.network.places(distance),
                "fields": fields,
                "bySite": _by_site(result, each.by_site),
                "exceeded": exceeded,
            }
        )
    return contents


def _by_site(result: Result, sample: Sample) -> Json:
    """One site after another. The page works out a site's loss from its level."""
    cells = list(zip(result.scene.transmitters, links_of(result), strict=True))
    levels = [site.power_dbm - links.mean_loss_db[sample.rows] for site, links in cells]
    sight = [links.status[sample.rows] for _, links in cells]
    fields = {"level": packed_steps(levels, TENTHS), "sight": packed_steps(sight, 1)}
    return {"places": sample.places(), "fields": fields}


def _coherent_dbm(result: Result, network: Network, rows: NDArray[np.int64]) -> FloatArray:
    powers = np.array([site.power_dbm for site in result.scene.transmitters])
    return np.asarray(powers[network.server[rows]] - _of_server(result, network, "loss_db", rows))


def _of_server(
    result: Result, network: Network, column: str, rows: slice | NDArray[np.int64] = slice(None)
) -> NDArray[Any]:
    """A column of the best server's links, or of the first site's where nothing arrives."""
    every_link: Sequence[Links] = links_of(result)
    server, values = network.server[rows], getattr(every_link[0], column)[rows].copy()
    for number, links in enumerate(every_link):
        np.copyto(values, getattr(links, column)[rows], where=server == number)
    return np.asarray(values)


def _range(values: FloatArray, widest: float = _WIDEST_SCALE_DB) -> tuple[int, int]:
    """Round ends that leave out the extremes."""
    if not len(values):
        return 0, 10
    low, middle, high = np.percentile(values, [1, 50, 99.5])
    low, high = max(low, middle - 0.6 * widest), min(high, middle + 0.6 * widest)
    return 10 * math.floor(low / 10), 10 * math.floor(high / 10) + 10


def _scale(unit: str, colours: str, ends: tuple[int, int], threshold: float | None = None) -> Json:
    ramp = [to_hex(colour) for colour in colormaps[colours](np.linspace(0, 1, 11))]
    return {"unit": unit, "divisor": TENTHS, "colours": ramp, "range": ends, "threshold": threshold}


def _classes(*classes: tuple[str, str]) -> Json:
    return {"divisor": 1, "classes": [{"label": label, "colour": colour} for label, colour in classes]}
