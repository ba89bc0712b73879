"""The page's figures and tables. They count every receiver, however the map was thinned."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from cornerwave.report import plans, style
from cornerwave.report.html.layers import Layer, outdoors, site_colours
from cornerwave.report.html.markup import Markup, joined, number, percent, remark, swatch, table, tag
from cornerwave.report.html.samples import ShownSet, kind_of
from cornerwave.results.inputs import describe_inputs, spelt
from cornerwave.results.links import Status
from cornerwave.scene import Receivers, Scene, Transmitter
from cornerwave.studies.network import NO_SERVER, Network, has_area, percentiles_of, share_of, site_columns

_MOST_LISTED_POINTS = 100
_PERCENTS = (5, 50, 95)
_FADING = {"rice": "Rice fading", "rayleigh": "Rayleigh fading"}


def is_pointed(site: Transmitter) -> bool:
    return site.antenna not in ("isotropic", "dipole")


def subject(network: Network) -> str:
    scene = network.scene
    counts = {
        "site": len(scene.transmitters),
        "building": len(scene.buildings),
        "receiver": len(network.area),
    }
    parts = [f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count]
    return " · ".join([style.frequency_text(*scene.frequencies), *parts, *["terrain"] * bool(scene.terrain)])


def headlines(network: Network) -> Markup:
    level, weak = percentiles_of(network.power_dbm, network.area, [50, 5])
    sinr = float(percentiles_of(network.sinr_db, network.area, 50))
    whole = "outdoor area" if has_area(network.scene) else "outdoor receivers"
    threshold = f"{network.settings.threshold_dbm:g}\N{NO-BREAK SPACE}dBm"
    figures = (
        (percent(network.coverage), f"of the {whole} covered at {threshold}"),
        (number(level, 1, " dBm"), "median level"),
        (number(weak, 1, " dBm"), "level that 95% reach"),
        (number(sinr, 1, " dB"), "median SINR"),
    )
    cards = (tag("div", tag("strong", figure), tag("span", meaning)) for figure, meaning in figures)
    return tag("div", *cards, class_="headlines")


def statistics(network: Network, layers: Mapping[str, Layer], shown: Sequence[ShownSet]) -> Markup:
    def row(receivers: Receivers, span: slice) -> list[str]:
        weights = outdoors(network, span).astype(float)
        flags = (
            network.covered[span],
            layers["sight"].values[span] == Status.LOS,
            network.covered[span] & (network.overlap[span] > 1),
        )
        spreads = (
            percentiles_of(each[span], weights, _PERCENTS) for each in (network.power_dbm, network.sinr_db)
        )
        return [
            *(receivers.name, _kind(receivers), f"{weights.sum():,.0f} of {len(weights):,}"),
            *(percent(share_of(each, weights)) for each in flags),
            *(" / ".join(map(number, spread)) for spread in spreads),
        ]

    header = ["Receivers", "Kind", "Outdoors", "Covered", "In sight", "Overlap"]
    header += [f"{name}: 5% / median / 95%" for name in ("Level (dBm)", "SINR (dB)")]
    rows = (row(each.receivers, each.network.span) for each in shown)
    return joined([table(header, rows, (0, 1), "statistics-table"), remark(_definitions(network))])


def _kind(receivers: Receivers) -> str:
    step = receivers.grid.step if receivers.grid else receivers.step
    return f"{kind_of(receivers)}, {step:g}\N{NO-BREAK SPACE}m" if step else kind_of(receivers)


def _definitions(network: Network) -> str:
    settings = network.settings
    when = "in its local mean"
    if settings.fading in _FADING:
        when = f"for {100 * settings.reliability:g}% of the {_FADING[settings.fading]}"
    margin = f", with {settings.shadowing_margin_db:g} dB to spare" if settings.shadowing_margin_db else ""
    return (
        "Shares and distributions count outdoor receivers. Level is the local mean from the strongest site. "
        f"Covered: some site gives {settings.threshold_dbm:g} dBm {when}{margin}. "
        f"Overlap: covered, with another site within {settings.overlap_margin_db:g} dB of the strongest. "
        f"SINR has every site transmitting, and {settings.noise_dbm:.1f} dBm of noise "
        f"in {style.frequency_text(settings.bandwidth)}."
    )


def sites(network: Network) -> Markup:
    scene, columns = network.scene, site_columns(network)
    header = ["Site", "x, y (m)", "Height (m)", "Frequency", "Power (dBm)", "Antenna", "Azimuth, tilt"]
    header += ["Serves", "Covers", "Only it covers", "Median level (dBm)", "Median SINR (dB)"]
    rows = (
        [
            joined([swatch(colour), site.name]),
            *("{:.1f}, {:.1f}".format(*site.position), f"{site.position[2]:g}"),
            *(style.frequency_text(scene.frequency_of(site)), f"{site.power_dbm:g}"),
            site.antenna if isinstance(site.antenna, str) else site.antenna.name,
            f"{site.azimuth:g}°, {site.downtilt:g}°" if is_pointed(site) or site.downtilt else "",
            *(percent(columns[f"{key}_share"][index]) for key in ("served", "covered", "sole")),
            *(number(columns[f"median_{key}"][index]) for key in ("power_dbm", "sinr_db")),
        ]
        for index, (site, colour) in enumerate(zip(scene.transmitters, site_colours(scene), strict=True))
    )
    meaning = "A site serves the covered places where it is the strongest, and its medians are over those."
    return joined([table(header, rows, (0, 5), "sites-table"), remark(meaning)])


def curves(network: Network, shown: Sequence[ShownSet]) -> Markup:
    """Room for the chart of each route and list of points, and a short list's values."""
    articles = []
    for place, each in enumerate(shown):
        if each.receivers.grid is None:
            parts = [tag("h3", each.receivers.name), tag("div", id=f"curves-{place}", class_="chart tall")]
            if each.receivers.route is None and each.receivers.count <= _MOST_LISTED_POINTS:
                header = "Point", "Best server", "x, y, z (m)", "Level (dBm)", "SINR (dB)", "Covered"
                parts.append(table(header, _point_rows(network, each.network.span), (0, 1)))
            articles.append(tag("article", *parts))
    return joined(articles or [remark("There are no routes or lists of points.")])


