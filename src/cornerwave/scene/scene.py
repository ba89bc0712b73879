"""The scene: everything that a simulation needs, checked as a whole."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainValidator

from cornerwave.scene import placement, values
from cornerwave.scene.antennas import Transmitter
from cornerwave.scene.catalogue import BUILT_IN
from cornerwave.scene.errors import Place, SceneError, SceneWarning, shown, suggestion
from cornerwave.scene.maps import BuildingMap, ImportReport, Source
from cornerwave.scene.materials import Material, NamedMaterials, built_in
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.network import NetworkSettings
from cornerwave.scene.planning import PlanSettings
from cornerwave.scene.projection import Projection
from cornerwave.scene.receivers import MAX_RECEIVERS, Receivers, read_only
from cornerwave.scene.settings import Origin, Tracing
from cornerwave.scene.structures import Building, Ground, Wall
from cornerwave.scene.terrain import Terrain


def _tables(model: type[SceneModel], key: str) -> PlainValidator:
    def read(value: Any) -> tuple[Any, ...]:
        if isinstance(value, dict):
            raise SceneError(f"expected a list. Start each entry with [[{key}]], brackets doubled.")
        if isinstance(value, model):
            return (value,)
        if type(value) is tuple and all(isinstance(entry, model) for entry in value):
            return value  # shared, so that copies of a scene can share what is derived from it
        return values.each(value, f"a list of {key}", model.coerce)

    return PlainValidator(read)


def _reports(value: Any) -> tuple[ImportReport, ...]:
    if not isinstance(value, tuple) or not all(isinstance(entry, ImportReport) for entry in value):
        raise SceneError("reports come with the building files. Leave this key out.")
    return value


def _with_maps_unpacked(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys with each BuildingMap replaced by its buildings, origin, report and sources."""
    entries = keys.get("buildings")
    entries = [entries] if isinstance(entries, BuildingMap) else entries
    if not isinstance(entries, list | tuple) or BuildingMap not in set(map(type, entries)):
        return keys
    maps = [entry for entry in entries if isinstance(entry, BuildingMap)]
    origins = {read.origin for read in maps if read.origin}
    origin = keys.get("origin") or next(iter(origins), None)
    if origins and origins != {Origin.coerce(origin)}:
        cause = "a map was read about another origin. Give read_buildings the scene's origin."
        raise SceneError(cause, ("origin",))
    groups = (entry.buildings if isinstance(entry, BuildingMap) else [entry] for entry in entries)
    sources = [*keys.get("sources", ()), *(source for read in maps for source in read.sources)]
    return {
        **keys,
        "origin": origin,
        "buildings": tuple(building for group in groups for building in group),
        "imports": tuple(read.report for read in maps),
        "sources": tuple(dict.fromkeys(sources)),
    }


