"""Which engine a scene runs on. An engine knows one frequency, so transmitters go to it in groups."""

from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from cornerwave.scene import Scene, SceneError

if TYPE_CHECKING:
    from cornerwave.rays.engine import FoundPaths, LinkSums, Searched

Progress = Callable[[float], None]
Answer = TypeVar("Answer")

_WINDOW = 64  # transmitters that are regrouped together, and so the most whose answers wait their turn


def over_terrain(scene: Scene) -> bool:
    return scene.terrain is not None


def engine_of(scene: Scene) -> "ModuleType | _ByFrequency":
    """Something with `sum_fields`, `find_paths` and `find_diffuse`. Only the engine needed is loaded."""
    engine: ModuleType
    if over_terrain(scene):
        import cornerwave.terrain.engine as terrain_engine

        engine = terrain_engine
    else:
        import cornerwave.rays.engine as street_engine

        engine = street_engine
    return engine if set(scene.frequencies) == {scene.frequency} else _ByFrequency(engine)


class Group(NamedTuple):
    """Some transmitters of one frequency."""

    numbers: list[int]  # in the whole scene
    scene: Scene
    progress: Progress | None

    def part_of(self, searched: "Searched | None") -> "Searched | None":
        if searched is None:
            return None
        own = searched.scene.with_transmitters(searched.scene.transmitters[each] for each in self.numbers)
        return searched._replace(scene=own, found=[searched.found[each] for each in self.numbers])


def in_scene_order(
    scene: Scene, run: Callable[[Group], Iterable[Answer]], progress: Progress | None = None
) -> Iterator[Answer]:
    """An answer for each transmitter, from a function that gives those of a group."""
    waiting: dict[int, Answer] = {}
    due = 0
    for group in _groups(scene, progress):
        for number, answer in zip(group.numbers, run(group), strict=True):
            waiting[number] = answer
            while due in waiting:
                yield waiting.pop(due)
                due += 1


def _groups(scene: Scene, progress: Progress | None) -> Iterator[Group]:
    members: dict[tuple[int, float], list[int]] = {}
    for number, frequency in enumerate(scene.frequencies):
        members.setdefault((number // _WINDOW, frequency), []).append(number)
    done, total = 0, len(scene.transmitters)
    for numbers in members.values():
        own = scene.with_transmitters(scene.transmitters[number] for number in numbers)
        yield Group(numbers, own, part_of_progress(progress, done, len(numbers), total))
        done += len(numbers)


def part_of_progress(progress: Progress | None, done: int, size: int, total: int) -> Progress | None:
    """For a step of `size` units that starts when `done` of the `total` are."""
    return (lambda fraction: progress((done + fraction * size) / total)) if progress else None


class _ByFrequency:
    """An engine's entries, for a scene whose transmitters have frequencies of their own."""

    def __init__(self, engine: ModuleType) -> None:
        self._engine = engine

    def sum_fields(
        self,
        scene: Scene,
        threads: int | None = None,
        progress: Progress | None = None,
        searched: "Searched | None" = None,
    ) -> Iterator["LinkSums"]:
        def run(group: Group) -> Iterable["LinkSums"]:
            yield from self._engine.sum_fields(group.scene, threads, group.progress, group.part_of(searched))

        _check_count(scene, searched)
        return in_scene_order(scene, run, progress)

    def find_paths(
        self,
        scene: Scene,
        threads: int | None = None,
        progress: Progress | None = None,
        searched: "Searched | None" = None,
    ) -> "FoundPaths":
        _check_count(scene, searched)
        return _merged(
            (group, self._engine.find_paths(group.scene, threads, group.progress, group.part_of(searched)))
            for group in _groups(scene, progress)
        )

    def find_diffuse(
        self, scene: Scene, threads: int | None = None, progress: Progress | None = None
    ) -> "FoundPaths":
        return _merged(
            (group, self._engine.find_diffuse(group.scene, threads, group.progress))
            for group in _groups(scene, progress)
        )


def _check_count(scene: Scene, searched: "Searched | None") -> None:
    if searched and len(searched.found) != len(scene.transmitters):
        raise SceneError(
            "this geometry was found for a scene with other transmitters. Call find_geometry again."
        )


def _merged(groups: Iterable[tuple[Group, "FoundPaths"]]) -> "FoundPaths":
    """The groups' paths as one engine's would be, in the order of the scene's transmitters."""
    from cornerwave.geometry.walls import spread
    from cornerwave.rays.engine import FoundPaths
    from cornerwave.rays.summing import refuse_too_many

    parts = []
    for group, found in groups:
        parts.append(found._replace(transmitter=np.array(group.numbers)[found.transmitter]))
        refuse_too_many(sum(len(part.length) for part in parts))
    counts = np.concatenate([np.diff(part.offsets) for part in parts])
    order = np.argsort(np.concatenate([part.transmitter for part in parts]), kind="stable")
    path, nth = spread(counts[order])
    point_order = (np.cumsum(counts) - counts)[order][path] + nth
    columns = {
        name: np.concatenate(pieces)[point_order if name in ("kinds", "points") else order]
        for name, *pieces in zip(FoundPaths._fields, *parts, strict=True)
        if name != "offsets"
    }
    return FoundPaths(**columns, offsets=np.concatenate([[0], np.cumsum(counts[order])]))
