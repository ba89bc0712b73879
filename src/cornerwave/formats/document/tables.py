"""Tables that remember who wrote each key, and what a new key displaces in them."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from cornerwave.scene.errors import Place
from cornerwave.scene.planning import GOALS, SOURCES

if TYPE_CHECKING:
    from cornerwave.formats.document.layers import Layer

# Ways of saying one thing. A table has only one of them, so a later one displaces the others.
ALTERNATIVES = (
    ({"position"}, {"latitude", "longitude"}),
    ({"x", "y"}, {"latitude", "longitude"}),
    ({"route"}, {"points"}, {"grid"}, {"file"}),
    ({"footprint", "holes"}, {"file"}),
    *(tuple({key} for key in rivals) for rivals in (GOALS, SOURCES)),
)
PLACING_KEYS = {"position", "latitude", "route", "points", "grid", "file", "footprint", "line"}


class Spot(NamedTuple):
    """Where something was written: a place in a file, or an override as the user typed it."""

    writer: "Layer | str"
    place: Place = ()

    def within(self, *steps: str | int) -> "Spot":
        return Spot(self.writer, (*self.place, *steps))


class Table(dict[str, Any]):
    """`spot` is the last file to write in the table, and `spots` has the last writer of each key."""

    def __init__(self, spot: Spot) -> None:
        self.spot = spot
        self.spots: dict[str, Spot] = {}
        self.unmatched = ""  # the likely cause of any fault in an entry that changes no included one

    def put(self, key: str, value: Any, spot: Spot) -> None:
        self[key], self.spots[key] = value, spot
        if key in PLACING_KEYS:
            self.unmatched = ""

    def make_room(self, keys: Collection[str]) -> None:
        """Remove what cannot stand beside the keys that are about to be written."""
        position: Any = self.get("position")
        if {"latitude", "longitude"} & set(keys) and _is_point(position):
            self.put("height", position[2], self.spots["position"])
        displaced = {"height"} if "position" in keys and "latitude" in self else set()
        if {"points", "grid", "file"} & set(keys) and "route" in self:
            displaced.add("step")
        for ways in ALTERNATIVES:
            if any(way & set(keys) for way in ways):
                displaced.update(*(way for way in ways if not way & set(keys)))
        for key in displaced:
            self.pop(key, None)

    def settle(self, keys: Collection[str]) -> None:
        """Pass a new height to the coordinates that hold the old one, and a new step to the grid."""
        if "height" in keys and "position" not in keys and _is_point(self.get("position")):
            self.put("position", [*self["position"][:2], self.pop("height")], self.spots["height"])
        if "height" in keys and "points" not in keys and isinstance(self.get("points"), list):
            self["points"] = [_in_plan(point) for point in self["points"]]
        if "step" in keys and "grid" not in keys and isinstance(self.get("grid"), Table):
            self["grid"].put("step", self.pop("step"), self.spots["step"])


def _is_point(value: Any) -> Any:
    return isinstance(value, list | tuple) and len(value) == 3


def _in_plan(point: Any) -> Any:
    if isinstance(point, dict):
        return {key: value for key, value in point.items() if key != "height"}
    return point[:2] if _is_point(point) else point


def is_entries(value: Any) -> Any:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def written(value: Any, spot: Spot) -> Any:
    """A copy whose tables are Tables. Those that already are keep their writers."""
    if is_entries(value):
        return [written(entry, spot.within(index)) for index, entry in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table = Table(value.spot if isinstance(value, Table) else spot)
    if isinstance(value, Table):
        table.spots, table.unmatched = dict(value.spots), value.unmatched
    for key, inner in value.items():
        own = table.spots.get(key) or spot.within(key)
        table.put(key, written(inner, own), own)
    return table


def plain(value: Any) -> Any:
    """A copy whose tables may be changed."""
    if is_entries(value):
        return [plain(entry) for entry in value]
    return {key: plain(inner) for key, inner in value.items()} if isinstance(value, dict) else value


def tables_in(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    if isinstance(value, dict):
        yield place, value
    if isinstance(value, dict) or is_entries(value):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from tables_in(inner, (*place, step))


def spot_of(document: Table, place: Place) -> tuple[Spot, str]:
    """Who wrote what stands at `place` or, if nothing does, the table that lacks it; and `unmatched`."""
    node: Any = document
    spot = document.spot
    for depth, step in enumerate(place):
        if isinstance(node, Table) and str(step) in node.spots:
            spot, node = node.spots[str(step)], node.get(str(step))
        elif isinstance(node, list) and isinstance(step, int) and step < len(node):
            spot, node = spot.within(step), node[step]
        else:
            return spot.within(*place[depth:]), ""
        if isinstance(node, Table):
            spot = node.spot
            if node.unmatched:
                return spot, node.unmatched
    return spot, ""
