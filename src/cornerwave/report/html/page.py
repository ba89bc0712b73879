"""The report as one file: the template, the style, the scripts and the data, with nothing to fetch."""

import base64
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from string import Template
from typing import NamedTuple

from cornerwave import __version__
from cornerwave.report.html import tables
from cornerwave.report.html.arrays import Json, packed_floats
from cornerwave.report.html.backdrop import backdrop_of
from cornerwave.report.html.layers import PALETTE, SHARES, layers_of, set_contents, site_colours
from cornerwave.report.html.links import Link, default_receivers
from cornerwave.report.html.markup import Markup, joined, remark, tag
from cornerwave.report.html.samples import shown_sets, thinning_notes
from cornerwave.results.result import Result
from cornerwave.scene import Scene
from cornerwave.studies.network import NO_SERVER, Network

_SCRIPTS = ("data.js", "charts.js", "map.js", "pointer.js", "page.js")
# Only our scripts run, and nothing is fetched. Plotly sets styles inline, and paints grids as data: images.
_POLICY = (
    "default-src 'none'; script-src {}; style-src 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'"
)


class Request(NamedTuple):
    title: str
    receivers: Sequence[int] = ()  # whose rays to show, counted across the sets
    changes: Sequence[str] = ()  # the options that altered the scene
    warnings: Sequence[str] = ()


class Report(NamedTuple):
    """`thinned` says what the page leaves out, as the page itself does."""

    content: bytes
    thinned: list[str]


def html_report(
    result: Result, network: Network, request: Request, threads: int | None, progress: Callable[[float], None]
) -> Report:
    scene = result.scene
    shown, layers = shown_sets(scene), layers_of(result, network)
    backdrop, left_out = backdrop_of(scene)
    thinned = [*thinning_notes(scene, shown), *left_out]
    chosen = dict.fromkeys(request.receivers, "") or default_receivers(network, shown)
    links = []
    for done, (receiver, reason) in enumerate(chosen.items()):
        progress(done / len(chosen))
        links.append(Link.traced(network, receiver, reason, threads))

    data = {
        **backdrop,
        "sites": _sites(scene),
        "layers": [{"key": key, "title": layer.title, **layer.look} for key, layer in layers.items()],
        "sets": set_contents(result, network, layers, shown),
        "links": [link.content() for link in links],
        "reachesIndoors": bool((network.indoor & (network.server != NO_SERVER)).any()),
        "shares": packed_floats(SHARES),
        "palette": PALETTE,
    }
    articles = [link.article(place) for place, link in enumerate(links)]
    parts = {
        "title": request.title,
        "subject": tables.subject(network),
        "headlines": tables.headlines(network),
        "notices": _notices(thinned, [*request.warnings, *_silence(network)]),
        "whereabouts": tables.whereabouts(scene),
        "statistics": tables.statistics(network, layers, shown),
        "sites": tables.sites(network),
        "curves": tables.curves(network, shown),
        "links": joined(articles or [remark("No receiver is reached.")]),
        "inputs": tables.inputs(network, request.changes),
    }
    return Report(_assembled(parts, data), thinned)


def _sites(scene: Scene) -> list[Json]:
    return [
        {
            "name": site.name,
            **dict(zip("xyz", site.position, strict=True)),
            "power": site.power_dbm,
            "azimuth": site.azimuth % 360 if tables.is_pointed(site) else None,
            "colour": colour,
        }
        for site, colour in zip(scene.transmitters, site_colours(scene), strict=True)
    ]


def _silence(network: Network) -> list[str]:
    return [] if (network.server != NO_SERVER).any() else ["no site reaches any receiver."]


def _notices(thinned: Sequence[str], warnings: Sequence[str]) -> Markup:
    texts = [f"Warning: {warning}" for warning in warnings]
    if thinned:
        texts.append(" ".join([*thinned, "The figures and tables are computed before any thinning."]))
    return joined(tag("p", text, class_="notice") for text in texts)


def _assembled(parts: Mapping[str, str], data: Json) -> bytes:
    from plotly.offline import get_plotlyjs

    # A browser turns CR LF into LF before it checks a script's hash.
    scripts = [script.replace("\r\n", "\n") for script in (get_plotlyjs(), *map(_asset, _SCRIPTS))]
    verbatim = {
        "version": __version__,
        "policy": _POLICY.format(" ".join(map(_permit, scripts))),
        "style": _asset("page.css"),
        # With no < in it, no name can end the element.
        "data": json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        "scripts": "\n".join(f"<script>{script}</script>" for script in scripts),
    }
    escaped = {key: joined([text]) for key, text in parts.items()}
    # A file's name need not be valid Unicode.
    return Template(_asset("page.html")).substitute(escaped, **verbatim).encode(errors="replace")


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")


def _permit(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
