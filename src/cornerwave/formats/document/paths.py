"""Key paths, such as transmitters.mast.azimuth, and the places in a document that they mean."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from cornerwave.formats.document.keys import Holds, Key, Model, keys_of
from cornerwave.formats.document.tables import is_entries, tables_in
from cornerwave.scene import Scene, SceneError, values
from cornerwave.scene.catalogue import BUILT_IN
from cornerwave.scene.errors import Place, shown, suggestion

_STEP = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^.\[\]"]+))\s*""")
_INDEX = re.compile(r"\[\s*(\d{1,9}|\*)\s*\]")
_MOST_NAMES = 12


class Step(NamedTuple):
    word: str
    form: str  # "bare", "quoted" or "index"

    @property
    def is_wildcard(self) -> bool:
        return self.word == "*" and self.form != "quoted"

    @property
    def number(self) -> int | None:
        is_number = self.form != "quoted" and re.fullmatch(r"[0-9]{1,9}", self.word)
        return int(self.word) if is_number else None


class Target(NamedTuple):
    place: Place
    key: Key | None  # None for one entry of a list or of a table of names


def targets_of(path: str, document: dict[str, Any]) -> list[Target]:
    """What a path means. A key may be one that the document leaves out; an entry may not."""
    return list(_Search(document).in_table(Scene, document, (), _steps(path)))


def name_of(entry: Any, model: Model | None) -> str | None:
    key = keys_of(model).get("name") if model else None
    name = entry.get("name", key and key.field.default) if isinstance(entry, dict) else None
    return name if isinstance(name, str) else None


def named_materials(document: dict[str, Any]) -> list[str]:
    """Those that the document defines or refers to."""
    own = document.get("materials")
    names: list[Any] = list(own) if isinstance(own, dict) else []
    for place, table in tables_in(document):
        is_lookup = len(place) > 1 and place[-1] in ("classes", "materials")
        names += table.values() if is_lookup else [table.get("material")]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _steps(path: str) -> list[Step]:
    steps, offset = [], 0
    while found := _STEP.match(path, offset):
        word = found[0] if found[3] else found[1] or found[2] or ""
        steps.append(Step(word, "bare" if found[3] else "quoted"))
        offset = found.end()
        while index := _INDEX.match(path, offset):
            steps.append(Step(index[1], "index"))
            offset = index.end()
        if not path[offset:].strip():
            return steps
        if path[offset] != ".":
            break
        offset += 1
    raise SceneError(
        f"cannot read {shown(path)} as a key. Write it as tracing.reflections, transmitters.mast.azimuth "
        "or transmitters[0].azimuth."
    )


def _spelling(word: str, names: Iterable[str | None]) -> str | None:
    """The name itself or, failing that, the only one that differs in letter case and separators alone."""
    known = {name for name in names if name}
    alike = {name for name in known if values.keyword(name) == values.keyword(word)}
    return word if word in known else alike.pop() if len(alike) == 1 else None


def _leading_name(steps: Sequence[Step], names: Sequence[str | None]) -> tuple[str | None, Sequence[Step]]:
    """A name may hold dots without being quoted."""
    for count in range(len(steps), 0, -1):
        if all(step.form != "index" for step in steps[:count]) and (
            name := _spelling(".".join(step.word for step in steps[:count]), names)
        ):
            return name, steps[count:]
    return None, steps[1:]


def _nearest(word: str, names: Iterable[str | None]) -> str:
    known = list(dict.fromkeys(filter(None, names)))
    advice = suggestion(word, known) if known else ""
    if len(known) > _MOST_NAMES and not advice.startswith("Did you mean"):
        return f"Choose from: {', '.join(known[:_MOST_NAMES])} and {len(known) - _MOST_NAMES:,} more."
    return advice


