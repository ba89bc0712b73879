"""The keys that a scene file may hold: those of the scene's models, and those that only files have."""

from enum import Enum, auto
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.formats.elevation import TerrainFiles
from cornerwave.scene import Building, Grid, Material, Origin, Pattern, Scene, Terrain, Transmitter, values
from cornerwave.scene.materials import NamedMaterials
from cornerwave.scene.model import SceneModel
from cornerwave.scene.patterns import Sector
from cornerwave.scene.planning import Candidate

Model = type[SceneModel]


class Holds(Enum):
    VALUE = auto()
    TABLE = auto()  # or, for a material or an antenna, a name
    ENTRIES = auto()  # [[tables]]
    NAMED = auto()  # tables under names of the user's choosing


class Key(NamedTuple):
    owner: Model
    field: FieldInfo
    holds: Holds
    model: Model | None  # of the tables that it holds

    @property
    def reader(self) -> Any:
        """The function that checks its value, if it has one."""
        return next((each.func for each in self.field.metadata if isinstance(each, PlainValidator)), None)

    def read_alone(self, value: Any) -> Any:
        """A simple value as the scene will hold it. Lists, tables and antennas may need other files."""
        is_simple = not isinstance(value, list | dict | None) and self.model is not Pattern
        return self.reader(value) if self.reader and is_simple else value


class GeographicSite(Origin):
    height: values.Coordinate


def _degrees(value: Any) -> tuple[float, ...]:
    return values.coordinates(value, (2,), "[from, to] in degrees")


class GeographicBox(SceneModel):
    latitude: Annotated[tuple[float, float], PlainValidator(_degrees)]
    longitude: Annotated[tuple[float, float], PlainValidator(_degrees)]


# The other way in which a file may write each of these.
FILE_FORMS: dict[Model, Model] = {
    Building: BuildingFile,
    Candidate: GeographicSite,
    Grid: GeographicBox,
    Pattern: Sector,
    Terrain: TerrainFiles,
    Transmitter: GeographicSite,
}


@cache
def keys_of(model: Model = Scene) -> dict[str, Key]:
    return own_keys(model) | (own_keys(FILE_FORMS[model]) if model in FILE_FORMS else {})


def own_keys(model: Model) -> dict[str, Key]:
    return {name: _key(model, field) for name, field in model.model_fields.items() if not field.exclude}


def _key(owner: Model, field: FieldInfo) -> Key:
    if field.annotation is NamedMaterials:
        return Key(owner, field, Holds.NAMED, Material)
    found = _table_within(field.annotation, ())
    if not found:
        return Key(owner, field, Holds.VALUE, None)
    model, containers = found
    if containers:  # a mapping is annotated as a dict, or as a tuple of pairs
        return Key(owner, field, Holds.ENTRIES if containers == (tuple,) else Holds.NAMED, model)
    return Key(owner, field, Holds.TABLE, model)


def _table_within(annotation: Any, containers: tuple[type, ...]) -> tuple[Model, tuple[type, ...]] | None:
    if isinstance(annotation, type) and issubclass(annotation, SceneModel):
        return annotation, containers
    if (origin := get_origin(annotation)) in (tuple, dict):
        containers += (origin,)
    return next(filter(None, (_table_within(part, containers) for part in get_args(annotation))), None)
