"""The keys of a [[buildings]] table that names a file."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from cornerwave.scene import Material, SceneError, values
from cornerwave.scene.errors import shown
from cornerwave.scene.materials import MaterialChoice, material_or_name
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.structures import InteriorLoss

LOCAL = "local"  # the crs of a file that is already in the scene's x and y

_Name = Annotated[str | None, optional(values.name)]


def read_crs(value: Any) -> str:
    if type(value) is int:
        return f"EPSG:{value}"
    if not isinstance(value, str) or not value.strip():
        raise SceneError(f'expected a system such as "EPSG:25832", or "local", got {shown(value)}.')
    return LOCAL if values.keyword(value) == LOCAL else value.strip()


def _materials(table: Any) -> dict[str, str | Material]:
    if not isinstance(table, Mapping):
        raise SceneError(f'expected a table such as {{ stone = "marble" }}, got {shown(table)}.')
    return {str(value): material_or_name(material) for value, material in table.items()}


class BuildingFile(SceneModel):
    file: Annotated[str, PlainValidator(values.file_name)]
    material: MaterialChoice
    height: Annotated[float | None, optional(values.length)] = None
    level_height: values.Length = 3.0
    height_attribute: _Name = None
    height_unit: Annotated[str, PlainValidator(values.one_of("m", "ft", what="unit"))] = "m"
    levels_attribute: _Name = None
    material_attribute: _Name = None
    materials: Annotated[dict[str, str | Material] | None, optional(_materials)] = None
    interior_loss: InteriorLoss = 0.5
    crs: Annotated[str | None, optional(read_crs)] = None
    layer: _Name = None
    up: Annotated[str | None, optional(values.one_of("z", "y", what="up axis"))] = None
    scale: values.Length = 1.0
    gap: Annotated[float, values.within(0, 1, "m")] = 0.1

    key_advice: ClassVar = {
        "material": 'Add one, such as material = "concrete".',
        "footprint": "Give a file or a footprint, each in a [[buildings]] table of its own.",
    }

    def _check(self) -> None:
        if self.materials and not self.material_attribute:
            cause = 'add the attribute whose values these are, as in material_attribute = "building".'
            raise SceneError(cause, ("materials",))
