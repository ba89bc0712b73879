"""Finds the line of a key in valid TOML, which tomllib does not record. Used only for errors."""

import re
import tomllib
from collections.abc import Iterator

from cornerwave.scene.errors import Place

TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"'''
    r"""|'{3}.*?'{3,5}|'[^']*'|#[^\n]*|[\[\]{},=\n]|[^\[\]{},=\s"'#]+""",
    re.DOTALL,
)


def line_of(text: str, place: Place) -> int | None:
    """The line of the key or entry at `place`, or else of the nearest that encloses it."""
    depth, offset = 0, None
    for found, start in Walk(text).places():
        if found[: len(place)] == place and place:
            offset = start
            break
        if len(found) > depth and place[: len(found)] == found:
            depth, offset = len(found), start
    return None if offset is None else text.count("\n", 0, offset) + 1


class Walk:
    """Visits every table, key and array entry of a document, with its offset in the text."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = (t for t in TOKEN.finditer(text) if t[0][0] not in "#\n")
        self._latest: dict[Place, int] = {}  # the current index in each array of tables

    def places(self) -> Iterator[tuple[Place, int]]:
        table: Place = ()
        for token in self._tokens:
            if token[0] == "[":
                table = self._header()
                yield table, token.start()
            else:
                yield from self._pair(table, token)

    def _header(self) -> Place:
        first = next(self._tokens)
        is_array = first[0] == "["
        *parents, last = self._key(next(self._tokens) if is_array else first, "]")
        table: Place = ()
        for name in parents:
            table += (name,)
            table += (self._latest[table],) if table in self._latest else ()
        table += (last,)
        if is_array:
            next(self._tokens)
            self._latest[table] = self._latest.get(table, -1) + 1
            table += (self._latest[table],)
        return table

    def _key(self, first: re.Match[str], closer: str) -> Place:
        end = next(token for token in self._tokens if token[0] == closer)
        spelt = self._text[first.start() : end.start()].strip()
        if spelt.isidentifier():
            return (spelt,)
        key: Place = ()
        nested = tomllib.loads(f"{spelt} = 0")
        while nested:
            ((name, nested),) = nested.items()
            key += (name,)
        return key

    def _pair(self, table: Place, first: re.Match[str]) -> Iterator[tuple[Place, int]]:
        place = table + self._key(first, "=")
        yield from self._value(place, next(self._tokens))

    def _value(self, place: Place, first: re.Match[str]) -> Iterator[tuple[Place, int]]:
        yield place, first.start()
        if first[0] not in ("[", "{"):
            return
        index = 0
        for token in self._tokens:
            if token[0] in ("]", "}"):
                return
            if token[0] == ",":
                index += 1
            elif first[0] == "[":
                yield from self._value((*place, index), token)
            else:
                yield from self._pair(place, token)
