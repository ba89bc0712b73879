"""What rays meet: buildings, free-standing walls and the ground."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.materials import MaterialChoice
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.values import Length, Polyline, Vertices

_ADVICE = {
    "material": 'Add one, such as material = "concrete".',
    "height": "Add the height above the ground in metres.",
    "thickness": 'It belongs to a material: [materials.NAME] with base = "brick" and thickness.',
}

InteriorLoss = Annotated[float, values.within(0, 100, "dB per metre")]


def _ring(value: Any) -> Vertices:
    points = values.vertices(value, 3)
    while points[-1] == points[0]:
        points = points[:-1]
    return points


def _holes(value: Any) -> tuple[Vertices, ...]:
    return values.each(value, "a list of outlines, [[[x, y], ...], ...]", _ring)


class Building(SceneModel):
    """A flat-roofed prism. Outlines may have either winding, and are kept without a closing point.

    The scene checks the shapes of all its footprints at once.
    """

    footprint: Annotated[Vertices, PlainValidator(_ring)]
    holes: Annotated[tuple[Vertices, ...], PlainValidator(_holes)] = ()
    height: Length
    material: MaterialChoice
    interior_loss: InteriorLoss = 0.0
    name: Annotated[str | None, optional(values.name)] = None

    key_advice: ClassVar = {
        **_ADVICE,
        "file": "In Python, give a building file as buildings=[read_buildings(FILE, ...)].",
        "footprint": "Add the outline in metres: footprint = [[x, y], [x, y], ...].",
    }


class Wall(SceneModel):
    """A free-standing, two-sided wall along a line of two or more points."""

    line: Polyline
    height: Length
    material: MaterialChoice

    key_advice: ClassVar = {**_ADVICE, "line": "Add line = [[x, y], [x, y]], in metres."}


class Ground(SceneModel):
    """The plane z = 0."""

    material: MaterialChoice

    key_advice: ClassVar = {"material": 'Add one, such as material = "average-ground".'}