def _point_rows(network: Network, span: slice) -> Iterator[list[str]]:
    for index, row in enumerate(range(span.start, span.stop)):
        server = network.server[row]
        yield [
            str(index),
            "none" if server == NO_SERVER else network.scene.transmitters[server].name,
            ", ".join(map(number, network.scene.positions[row])),
            *(number(network.power_dbm[row]), number(network.sinr_db[row])),
            "yes" if network.covered[row] else "no",
        ]


def inputs(network: Network, changes: Sequence[str]) -> Markup:
    """`changes` are the options that altered the scene after it was read."""
    scene = network.scene
    files = [(_file_name(scene, source.path), source.sha256) for source in scene.sources]
    settings = describe_inputs(scene)
    settings |= {f"network.{key}": spelt(value) for key, value in network.settings.model_dump().items()}
    accounts = [report.summary() for report in scene.imports]
    accounts += [list(scene.terrain.notes)] if scene.terrain and scene.terrain.notes else []
    return joined(
        [
            table(("File", "SHA-256"), files, (0, 1), "hashes"),
            *(tag("p", "Changed by ", tag("code", change)) for change in changes),
            *(remark(". ".join(line.rstrip(".") for line in lines) + ".") for lines in accounts),
            tag(
                "details",
                tag("summary", "Every setting, defaults included"),
                table(("Key", "Value"), settings.items(), (0, 1), "settings"),
            ),
        ]
    )


def _file_name(scene: Scene, path: Path) -> str:
    """With no folder above the scene file's, so that the page is the same wherever that lies."""
    folder, file = scene.sources[0].path.parent.resolve(), path.resolve()
    return file.relative_to(folder).as_posix() if file.is_relative_to(folder) else path.name


def whereabouts(scene: Scene) -> str:
    return plans.whereabouts(scene) if scene.origin else ""
