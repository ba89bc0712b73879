"""Every combination of a sweep's values: checked first, and then traced one at a time."""

import json
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import Any

from cornerwave.formats.document.overrides import Override, builtin_types
from cornerwave.formats.document.paths import Target
from cornerwave.formats.scene_file import SceneReader
from cornerwave.results.engines import Progress, part_of_progress
from cornerwave.results.geometry import Geometry, find_geometry
from cornerwave.results.result import MAX_LINKS, Result, simulate
from cornerwave.scene import Scene, SceneError, SceneWarning, Source
from cornerwave.scene.errors import Place
from cornerwave.studies.sweep.axes import MAX_VARIANTS, Axis

Cell = float | int | str
Choice = tuple[int, ...]  # an index into each axis

# With more receivers, gathering takes nearly all the time and a kept search saves none.
_MOST_RECEIVERS_TO_SHARE = 2000
_MOST_SEARCHES_KEPT = 16  # each is one transmitter's
_ANTENNA_KEYS = ("frequency", "power_dbm", "antenna", "polarization", "azimuth", "downtilt")


class Variants:
    """`cells` holds each axis's values as a table shows them. The last axis runs fastest."""

    def __init__(self, reader: SceneReader, axes: Sequence[Axis], overrides: Sequence[Override] = ()) -> None:
        self._reader, self._axes, self._overrides = reader, axes, overrides
        if not axes:
            raise SceneError("nothing is varied. Give a key and its values, as in frequency=2GHz,3.5GHz.")
        if (count := math.prod(len(axis.choices) for axis in axes)) > MAX_VARIANTS:
            raise SceneError(
                f"the values make {count:,} combinations, and the limit is {MAX_VARIANTS:,}. Take fewer."
            )
        self.keys = [axis.key for axis in axes]
        self.choices: list[Choice] = list(product(*(range(len(axis.choices)) for axis in axes)))
        targets = reader.targets([*overrides, *(axis.choices[0] for axis in axes)])[len(overrides) :]
        self.cells = [_cells(axis, found[0]) for axis, found in zip(axes, targets, strict=True)]
        self.places = [[target.place for target in found] for found in targets]
        self._refuse_overlaps()
        self.sources: dict[Source, None] = {}
        self.links = 0
        self.are_geographic = True

    def check(self, progress: Progress | None = None) -> Scene:
        """Build every variant, so that a bad one stops the sweep before it starts. Gives the first."""
        alike: dict[str, dict[str, None]] = {}  # warnings that differ only in their numbers
        for number, choice in enumerate(self.choices):
            scene, doubts = self._built(choice)
            for doubt in doubts:
                alike.setdefault(re.sub(r"[\d.,]+", "", doubt), {})[doubt] = None
            self.sources |= dict.fromkeys(scene.sources)
            self.links += len(scene.transmitters) * sum(each.count for each in scene.receivers)
            self.are_geographic &= scene.origin is not None
            if progress:
                progress(number / len(self.choices))
        for first, *others in alike.values():
            more = f" ({len(others):,} more like this.)" if others else ""
            warnings.warn(first + more, SceneWarning, stacklevel=3)
        return self._built(self.choices[0])[0]

    def values(self, choice: Choice) -> dict[str, Cell]:
        return {key: cells[index] for key, cells, index in zip(self.keys, self.cells, choice, strict=True)}

    def as_given(self, choice: Choice) -> list[str]:
        return [_text(builtin_types(each.value)) for each in self._chosen(choice)]

    def refuse_too_many_links(self) -> None:
        if self.links > MAX_LINKS:
            raise SceneError(
                f"the table of links would have {self.links:,} rows, and the limit is {MAX_LINKS:,}. "
                "Leave it out, or take fewer values."
            )

    def traced(
        self, threads: int | None, progress: Progress | None, in_parts: Callable[..., Result] | None = None
    ) -> Iterator[tuple[Choice, Result]]:
        """`in_parts` simulates a scene, given `progress`. Without it, variants share their searches."""
        to_come = Counter(map(self._shape, self.choices))
        kept: dict[Choice, Geometry] = {}
        for number, choice in enumerate(self.choices):
            scene, shape = self._built(choice)[0], self._shape(choice)
            update = part_of_progress(progress, number, 1, len(self.choices))
            if in_parts:
                yield choice, in_parts(scene, progress=update)
                continue
            to_come[shape] -= 1
            if to_come[shape] and shape not in kept and _is_worth_keeping(scene, len(kept)):
                kept[shape] = find_geometry(scene, threads)
            geometry = kept.get(shape) if to_come[shape] else kept.pop(shape, None)
            yield choice, simulate(scene, threads, progress=update, geometry=geometry)

    def _built(self, choice: Choice) -> tuple[Scene, list[str]]:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", SceneWarning)
            scene = self._reader.load([*self._overrides, *self._chosen(choice)])
        return scene, [str(each.message) for each in heard]

    def _chosen(self, choice: Choice) -> list[Override]:
        return [axis.choices[index] for axis, index in zip(self._axes, choice, strict=True)]

    def _shape(self, choice: Choice) -> Choice:
        """The part of a choice on which the search depends."""
        pairs = zip(choice, self.places, strict=True)
        return tuple(index for index, places in pairs if not all(map(_leaves_search_alone, places)))

    def _refuse_overlaps(self) -> None:
        for first, second in combinations(range(len(self.keys)), 2):
            later = {_as_stored(place) for place in self.places[second]}
            earlier = map(_as_stored, self.places[first])
            if any(place[:length] in later for place in earlier for length in range(len(place) + 1)):
                raise SceneError(
                    f"{self.keys[second]} would overwrite {self.keys[first]}. Vary each value only once."
                )


def _as_stored(place: Place) -> Place:
    is_mast = place[0] == "transmitters" and place[2:] == ("height",)
    return (*place[:2], "position", 2) if is_mast else place


def _is_worth_keeping(scene: Scene, already: int) -> bool:
    few_receivers = sum(each.count for each in scene.receivers) <= _MOST_RECEIVERS_TO_SHARE
    return few_receivers and (already + 1) * len(scene.transmitters) <= _MOST_SEARCHES_KEPT


def _leaves_search_alone(place: Place) -> bool:
    match place:
        case ("frequency" | "network" | "plan", *_) | ("tracing", "dynamic_range_db"):
            return True
        case ("materials", _, key):
            return key != "thickness"
        case ("ground", "material", *_):
            return True
        case ("transmitters" | "receivers", _, key, *_):
            return key in (*_ANTENNA_KEYS, "correction")
    return False


def _cells(axis: Axis, target: Target) -> list[Cell]:
    """Numbers where the scene reads numbers, so that "3.5GHz" is in hertz; else text."""
    cells: dict[Cell, None] = {}
    for choice in axis.choices:
        given = builtin_types(choice.value)
        try:
            read = target.key.read_alone(given) if target.key else given
        except SceneError as error:
            raise choice.error(error.cause) from None
        cell = read if type(read) in (int, float) else _text(given)
        if cell in cells:
            raise choice.error("this value is given twice. Leave one out.")
        cells[cell] = None
    return list(cells)


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return "none" if value is None else value
    return json.dumps(value, default=str, ensure_ascii=False)
