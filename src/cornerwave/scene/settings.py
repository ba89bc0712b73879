"""Scene-wide settings: how far to trace, and where on earth the scene is."""

import math
from typing import Annotated, Any

from pydantic import PlainValidator

from cornerwave.scene import values
from cornerwave.scene.errors import SceneError, shown
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.projection import Projection

MAX_REFLECTIONS = 30
MAX_DIFFRACTIONS = 2
MAX_TRANSMISSIONS = 16


def _dynamic_range(value: Any) -> float:
    if isinstance(value, float | str) and value in (math.inf, "inf"):
        return math.inf
    if values.number(value) <= 0:
        raise SceneError(f"{shown(value)} keeps nothing. Give decibels above zero, or inf.")
    return float(value)


def _reflections(value: Any) -> int:
    return values.count(value, MAX_REFLECTIONS)


class Tracing(SceneModel):
    """Which paths to look for. The counts are limits on one whole path."""

    reflections: Annotated[int, values.count_up_to(MAX_REFLECTIONS)] = 4
    diffractions: Annotated[int, values.count_up_to(MAX_DIFFRACTIONS)] = 1
    transmissions: Annotated[int, values.count_up_to(MAX_TRANSMISSIONS)] = 2
    rooftop: Annotated[bool, PlainValidator(values.flag)] = True
    dynamic_range_db: Annotated[float, PlainValidator(_dynamic_range)] = 40.0
    wedge: Annotated[str | None, optional(values.one_of("luebbers", what="wedge"))] = None
    edge_reflections: Annotated[int | None, optional(_reflections)] = None


def _latitude(value: Any) -> float:
    if 90 < abs(values.number(value)) <= 180:
        raise SceneError(
            f"there is no latitude {shown(value)}, so latitude and longitude look swapped. Exchange them."
        )
    return values.number(value, -90, 90, " degrees")


class Origin(SceneModel):
    """Where (0, 0) is, in degrees."""

    latitude: Annotated[float, PlainValidator(_latitude)]
    longitude: Annotated[float, values.within(-180, 180, "degrees")]

    @property
    def projection(self) -> Projection:
        return Projection(self.latitude, self.longitude)
