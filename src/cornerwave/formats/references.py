"""Reads the files that a scene file names, and puts what they hold in their place."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cornerwave.formats import geographic
from cornerwave.formats.buildings.assembly import assemble
from cornerwave.formats.buildings.detection import read_outlines
from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.formats.document.layers import names_pattern
from cornerwave.formats.elevation import TerrainFiles, terrain_from
from cornerwave.formats.geographic import Table
from cornerwave.formats.pattern_file import PatternFile, read_pattern_file
from cornerwave.formats.receiver_file import ReceiverFile, read_receiver_file
from cornerwave.scene import BuildingMap, Origin, Receivers, SceneError, SceneWarning, Source, values
from cornerwave.scene.errors import Place
from cornerwave.scene.placement import check_bare_terrain

_OUT_OF_BAND = 1.25  # the ratio of frequencies beyond which a pattern is probably the wrong one
_VERSIONS_KEPT = 4  # of what one table's file gives; a city takes tens of megabytes

T = TypeVar("T")


class Shelf:
    """What files have given, kept for the next variant of the scene."""

    def __init__(self) -> None:
        self._kept: dict[Place, dict[str, Any]] = {}

    def get(self, slot: Place, read: Callable[[], T], *settings: Any) -> T:
        """`settings` is all that the reading depends on."""
        versions, key = self._kept.setdefault(slot, {}), repr(settings)
        found: T = versions.pop(key) if key in versions else read()
        versions[key] = found
        if len(versions) > _VERSIONS_KEPT:
            del versions[next(iter(versions))]
        return found


@contextmanager
def _at(*place: str | int, file_key: str = "file") -> Iterator[None]:
    """Errors get their place in the scene file, unless they have a line in a file of their own."""
    try:
        yield
    except SceneError as error:
        if error.line:
            raise
        if error.file:
            raise SceneError(str(error), (*place, file_key)) from None
        raise SceneError(error.cause, (*place, *error.place)) from None


class References:
    """Rewrites a parsed scene file as the arguments of a Scene, and remembers what came from where."""

    def __init__(self, document: Table, folder: Path, shelf: Shelf) -> None:
        self._document, self._folder, self._shelf = document, folder, shelf
        self._patterns: dict[Path, PatternFile] = {}
        self._origin: Origin | None = None
        self.receiver_files: dict[int, ReceiverFile] = {}

    def resolve(self) -> list[Source]:
        if "origin" in self._document:
            with _at("origin"):
                self._origin = Origin.coerce(self._document["origin"])
        self._read_terrain()
        self._read_buildings()
        for index, table in self._tables("transmitters"):
            with _at("transmitters", index):
                if geographic.is_geographic(table) and not self._origin and not self._has_local_geometry():
                    self._origin = geographic.origin_at(table)
                geographic.place_transmitter(table, self._origin)
            self._read_antenna(table, ("transmitters", index))
        for index, table in self._tables("receivers"):
            self._read_antenna(table, ("receivers", index))
            with _at("receivers", index):
                geographic.place_receivers(table, self._origin)
                if "file" in table:
                    path = self._path(str(Receivers.coerce(table).file))
                    read = partial(read_receiver_file, path, self._origin)
                    self.receiver_files[index] = self._shelf.get(("receivers", index), read, *read.args)
                    table["points"] = self.receiver_files[index].points
                    del table["file"]
        self._place_candidates()
        if self._origin:
            self._document["origin"] = self._origin
        return [
            *(read.source for read in self._patterns.values()),
            *(read.source for read in self.receiver_files.values()),
        ]

    def as_written(self, place: Place) -> Place:
        """A place in the Scene as a place in the file, where one table may give many buildings."""
        entries = self._document.get("buildings")
        if len(place) > 1 and place[0] == "buildings" and isinstance(entries, list):
            remaining = int(place[1])
            for index, entry in enumerate(entries):
                remaining -= len(entry.buildings) if isinstance(entry, BuildingMap) else 1
                if remaining < 0:
                    return ("buildings", index, *place[2:])
        return place

    def _tables(self, key: str) -> list[tuple[int, Table]]:
        entries = self._document.get(key)
        listed = enumerate(entries if isinstance(entries, list) else ())
        return [(index, table) for index, table in listed if isinstance(table, dict)]

    def _path(self, name: str) -> Path:
        return self._folder / name.replace("\\", "/")  # scenes written on Windows are shared

    def _has_local_geometry(self) -> bool:
        """Whether something is already in metres from an origin that only its author knows."""
        placed = any("position" in table for _, table in self._tables("transmitters"))
        return placed or any(self._document.get(key) for key in ("buildings", "walls", "terrain"))

    def _place_candidates(self) -> None:
        """Their file is read only when a plan is made."""
        plan = self._document.get("plan")
        if not isinstance(plan, dict):
            return
        if isinstance(plan.get("file"), str) and plan["file"].strip():
            plan["file"] = str(self._path(plan["file"]))
        for index, table in enumerate(plan["candidates"] if isinstance(plan.get("candidates"), list) else ()):
            with _at("plan", "candidates", index):
                geographic.place_transmitter(table, self._origin)

    def _read_terrain(self) -> None:
        table = self._document.get("terrain")
        if isinstance(table, list):
            raise SceneError("a scene has one terrain. Write [terrain], with single brackets.", ("terrain",))
        if not isinstance(table, dict) or "heights" in table:
            return
        check_bare_terrain(self._document)
        with _at("terrain"):
            files = {key: table[key] if key in TerrainFiles.model_fields else None for key in table}
            read = partial(terrain_from, table, self._folder, self._origin)
            first, terrain = self._shelf.get(("terrain",), lambda: (table, read()), files, self._origin)
            if table != first:  # other materials or settings, on the same rasters
                terrain = terrain.replace(**{key: table[key] for key in table if files[key] is None})
            self._document["terrain"] = terrain
        self._origin = self._origin or terrain.origin

    def _read_buildings(self) -> None:
        tables = self._tables("buildings")
        if not any("file" in table for _, table in tables):
            return
        materials = self._document.get("materials")
        for index, table in tables:
            if "file" not in table:
                table.setdefault("name", f"buildings[{index}]")
                continue
            with _at("buildings", index):
                names = list(materials) if isinstance(materials, dict) else []
                build = partial(self._map, index, BuildingFile.coerce(table), names)
                read = self._shelf.get(("buildings", index), build, table, names, self._origin)
            self._document["buildings"][index] = read
            self._origin = self._origin or read.origin

    def _map(self, index: int, options: BuildingFile, materials: list[str]) -> BuildingMap:
        read, chosen = (
            partial(read_outlines, options, self._folder),
            (options.layer, options.up, options.scale),
        )
        outlines = self._shelf.get(("outlines", index), read, options.file, *chosen)
        # Assembly adds to the account of the reading.
        account = {key: copy(getattr(outlines, key)) for key in ("repaired", "skipped", "notes")}
        return assemble(replace(outlines, **account), options, self._origin, materials)

    def _read_antenna(self, table: Table, place: Place) -> None:
        name: Any = table.get("antenna")
        if not isinstance(name, str) or not names_pattern(name, self._folder):
            return
        path = self._path(name)
        if path not in self._patterns:
            with _at(*place, file_key="antenna"):
                self._patterns[path] = self._shelf.get(
                    ("antenna", str(path)), partial(read_pattern_file, path)
                )
        self._warn_if_out_of_band(path, table.get("frequency"))
        table["antenna"] = self._patterns[path].pattern

    def _warn_if_out_of_band(self, path: Path, own_frequency: Any) -> None:
        measured = self._patterns[path].frequency
        with suppress(SceneError):  # a bad frequency is the Scene's to report
            used = values.frequency(own_frequency or self._document.get("frequency"))
            if measured and not 1 / _OUT_OF_BAND < used / measured < _OUT_OF_BAND:
                warnings.warn(
                    f"{path.name} is a pattern for {measured / 1e6:g} MHz, and the "
                    f"{'transmitter' if own_frequency else 'scene'} is at {used / 1e6:g} MHz. "
                    "It is used as it stands.",
                    SceneWarning,
                    stacklevel=2,
                )
