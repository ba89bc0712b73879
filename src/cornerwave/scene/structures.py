"""What rays meet: buildings, free-standing walls and the ground."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.materials import MaterialChoice
from cornerwave.scene.model import SceneModel
from cornerwave.scene.values import Length, Polyline, Vertices

_ADVICE = {
    "material": 'Add one, such as material = "concrete".',
    "height": "Add the height above the ground in metres.",
    "thickness": 'It belongs to a material: [materials.NAME] with base = "brick" and thickness.',
}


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

    key_advice: ClassVar = {
        **_ADVICE,
        "file": "This version reads no building files: give each building a footprint.",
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