def _with_terrain_unpacked(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys with the origin and the sources of a terrain that was read from a file."""
    terrain = keys.get("terrain")
    if not isinstance(terrain, Terrain) or not terrain.sources:
        return keys
    origin = keys.get("origin") or terrain.origin
    if terrain.origin and terrain.origin != Origin.coerce(origin):
        cause = "the terrain was read about another origin. Give read_terrain the scene's origin."
        raise SceneError(cause, ("origin",))
    return {
        **keys,
        "origin": origin,
        "sources": tuple(dict.fromkeys([*keys.get("sources", ()), *terrain.sources])),
    }


def _extrapolation_warning(extrapolated: frozenset[tuple[float, str]]) -> str:
    frequencies, bases = (sorted(set(column)) for column in zip(*extrapolated, strict=True))
    ranges = ("{} ({:g} to {:g} GHz)".format(base, *BUILT_IN[base].gigahertz) for base in bases)
    return (
        f"{', '.join(f'{hertz / 1e9:g}' for hertz in frequencies)} GHz is outside the ITU-R P.2040 range for "
        f"{', '.join(ranges)}, so the constants are extrapolated. "
        "Define a material of your own to use measured ones."
    )


class Scene(SceneModel):
    """An immutable, checked scene. The keyword arguments are the keys of the scene file."""

    frequency: Annotated[float, PlainValidator(values.frequency)]
    origin: Annotated[Origin | None, optional(Origin.coerce)] = None
    materials: Annotated[NamedMaterials, PlainValidator(NamedMaterials)] = NamedMaterials({})
    ground: Annotated[Ground | None, optional(Ground.coerce)] = None
    terrain: Annotated[Terrain | None, optional(Terrain.coerce)] = None
    buildings: Annotated[tuple[Building, ...], _tables(Building, "buildings")] = ()
    walls: Annotated[tuple[Wall, ...], _tables(Wall, "walls")] = ()
    transmitters: Annotated[tuple[Transmitter, ...], _tables(Transmitter, "transmitters")] = ()
    receivers: Annotated[tuple[Receivers, ...], _tables(Receivers, "receivers")] = ()
    tracing: Annotated[Tracing, PlainValidator(Tracing.coerce)] = Field(default_factory=Tracing)
    network: Annotated[NetworkSettings | None, optional(NetworkSettings.coerce)] = None
    plan: Annotated[PlanSettings | None, optional(PlanSettings.coerce)] = None
    sources: tuple[Source, ...] = Field(default=(), exclude=True, repr=False)
    imports: Annotated[tuple[ImportReport, ...], PlainValidator(_reports)] = Field(default=(), exclude=True)

    key_advice: ClassVar = {
        "frequency": 'Add frequency = "1.9 GHz", or the like, above the first [table].',
        **dict.fromkeys(Tracing.model_fields, "It belongs under [tracing]."),
        **dict.fromkeys(NetworkSettings.model_fields, "It belongs under [network]."),
    }

    @property
    def projection(self) -> Projection | None:
        """Between x, y and latitude, longitude; None if the scene has no origin."""
        return self.origin.projection if self.origin else None

    def _read(self, keys: dict[str, Any]) -> None:
        super()._read(_with_terrain_unpacked(_with_maps_unpacked(keys)))

    def frequency_of(self, transmitter: Transmitter) -> float:
        """Hertz: the transmitter's own, else the scene's."""
        return transmitter.frequency or self.frequency

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Hertz, for each transmitter."""
        return tuple(map(self.frequency_of, self.transmitters))

    def with_transmitters(self, transmitters: Iterable[Transmitter]) -> Self:
        """A copy with other transmitters. If they all have one frequency, that becomes the scene's."""
        chosen = tuple(transmitters)
        shared = set(map(self.frequency_of, chosen))
        return self.replace(
            transmitters=chosen, frequency=min(shared) if len(shared) == 1 else self.frequency
        )

    def material(self, material: str | Material) -> Material:
        """The material of that name; the scene's own come before the built-in ones."""
        if isinstance(material, Material):
            return material
        if material in self.materials:
            return self.materials[material]
        # "Brick" beside the scene's own "brick" is a slip, not a request for the built-in one.
        name = values.keyword(material)
        if name in BUILT_IN and name not in map(values.keyword, self.materials):
            return built_in(name)
        advice = suggestion(material, [*BUILT_IN, *self.materials])
        raise SceneError(f"unknown material {shown(material)}. {advice}")

    @cached_property
    def positions(self) -> values.FloatArray:
        """(n, 3) metres, read-only: the receivers of all the sets, in order."""
        if len(self.receivers) == 1:
            return self.receivers[0].positions
        return read_only(np.concatenate([receivers.positions for receivers in self.receivers]))

    def separation(self, first: ArrayLike, second: ArrayLike) -> values.FloatArray:
        """Metres in a straight line between points (..., 3), each z being a height above the ground."""
        return np.asarray(np.linalg.norm(self.displacement(first, second), axis=-1))

    def displacement(self, first: ArrayLike, second: ArrayLike) -> values.FloatArray:
        """That line as a vector, from the first point to the second."""
        start, end = np.asarray(first, float), np.asarray(second, float)
        gap = end - start
        if self.terrain:
            under_start, under_end = (self.terrain.elevation(at[..., 0], at[..., 1]) for at in (start, end))
            gap[..., 2] += under_end - under_start
        return gap

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed, sharing the parts that are not."""
        copy = type(self).__new__(type(self))
        copy._read({**self._given(), **changes})
        if copy.buildings is self.buildings:
            vars(copy)["footprints"] = self.footprints
        copy._check(already_said=self._extrapolated)
        return copy

    @cached_property
    def footprints(self) -> placement.Shapes:
        """The buildings as shapely polygons."""
        return placement.valid_footprints(self.buildings)

    def _check(self, already_said: frozenset[tuple[float, str]] = frozenset()) -> None:
        if self.terrain:
            placement.check_bare_terrain(dict(self))
        extrapolated = self._extrapolated
        footprints = self.footprints
        self._check_names("transmitters", [transmitter.name for transmitter in self.transmitters])
        self._check_names("receivers", [receivers.name for receivers in self.receivers])
        self._check_count()
        if self.ground or self.terrain or self.buildings or self.walls:
            placement.check_above_ground(self.transmitters, self.receivers)
        if self.terrain:
            placement.check_on_terrain(self.transmitters, self.receivers, self.terrain, self.origin)
        placement.check_clear_of_buildings(
            self.transmitters,
            self.buildings,
            footprints,
            is_solid=lambda building: self.material(building.material).thickness is None,
        )
        if self.imports:
            placement.check_near_buildings(self.transmitters, self.receivers, footprints, self.origin)
        placement.check_clear_of_walls(self.transmitters, self.walls)
        placement.check_apart(self.transmitters, self.receivers)
        if extrapolated - already_said:
            warnings.warn(_extrapolation_warning(extrapolated), SceneWarning, stacklevel=3)

    @staticmethod
    def _check_names(key: str, names: list[str]) -> None:
        if not names:
            raise SceneError(f"the scene has no {key}. Add a [[{key}]] table.")
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if first.setdefault(name, index) != index:
                raise SceneError(
                    f"{shown(name)} is already the name of {key}[{first[name]}]. Give each its own name.",
                    (key, index, "name"),
                )

    def _check_count(self) -> None:
        total = 0
        for index, receivers in enumerate(self.receivers):
            try:
                total += receivers.count
            except SceneError as error:
                raise SceneError(error.cause, ("receivers", index, *error.place)) from None
            if total > MAX_RECEIVERS:
                raise SceneError(
                    f"this set brings the scene to {total:,} receivers, and the limit is "
                    f"{MAX_RECEIVERS:,}. Take longer steps, or split the scene.",
                    ("receivers", index),
                )

    def _materials_in_use(self) -> Iterator[Material]:
        first_use: dict[str | Material, Place] = {}
        if self.ground:
            first_use[self.ground.material] = ("ground", "material")
        for place, cover in self.terrain.covers.items() if self.terrain else ():
            first_use.setdefault(cover, ("terrain", *place))
        for key in ("buildings", "walls"):
            for index, structure in enumerate(getattr(self, key)):
                first_use.setdefault(structure.material, (key, index, "material"))
        for choice, place in first_use.items():
            try:
                yield self.material(choice)
            except SceneError as error:
                raise SceneError(error.cause, place) from None

    @cached_property
    def _extrapolated(self) -> frozenset[tuple[float, str]]:
        """Each frequency and built-in material that is used outside the range of its table."""
        return frozenset(
            (frequency, material.base)
            for material in self._materials_in_use()
            if material.base and None in (material.permittivity, material.conductivity)
            for frequency in set(self.frequencies)
            if not BUILT_IN[material.base].covers(frequency)
        )

    def __hash__(self) -> int:
        return hash((self.frequency, len(self.buildings), len(self.walls), self.transmitters))

    def __repr__(self) -> str:
        built = f"buildings {len(self.buildings):,}, walls {len(self.walls):,}"
        return (
            f"<Scene at {self.frequency / 1e9:g} GHz: {'terrain' if self.terrain else built}, "
            f"transmitters {len(self.transmitters):,}, "
            f"receivers {sum(receivers.count for receivers in self.receivers):,}>"
        )

    __str__ = __repr__


def terrain_of(scene: Scene) -> Terrain:
    """For code that only terrain scenes reach."""
    assert scene.terrain is not None
    return scene.terrain
