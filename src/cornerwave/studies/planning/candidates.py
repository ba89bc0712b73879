"""The transmitters that a plan chooses among, and those that it must keep."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from cornerwave.formats.candidate_file import read_candidate_file
from cornerwave.results.choice import chosen_transmitter
from cornerwave.scene import PlanSettings, Scene, SceneError, Source, Transmitter
from cornerwave.scene.errors import shown
from cornerwave.scene.planning import Candidate
from cornerwave.scene.values import FloatArray
from cornerwave.studies.planning.streets import along_streets


class Sites(NamedTuple):
    existing: tuple[Transmitter, ...]
    candidates: tuple[Transmitter, ...]
    like: Transmitter  # what new candidates are copies of
    sources: tuple[Source, ...] = ()


def is_directional(transmitter: Transmitter) -> bool:
    return transmitter.antenna not in ("isotropic", "dipole")


def sites_of(scene: Scene, settings: PlanSettings, area: FloatArray) -> Sites:
    """`area` holds the positions that are to be covered."""
    like = _named(scene, settings.like, "like") if settings.like else scene.transmitters[0]
    if isinstance(settings.existing, bool):
        kept = {each.name for each in scene.transmitters if settings.existing}
    else:
        kept = {_named(scene, name, "existing").name for name in settings.existing}
    existing = tuple(each for each in scene.transmitters if each.name in kept)
    sites = Sites(existing, tuple(each for each in scene.transmitters if each.name not in kept), like)
    if settings.file:
        read = read_candidate_file(Path(settings.file), scene.origin)
        try:
            return _with_new(scene, sites, read.candidates, settings.height)._replace(sources=(read.source,))
        except SceneError as error:
            raise SceneError(error.cause, (), read.source.path, read.lines[int(error.place[2])]) from None
    if settings.candidates:
        return _with_new(scene, sites, settings.candidates, settings.height)
    if settings.generate or settings.spacing:
        places, bearings = along_streets(scene, area, settings.generate, settings.spacing)
        listed = [
            Candidate(position=place, **({"azimuth": bearing} if is_directional(like) else {}))
            for place, bearing in zip(places, bearings, strict=True)
        ]
        return _with_new(scene, sites, listed, settings.height)
    remedy = "Give new candidates: generate = 50 under [plan], or a file, or the flags of the same names."
    for key in ("like", "height"):
        if getattr(settings, key):
            raise SceneError(f"this applies to new candidates, and there are none. {remedy}", ("plan", key))
    if not sites.candidates:
        raise SceneError(f"every transmitter is kept, which leaves nothing to choose. {remedy}", ("plan",))
    return sites


def _named(scene: Scene, name: str, key: str) -> Transmitter:
    try:
        return chosen_transmitter(scene, name)
    except SceneError as error:
        raise SceneError(error.cause, ("plan", key)) from None


def _with_new(scene: Scene, sites: Sites, listed: Sequence[Candidate], height: float | None) -> Sites:
    """An error's place is ("plan", "candidates", index)."""
    taken = {each.name for each in sites.existing}
    in_use = {each.name for each in scene.transmitters} | {each.name for each in listed if each.name}
    spare_names = _names(in_use, len(listed))
    new = []
    for index, candidate in enumerate(listed):
        name = candidate.name or next(spare_names)
        if name in taken:
            cause = f"{shown(name)} is already the name of a site. Give each its own name."
            raise SceneError(cause, ("plan", "candidates", index))
        taken.add(name)
        given = {key: getattr(candidate, key) for key in candidate.model_fields_set}
        position = (*candidate.position, height or sites.like.position[2])[:3]
        new.append(sites.like.replace(**given | {"name": name, "position": position}))
    try:
        scene.replace(transmitters=tuple(new))
    except SceneError as error:
        if error.place[:1] != ("transmitters",):  # it stands on a receiver, and is named
            index = next(index for index, each in enumerate(new) if shown(each.name) in error.cause)
        else:
            index = int(error.place[1])
        raise SceneError(error.cause, ("plan", "candidates", index)) from None
    return sites._replace(candidates=tuple(new))


def _names(taken: set[str], most: int) -> Iterator[str]:
    return (name for number in count(1) if (name := f"site-{number:0{len(str(most))}}") not in taken)
