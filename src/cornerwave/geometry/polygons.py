"""Small convex polygons, anticlockwise in coordinates (u, v), for compiled code."""

from typing import NamedTuple

import numpy as np

from cornerwave.jit import HUGE, Record, inlined, record

MOST_VERTICES = 14  # two quadrilaterals and a box leave twelve
POLYGON = record(u=("f8", MOST_VERTICES), v=("f8", MOST_VERTICES), count="i8")


class Shape(NamedTuple):
    """An area, its centroid, and two steps: the four points that they lead to have its second moments."""

    area: float
    u: float
    v: float
    major_u: float
    major_v: float
    minor_u: float
    minor_v: float


@inlined
def _append(polygon: Record, u: float, v: float) -> None:
    polygon.u[polygon.count], polygon.v[polygon.count] = u, v
    polygon.count += polygon.count < MOST_VERTICES - 1


@inlined
def set_rectangle(polygon: Record, west: float, east: float, south: float, north: float) -> None:
    """Sets the first four vertices."""
    polygon.u[0], polygon.u[1], polygon.u[2], polygon.u[3] = west, east, east, west
    polygon.v[0], polygon.v[1], polygon.v[2], polygon.v[3] = south, south, north, north


@inlined
def clip(polygon: Record, a: float, b: float, c: float, kept: Record) -> None:
    """Writes the part where a u + b v + c >= 0 into another polygon."""
    kept.count = 0
    u0, v0 = polygon.u[max(polygon.count - 1, 0)], polygon.v[max(polygon.count - 1, 0)]
    before = a * u0 + b * v0 + c
    for index in range(polygon.count):
        u1, v1 = polygon.u[index], polygon.v[index]
        here = a * u1 + b * v1 + c
        if (here >= 0) != (before >= 0):
            share = before / (before - here)
            _append(kept, u0 + share * (u1 - u0), v0 + share * (v1 - v0))
        if here >= 0:
            _append(kept, u1, v1)
        u0, v0, before = u1, v1, here


@inlined
def extent(polygon: Record) -> tuple[float, float, float, float]:
    """The least and greatest u, then v."""
    least_u, most_u, least_v, most_v = HUGE, -HUGE, HUGE, -HUGE
    for index in range(polygon.count):
        least_u, most_u = min(least_u, polygon.u[index]), max(most_u, polygon.u[index])
        least_v, most_v = min(least_v, polygon.v[index]), max(most_v, polygon.v[index])
    return least_u, most_u, least_v, most_v


@inlined
def shape_of(polygon: Record, wide: bool) -> Shape:
    """With `wide` the minor axis is along v, and otherwise along u."""
    u0, v0 = polygon.u[0], polygon.v[0]
    twice = u = v = uu = uv = vv = 0.0
    for index in range(2, polygon.count):
        u1, v1 = polygon.u[index - 1] - u0, polygon.v[index - 1] - v0
        u2, v2 = polygon.u[index] - u0, polygon.v[index] - v0
        part = max(u1 * v2 - v1 * u2, 0.0)
        twice, u, v = twice + part, u + part * (u1 + u2), v + part * (v1 + v2)
        uu, vv = uu + part * (u1 * u1 + u1 * u2 + u2 * u2), vv + part * (v1 * v1 + v1 * v2 + v2 * v2)
        uv += part * (u1 * v1 + u2 * v2 + 0.5 * (u1 * v2 + u2 * v1))
    sixth = 1 / (6 * twice + 1 / HUGE)
    u, v = 2 * u * sixth, 2 * v * sixth
    uu, uv, vv = uu * sixth - u * u, uv * sixth - u * v, vv * sixth - v * v
    # The Cholesky factor of the covariance.
    major = np.sqrt(max(uu if wide else vv, 1 / HUGE))
    skew = uv / major
    minor = np.sqrt(max((vv if wide else uu) - skew * skew, 0.0))
    if wide:
        return Shape(0.5 * twice, u0 + u, v0 + v, major, skew, 0.0, minor)
    return Shape(0.5 * twice, u0 + u, v0 + v, skew, major, minor, 0.0)
