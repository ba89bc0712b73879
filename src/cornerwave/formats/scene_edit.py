"""Changes values in a scene file, and leaves every other byte as it was.

tomlkit spells the new keys and values, which are spliced into the text. Its own documents would not do: they
gather interleaved [[tables]], and add a key below the comment that heads the next table.
"""

import os
import re
import tempfile
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import tomlkit

from cornerwave.formats.document.layers import Layer, file_names, layer_of, names_under, with_included
from cornerwave.formats.document.merge import identity_of, merged
from cornerwave.formats.document.tables import Table, spot_of
from cornerwave.formats.scene_file import load_scene
from cornerwave.formats.text import as_text, read_bytes
from cornerwave.formats.toml_lines import TOKEN, Walk
from cornerwave.scene import Scene, SceneError, SceneWarning, values
from cornerwave.scene.catalogue import BUILT_IN
from cornerwave.scene.errors import Place

_UNICODE = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_LINE_END = re.compile(r"\r*\n|\r")


@dataclass(frozen=True)
class SceneText:
    """A valid scene file as it was saved. Places are key paths, such as ("transmitters", 0, "azimuth")."""

    text: str  # with its byte-order mark and line ends
    encoding: str
    folder: Path  # where its relative file names start

    @classmethod
    def read(cls, path: Path) -> Self:
        data = read_bytes(path)
        file = as_text(data, path)
        if page := file.guessed_encoding:
            return cls(data.decode(page, "surrogateescape"), page, path.parent)
        texts = ((data.decode(encoding, "replace"), encoding) for encoding in _UNICODE)
        text, encoding = next(
            pair for pair in texts if _LINE_END.sub("\n", pair[0]).strip("\ufeff\x1a") == file.text
        )
        return cls(text, encoding, path.parent)

    def encoded(self) -> bytes:
        return self.text.encode(self.encoding, "surrogateescape")

    @cached_property
    def own(self) -> dict[str, Any]:
        """The keys as written in this file."""
        return tomllib.loads(self._plain)

    @cached_property
    def document(self) -> dict[str, Any]:
        """The keys of this file over those of the files that it includes, before any map is read."""
        return merged(self._layers) if "include" in self.own else self.own

    def with_values(self, changes: Mapping[Place, Any]) -> Self:
        """A copy with those keys set or added. Places are in `document`; included files stay as they are.

        A built-in material first gets a table with its `base`, and the built-in sector becomes a table.
        """
        edited, defined = self, set(self.document.get("materials", ()))
        added: dict[Place, Place] = {}
        for place, value in changes.items():
            match place:
                case ("materials", str(name), _) if name not in defined and values.keyword(name) in BUILT_IN:
                    edited = edited._with_value(("materials", name, "base"), values.keyword(name))
                    defined.add(name)
                case (str(key), int(index), *rest) if "include" in self.own:
                    spot, _ = spot_of(cast(Table, self.document), (key, index))
                    if spot.writer is not self._layers[-1] and (key, index) not in added:
                        added[key, index] = (key, len(edited.own.get(key, ())))
                        edited = edited.with_entry(key, identity_of(self.document[key], index, key))
                    place = (*added.get((key, index), spot.place), *rest)
            edited = edited._with_value(*edited._past_antenna_name(place, value))
        return edited

    def with_entry(self, key: str, entry: Mapping[str, Any]) -> Self:
        """A copy with one more [[key]]."""
        if (key,) in self._starts:  # the list is written in brackets
            last = self._end((key, len(self.own[key]) - 1)) if self.own[key] else self._starts[key,] + 1
            return self._spliced(last, last, (", " if self.own[key] else "") + self._spelt(dict(entry)))
        pairs = (f"{self._dotted((name,))} = {self._spelt(value)}" for name, value in entry.items())
        return self._after_line(len(self._plain.rstrip()), ["", f"[[{key}]]", *pairs])

    def without(self, place: Place) -> Self:
        """A copy without one of this file's own tables, and the comment lines directly above it."""
        inside = [each for each in self._starts if each[: len(place)] == place]
        start, end = min(self._starts[each] for each in inside), max(map(self._end, inside))
        if isinstance(place[-1], int) and not self._is_header(place):  # within brackets
            comma = re.compile(r"\s*,[^\S\n]*").match(self._plain, end)
            end = comma.end() if comma else end
            if (
                self._plain[self._plain.rfind("\n", 0, start) + 1 : start].strip()
                or self._plain[end] not in "#\n"
            ):
                return self._spliced(start, end, "")
        lines = self._plain[:start].split("\n")[:-1]
        while lines and lines[-1].lstrip().startswith("#"):
            lines.pop()
        if lines and not lines[-1].strip():
            lines.pop()
        start = sum(len(line) + 1 for line in lines) or int(self.text.startswith("\ufeff"))
        return self._spliced(start, self._plain.find("\n", end) + 1 or len(self.text), "")

    def moved_to(self, folder: Path) -> Self:
        """A copy to be saved in `folder`, whose relative file names still lead to the same files."""
        if folder.resolve() == self.folder.resolve():
            return self
        names = names_under("include", self.own.get("include", []))
        names += [(place, table[key]) for place, table, key in file_names(self.own, self.folder)]
        moved = self
        for place, name in names:
            if not (path := Path(name.replace("\\", "/"))).is_absolute():
                moved = moved._with_value(place, _relative(self.folder / path, folder))
        return replace(moved, folder=folder)

    def load(self) -> Scene:
        """The scene that the text describes, without repeating the warnings of the original."""
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore", SceneWarning)
            draft = Path(folder).resolve() / "scene.toml"
            draft.write_bytes(self.moved_to(draft.parent).encoded())
            try:
                return load_scene(draft)
            except SceneError as error:
                raise SceneError(error.cause, error.place) if error.file == draft else error from None

    @cached_property
    def _layers(self) -> list[Layer]:
        return with_included(layer_of(self._plain, self.folder / "(the edited scene)"))

    @cached_property
    def _plain(self) -> str:
        """Valid TOML with every character at the same offset as in the text."""
        text = _LINE_END.sub(lambda end: "\n".rjust(len(end[0])), self.text)
        return re.sub(r"""("[^"\n]*"|'[^'\n]*')|[\xa0\ufeff\x1a]""", lambda found: found[1] or " ", text)

    @cached_property
    def _starts(self) -> dict[Place, int]:
        """The offset of every header and value, in the order of the text."""
        return dict(Walk(self._plain).places())

    @cached_property
    def _tables(self) -> set[Place]:
        """Every place that exists, even if only as part of a dotted name."""
        return {place[:length] for place in self._starts for length in range(len(place) + 1)}

    def _past_antenna_name(self, place: Place, value: Any) -> tuple[Place, Any]:
        """A key of an antenna that is only named goes in braces, in place of the name."""
        antenna = place[:-1]
        if (
            antenna[-1:] == ("antenna",)
            and antenna in self._starts
            and self._plain[self._starts[antenna]] in "\"'"
        ):
            return antenna, {place[-1]: value}
        return place, value

    def _with_value(self, place: Place, value: Any) -> Self:
        spelt = self._spelt(value)
        if place in self._starts and not self._is_header(place):
            return self._spliced(self._starts[place], self._end(place), spelt)
        table = _longest_start(place[:-1], self._tables)
        if place in self._tables or not all(isinstance(key, str) for key in place[len(table) :]):
            raise SceneError("the scene file has no such value to set.", place)
        # A dotted key goes in the nearest table that has braces or a header.
        home = _longest_start(table, self._starts)
        pair = f"{self._dotted(place[len(home) :])} = {spelt}"
        if home and not self._is_header(home):
            return self._added_in_braces(home, pair)
        if table != place[:-1] and not home and place[0] not in self._top_level_keys():
            return self._added_table(place, spelt)
        return self._added_line(home, pair)

    def _added_in_braces(self, table: Place, pair: str) -> Self:
        if self._plain[self._starts[table]] != "{":
            raise SceneError("this is not a table, so no key can be added to it.", table)
        inside = self._plain[: self._end(table) - 1].rstrip()
        return self._spliced(len(inside), len(inside), f"{'' if inside.endswith('{') else ','} {pair}")

    def _added_line(self, table: Place, pair: str) -> Self:
        """Below the table's last key, and indented like it."""
        own = self._under_header(table)
        last = max(own, key=self._end, default=table)
        start, end = (self._starts[last], self._end(last)) if last else (0, 0)
        line = self._plain[self._plain.rfind("\n", 0, start) + 1 : start]
        indent = line[: len(line) - len(line.lstrip())] if "\n" in self._plain[:start] else ""
        return self._after_line(end, [indent + pair])

    def _added_table(self, place: Place, spelt: str) -> Self:
        lines = ["", f"[{self._dotted(place[:-1])}]", f"{self._dotted(place[-1:])} = {spelt}"]
        return self._after_line(len(self._plain.rstrip()), lines)

    def _after_line(self, offset: int, lines: list[str]) -> Self:
        first, following = _LINE_END.search(self.text), _LINE_END.search(self.text, offset)
        end = following.start() if following else len(self.text.rstrip("\x1a"))
        return self._spliced(end, end, "".join((first[0] if first else "\n") + line for line in lines))

    def _spliced(self, start: int, end: int, new: str) -> Self:
        return replace(self, text=self.text[:start] + new + self.text[end:])

    def _is_header(self, place: Place) -> bool:
        start = self._starts[place]
        if self._plain[start] != "[" or self._plain[self._plain.rfind("\n", 0, start) + 1 : start].strip():
            return False
        found: Any = self.own
        for key in place:
            found = found[key]
        return isinstance(found, dict)  # else a list on a line of its own, within another

    def _under_header(self, table: Place) -> Iterator[Place]:
        """What stands between a header, or the top of the file, and the next header."""
        after = self._starts[table] if table else -1
        for place in (place for place, start in self._starts.items() if start > after):
            if self._is_header(place):
                return
            yield place

    def _top_level_keys(self) -> set[str | int]:
        return {place[0] for place in self._under_header(())}

    def _end(self, place: Place) -> int:
        depth = 0
        for token in TOKEN.finditer(self._plain, self._starts[place]):
            depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
            if not depth:
                break
        return token.end()

    def _dotted(self, keys: Place) -> str:
        return self._encodable(".".join(tomlkit.key(str(key)).as_string() for key in keys))

    def _spelt(self, value: Any) -> str:
        holder = tomlkit.array()  # within which tables are spelt in braces
        holder.append(value)
        return self._encodable(holder.as_string()[1:-1])

    def _encodable(self, spelt: str) -> str:
        """With TOML's escapes for letters that the file's code page lacks."""
        return "".join(
            letter if letter.encode(self.encoding, "ignore") else f"\\U{ord(letter):08X}" for letter in spelt
        )


def _longest_start(place: Place, known: Mapping[Place, int] | set[Place]) -> Place:
    return next((place[:length] for length in range(len(place), 0, -1) if place[:length] in known), ())


def _relative(path: Path, folder: Path) -> str:
    # Only the folders are resolved: a linked file keeps its own name, which tells its format.
    target = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()
