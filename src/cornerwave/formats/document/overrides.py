"""Values that are given beside a scene file, and take the place of its own."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from cornerwave.formats.document.keys import Holds, Key, keys_of
from cornerwave.formats.document.layers import file_names
from cornerwave.formats.document.paths import Target, targets_of
from cornerwave.formats.document.tables import Spot, Table, plain, written
from cornerwave.scene import SceneError, values
from cornerwave.scene.catalogue import BUILT_IN
from cornerwave.scene.errors import Place, shown, suggestion

_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|[^=])++)=(.*)""", re.DOTALL)
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


class Override(NamedTuple):
    key: str
    value: Any  # None removes the key, which leaves its default
    label: str  # what an error blames

    @classmethod
    def parse(cls, text: str, flag: str) -> Self:
        key, value = split_assignment(text, flag)
        label = label_of(flag, text)
        return cls(key, value_of(value, key, label), label)

    def error(self, cause: str) -> SceneError:
        return SceneError(f"{self.label}: {cause}")


def overrides_of(given: Mapping[str, Any] | None) -> list[Override]:
    if not isinstance(given, Mapping | None) or not all(isinstance(key, str) for key in given or ()):
        raise SceneError(f'expected overrides such as {{"tracing.reflections": 2}}, got {shown(given)}.')
    return [Override(key, value, f"overrides[{shown(key)}]") for key, value in (given or {}).items()]


def label_of(flag: str, text: str) -> str:
    line = " ".join(text.split())
    return f"{flag} {line if len(line) <= 100 else line[:97] + '...'}"


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    found = _ASSIGNMENT.fullmatch(text)
    if not found or not found[2].strip():
        raise SceneError(f"{label_of(flag, text)}: expected KEY=VALUE, as in {flag} frequency=3.5GHz.")
    return found[1].strip(), found[2].strip()


def value_of(text: str, key: str, label: str) -> Any:
    """As TOML if it is that, and else as text, since a shell takes the quotes away."""
    text, word = text.strip(), values.keyword(text)
    if word == "none" and not key.endswith("scattering"):  # where it is a model's name
        return None
    with suppress(ValueError, RecursionError):
        parsed = tomllib.loads(f"value = {word if word in ('true', 'false', 'inf') else text}\nend = 0")
        # Neither a date nor the start of "site#2" is what was meant.
        is_cut = "#" in text and text[0] not in "[{\"'"
        if len(parsed) == 2 and not isinstance(parsed["value"], date | time) and not is_cut:
            return parsed["value"]
    if text.startswith(("[", "{", '"', "'")):
        raise SceneError(
            f"{label}: {shown(text)} is not valid TOML. Check its brackets, put text within them in "
            "double quotes, and put the whole argument in single ones."
        )
    if re.fullmatch(r"[+-]?\d+,\d+", text):
        raise SceneError(f"{label}: write decimals with a point, and a list in square brackets.")
    number = text.replace("\u2212", "-")
    return float(number) if _DECIMAL.fullmatch(number) else text


def apply(override: Override, document: Table, folder: Path) -> list[Target]:
    """Change the document, and say where. `folder` is the scene file's."""
    try:
        targets = targets_of(override.key, document)
        # Backwards, so that removing one entry does not renumber the next.
        for target in reversed(targets):
            value = _found_from(folder, target.place, builtin_types(override.value))
            if target.key:
                _check(target.key, value)
            put(document, target, value, Spot(override.label))
    except SceneError as error:
        raise override.error(error.cause) from None
    return targets


def builtin_types(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else list(value) if type(value) is tuple else plain(value)


def _found_from(folder: Path, place: Place, value: Any) -> Any:
    """A file is looked for beside the scene, and then where the shell's completion found it."""
    holder = {str(place[-1]): value}
    for _, table, key in file_names(holder, Path()):
        with suppress(OSError, ValueError):
            if not (folder / table[key]).exists() and Path(table[key]).exists():
                table[key] = str(Path(table[key]).absolute())
    return holder[str(place[-1])]


def _check(key: Key, value: Any) -> None:
    """What can be refused before any map is read. The scene checks the rest."""
    if key.model and key.holds is Holds.TABLE and isinstance(value, dict):
        keys = keys_of(key.model)
        for inner in value:
            if inner not in keys:
                raise SceneError(f"unknown key {shown(inner)}. {suggestion(str(inner), keys)}")
            _check(keys[inner], value[inner])
    else:
        key.read_alone(value)


def put(document: Table, target: Target, value: Any, spot: Spot) -> None:
    """Write a value, making the tables on the way to it. None removes what is there."""
    holder: Any = document
    *way, last = target.place
    for depth, step in enumerate(way):
        if isinstance(holder, list):
            inner = holder[int(step)]
            holder[int(step)] = list(inner) if isinstance(inner, list) else inner
        elif isinstance(target.place[depth + 1], int):
            holder[step] = list(holder[step])  # other variants share the list
            if not all(isinstance(entry, Table) for entry in holder[step]):
                holder.spots[step] = spot
        elif not isinstance(holder.get(step), Table):
            if value is None:
                return
            holder.put(step, _table_for(holder.get(step), target.place[: depth + 1], document, spot), spot)
        holder = holder[step]
    if isinstance(holder, list) and value is None:
        del holder[int(last)]
    elif isinstance(holder, list):
        holder[int(last)] = written(value, spot)
    elif value is None:
        holder.pop(last, None)
        holder.spots[last] = spot
    else:
        keys = [str(last)] if target.key else []
        holder.make_room(keys)
        holder.put(last, written(value, spot), spot)
        holder.settle(keys)


def _table_for(held: Any, place: Place, document: Table, spot: Spot) -> Any:
    """A table to hold a new key. For a material that is only named, it starts as that material."""
    is_catalogue = place[:-1] == ("materials",)
    name = place[-1] if is_catalogue else held
    if name is None or (place[-1] == "antenna" and values.keyword(str(name)) == "sector"):
        return Table(spot)
    if not isinstance(name, str) or place[-1] == "antenna":
        raise SceneError(f"{place[-1]} is {shown(held)}, which has no keys. Set it as a whole.")
    own = document.get("materials")
    if not is_catalogue and isinstance(own, dict) and isinstance(own.get(name), dict):
        return written(own[name], spot)
    if values.keyword(name) not in BUILT_IN:
        raise SceneError(f"unknown material {shown(name)}. {suggestion(name, BUILT_IN)}")
    return written({"base": values.keyword(name)}, spot)
