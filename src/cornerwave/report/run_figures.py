"""Which figures a run gets, and what their files are called."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from cornerwave.report import coverage, plans, spreads, style, terrain
from cornerwave.report.curves import LossCurves
from cornerwave.results.choice import receiver_label, with_one_receiver
from cornerwave.results.file_names import distinct_names, file_safe
from cornerwave.results.links import Links, ReceiverNumbering, Status
from cornerwave.results.obstruction import obstruction_of
from cornerwave.results.paths import trace
from cornerwave.results.result import Result, links_of
from cornerwave.scene import Scene, Transmitter

MOST_FIGURES = 100

_Drawing = tuple[str, Callable[[], Figure]]


def run_figures(result: Result, rays_to: int | None, threads: int | None) -> list[_Drawing]:
    """File names, each with the function that draws it. `rays_to` is counted across the receiver sets."""
    drawings = list(islice(_drawings(result, rays_to, threads), MOST_FIGURES + 1))
    if len(drawings) > MOST_FIGURES:
        warnings.warn(
            f"only the first {MOST_FIGURES} figures are drawn; results.csv is complete", stacklevel=1
        )
        drawings.pop()
    names = distinct_names((stem for stem, _ in drawings), ".png")
    return list(zip(names, (draw for _, draw in drawings), strict=True))


def typical_receiver(links: Links, with_scatterers: bool = False) -> int:
    """The receiver of median loss among those out of sight, else among those reached at all."""
    reached = np.isfinite(links.mean_loss_db)
    if with_scatterers and np.isfinite(links.scattered_loss_db).any():
        reached = np.isfinite(links.scattered_loss_db)
    for group in (reached & (links.status == Status.NLOS), reached):
        candidates = np.flatnonzero(group)
        if len(candidates):
            middle = len(candidates) // 2
            return int(candidates[np.argpartition(links.mean_loss_db[candidates], middle)[middle]])
    return 0


def _drawings(result: Result, rays_to: int | None, threads: int | None) -> Iterator[_Drawing]:
    scene = result.scene
    numbering = ReceiverNumbering(scene)
    for set_number, receivers in enumerate(scene.receivers):
        if receivers.grid is not None and len(scene.transmitters) > 1:
            draw = partial(
                coverage.coverage_map, scene, receivers, links_of(result), numbering.span(set_number)
            )
            yield file_safe("coverage", receivers.name), draw
    for transmitter, links in zip(scene.transmitters, links_of(result), strict=True):
        if scene.terrain:
            yield from _parts(scene, transmitter, links, threads)
        for set_number, receivers in enumerate(scene.receivers):
            rows = numbering.span(set_number)
            stem = file_safe(transmitter.name, receivers.name)
            if receivers.grid is not None:
                yield f"map-{stem}", partial(coverage.loss_map, scene, transmitter, receivers, links, rows)
                if links.statistics:
                    yield (
                        f"channel-{stem}",
                        partial(spreads.spread_maps, scene, transmitter, receivers, links, rows),
                    )
                continue
            distance = receivers.along
            if distance is None:
                distance = scene.separation(transmitter.position, receivers.positions)
            subject = f"{style.label(transmitter.name)} to {style.label(receivers.name)}"
            subject += f", {style.frequency_text(scene.frequency_of(transmitter))}"
            curves = LossCurves(subject, links, rows, distance, is_route=receivers.along is not None)
            yield f"loss-{stem}", curves.by_polarization
            yield f"mechanisms-{stem}", curves.by_mechanism
            if links.statistics:
                yield f"channel-{stem}", partial(spreads.spread_curves, curves, transmitter.power_dbm)
        receiver = typical_receiver(links, bool(scene.terrain)) if rays_to is None else rays_to
        kind = "scatterers" if scene.terrain else "rays"
        yield f"{kind}-{file_safe(transmitter.name)}", partial(_rays, scene, transmitter, receiver, threads)


def _parts(scene: Scene, transmitter: Transmitter, links: Links, threads: int | None) -> Iterator[_Drawing]:
    (classes,) = obstruction_of(scene.replace(transmitters=(transmitter,)), threads)
    for set_number, receivers in enumerate(scene.receivers):
        draw = terrain.part_curves if receivers.grid is None else terrain.part_maps
        rows = ReceiverNumbering(scene).span(set_number)
        name = file_safe("parts", transmitter.name, receivers.name)
        yield name, partial(draw, scene, transmitter, receivers, links, rows, classes)


def _rays(scene: Scene, transmitter: Transmitter, receiver: int, threads: int | None) -> Figure:
    """Trace one link again, keeping its paths: a receiver's result does not depend on the others."""
    name, index = receiver_label(scene, receiver)
    link = with_one_receiver(scene, receiver, [transmitter])
    if scene.terrain:
        return terrain.scatterer_map(link, f"{style.label(name)}:{index}", threads)
    return plans.ray_plan(trace(link, threads), f"{style.label(name)}:{index}")
