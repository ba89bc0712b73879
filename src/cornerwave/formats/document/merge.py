"""A scene file laid over those that it includes."""

import os
from pathlib import Path
from typing import Any

from cornerwave.formats.document.keys import Holds, Model, keys_of
from cornerwave.formats.document.layers import Layer, file_names, names_under
from cornerwave.formats.document.overrides import put
from cornerwave.formats.document.paths import Target, name_of, targets_of
from cornerwave.formats.document.tables import PLACING_KEYS, Spot, Table, is_entries, tables_in, written
from cornerwave.scene import Scene, SceneError
from cornerwave.scene.errors import Place, shown, suggestion

# What tells apart buildings, maps and walls that have no names.
_SHAPE_KEYS = ("file", "layer", "footprint", "line")


def merged(layers: list[Layer]) -> Table:
    """The files in turn, each over those before. File names start from the folder of the last."""
    folder = layers[-1].path.parent
    document = Table(Spot(layers[-1]))
    for layer in layers:
        own = written(layer.document, Spot(layer))
        _refuse_misplaced(layer, own)
        _drop(document, own.pop("drop", []), layer)
        if layer.path.parent != folder:
            for _, table, key in file_names(own, layer.path.parent):
                table[key] = _seen_from(folder, layer.path.parent / table[key].replace("\\", "/"))
        _merge(document, own, Scene, folder)
    return document


def identity_of(entries: list[Table], index: int, key: str) -> dict[str, Any]:
    """The keys by which an including file means that entry."""
    names = [name_of(entry, keys_of()[key].model) for entry in entries]
    named = {"name": names[index]} if names[index] else {}
    if named and names.count(names[index]) == 1:
        return named
    return named | {key: entries[index][key] for key in _SHAPE_KEYS if key in entries[index]}


def _seen_from(folder: Path, path: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path.absolute()).as_posix()


def _refuse_misplaced(layer: Layer, own: Table) -> None:
    """TOML gives a key that is added at the end of a file to the last table."""
    for place, table in tables_in(own):
        for key in ("include", "drop"):
            if place and isinstance(table.get(key), str | list | bool) and place[-1] != "materials":
                example = 'include = "city.toml"' if key == "include" else 'drop = ["transmitters.mast"]'
                raise layer.error(f"this belongs above the first [table], as in {example}.", (*place, key))


def _drop(document: Table, given: Any, layer: Layer) -> None:
    place: Place = ()
    targets: dict[Place, Target] = {}
    try:
        for place, path in names_under("drop", given):  # noqa: B007
            found = [target for target in targets_of(path, document) if _exists(document, target.place)]
            if not found:
                raise SceneError(f"no included file gives {shown(path)}. Remove it from this list.")
            targets |= {target.place: target for target in found}
    except SceneError as error:
        raise layer.error(error.cause, error.place or place) from None
    # Backwards, so that every index counts the entries as they were inherited.
    for place in sorted(targets, reverse=True):
        put(document, targets[place], None, Spot(layer, place))


def _exists(node: Any, place: Place) -> bool:
    for step in place:
        if not isinstance(node, list) and not (isinstance(node, dict) and step in node):
            return False
        node = node[step]  # type: ignore[index]
    return True


def _merge(old: Table, new: Table, model: Model | None, folder: Path) -> None:
    """`model` is None for a table of names."""
    keys = keys_of(model) if model else {}
    changed = list(new) if model else []
    old.make_room(changed)
    old.spot = new.spot
    for name, value in new.items():
        key, inherited = keys.get(name), old.get(name)
        if isinstance(inherited, Table) and isinstance(value, Table):
            _merge(inherited, value, key.model if key and key.holds is Holds.TABLE else None, folder)
        elif key and key.holds is Holds.ENTRIES and value and is_entries(value) and is_entries(inherited):
            _merge_entries(old[name], value, key.model, folder)
        else:
            old.put(name, value, new.spots[name])
    old.settle(changed)


def _merge_entries(entries: list[Table], new: list[Table], model: Model | None, folder: Path) -> None:
    inherited: dict[str, list[Table]] = {}
    for entry in entries:
        for mark in _marks(entry, model, folder):
            inherited.setdefault(mark, []).append(entry)
    names = [name for entry in entries if (name := name_of(entry, model))]
    taken: set[int] = set()  # a name given twice in one file stays a fault
    for entry in new:
        alike = _matches(_marks(entry, model, folder), inherited)
        if len(alike) > 1 and isinstance(writer := entry.spot.writer, Layer):
            cause = f"this matches {len(alike)} included entries. Give each of those a name of its own."
            raise writer.error(cause, entry.spot.place)
        if alike and id(alike[0]) not in taken:
            taken.add(id(alike[0]))
            _merge(alike[0], entry, model, folder)
        else:
            entry.unmatched = "" if alike else _why_unmatched(entry, model, names)
            entries.append(entry)


def _marks(entry: Table, model: Model | None, folder: Path) -> list[str]:
    """What identifies an entry: its name and its shape, as far as it has them."""
    name, shape = name_of(entry, model), {key: _exact(entry[key]) for key in _SHAPE_KEYS if key in entry}
    if isinstance(shape.get("file"), str):
        shape["file"] = os.path.normpath(folder.absolute() / shape["file"].replace("\\", "/"))
    return [*([f"name {name}"] if name else []), *([f"shape {shape}"] if shape else [])]


def _exact(value: Any) -> Any:
    """With 10 and 10.0 alike."""
    if isinstance(value, list):
        return [_exact(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _matches(marks: list[str], inherited: dict[str, list[Table]]) -> list[Table]:
    """The first mark decides. The shape only chooses among buildings that share a name."""
    alike = inherited.get(marks[0], []) if marks else []
    if len(alike) > 1 and len(marks) > 1:
        return [entry for entry in inherited.get(marks[1], []) if any(entry is each for each in alike)]
    return alike


def _why_unmatched(entry: Table, model: Model | None, names: list[str]) -> str:
    """For an entry that stands nowhere, and so was probably meant to change an included one."""
    if not names or entry.keys() & PLACING_KEYS:
        return ""
    name = name_of(entry, model) or ""
    return (
        f"no included entry is named {shown(name)}, and this one does not say where it is. "
        f"{suggestion(name, names[:200])}"
    )