class _Search:
    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document

    def in_table(self, model: Model, table: Any, place: Place, steps: Sequence[Step]) -> Iterator[Target]:
        keys, rest = keys_of(model), steps[1:]
        name = _spelling(steps[0].word, keys)
        if name is None:
            advice = (not place and self._elsewhere(steps)) or suggestion(steps[0].word, keys)
            raise SceneError(f"unknown key {shown(steps[0].word)}. {advice}")
        key, place = keys[name], (*place, name)
        value: Any = table.get(name) if isinstance(table, dict) else None
        if not rest:
            yield Target(place, key)
        elif key.model is None:
            yield _in_value(value, place, rest)
        elif key.holds is Holds.ENTRIES:
            yield from self._in_entries(key.model, value if is_entries(value) else [], place, rest)
        elif key.holds is Holds.NAMED:
            yield from self._in_named(key.model, value if isinstance(value, dict) else {}, place, rest)
        else:
            yield from self.in_table(key.model, value, place, rest)

    def _in_entry(self, model: Model, entry: Any, place: Place, steps: Sequence[Step]) -> Iterator[Target]:
        yield from self.in_table(model, entry, place, steps) if steps else [Target(place, None)]

    def _in_entries(
        self, model: Model, entries: list[Any], place: Place, steps: Sequence[Step]
    ) -> Iterator[Target]:
        step, names = steps[0], [name_of(entry, model) for entry in entries]
        if not entries:
            raise SceneError(f"the scene has no {place[-1]}. Add a [[{place[-1]}]] table to the file.")
        name, rest = _leading_name(steps, names)
        chosen: Iterable[int]
        if step.is_wildcard:
            chosen, rest = range(len(entries)), steps[1:]
        elif name:
            chosen = [index for index, each in enumerate(names) if each == name]
        elif step.number is not None and step.number < len(entries):
            chosen = [step.number]
        elif step.word in keys_of(model):  # as calibrate reads it: that key of every entry
            chosen, rest = range(len(entries)), steps
        else:
            advice = "" if step.number is not None else _nearest(step.word, names)
            raise SceneError(
                f"{shown(step.word)} is none of the {place[-1]}. "
                + (advice or f"Give an index from 0 to {len(entries) - 1}, or * for all.")
            )
        for index in chosen:
            yield from self._in_entry(model, entries[index], (*place, index), rest)

    def _in_named(
        self, model: Model, tables: dict[str, Any], place: Place, steps: Sequence[Step]
    ) -> Iterator[Target]:
        step, is_catalogue = steps[0], place == ("materials",)
        names = named_materials(self._document) if is_catalogue else list(tables)
        name, rest = _leading_name(steps, names)
        if step.is_wildcard and names:
            chosen, rest = names, steps[1:]
        elif name:
            chosen = [name]
        elif is_catalogue and values.keyword(step.word) in BUILT_IN:
            chosen = [values.keyword(step.word)]
        elif not rest and not step.is_wildcard:
            chosen = [step.word]  # a whole new entry
        else:
            advice = _nearest(step.word, [*names, *(BUILT_IN if is_catalogue else ())])
            raise SceneError(f"{shown(step.word)} is none of the {place[-1]}. {advice}".strip())
        for each in chosen:
            yield from self._in_entry(model, tables.get(each), (*place, each), rest)

    def _elsewhere(self, steps: Sequence[Step]) -> str:
        """Advice for a path that lacks its beginning, such as reflections or mast.azimuth."""
        word, typed, found = steps[0].word, ".".join(step.word for step in steps), []
        if word in ("format", "include", "drop"):
            return "Only a scene file can give it."
        for name, key in keys_of().items():
            held: Any = self._document.get(name)
            names = named_materials(self._document) if key.holds is Holds.NAMED else []
            names += filter(None, (name_of(entry, key.model) for entry in held)) if is_entries(held) else ()
            if word in names:
                found.append(f"{name}.{typed}")
            elif key.model and word in keys_of(key.model) and (held or key.holds is Holds.TABLE):
                found.append(f"{name}.{typed}" if key.holds is Holds.TABLE else f"{name}.*.{typed}")
        return f"Did you mean {' or '.join(map(shown, found))}?" if found else ""


def _in_value(value: Any, place: Place, steps: Sequence[Step]) -> Target:
    """One number of a position or of an outline."""
    for step in steps:
        if not isinstance(value, list):
            raise SceneError(f"{place[-1]} has no part {shown(step.word)}. End the key at {place[-1]}.")
        if step.number is None or step.number >= len(value):
            raise SceneError(
                f"this list has no {shown(step.word)}. Give an index from 0 to {len(value) - 1}."
            )
        value, place = value[step.number], (*place, step.number)
    return Target(place, None)
