"""A path's points agree with its length, its angles and what it is said to meet."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from tests.laws.towns import irregular_town, outline

import cornerwave as cw

NEAR = 1e-5


@pytest.fixture(
    params=[{}, {"rooftop": True}, {"diffractions": 2, "reflections": 1}], ids=["edge", "roofs", "two edges"]
)
def traced(request, town_seed):
    town = irregular_town(town_seed, **request.param)
    return town, cw.trace(town.scene())


def test_the_points_add_up_to_the_length(traced):
    _, paths = traced
    lengths = [np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in paths.points]
    assert_allclose(lengths, paths.length, rtol=0, atol=NEAR)


def test_the_angles_point_along_the_first_and_last_legs(traced):
    _, paths = traced
    for end, beside, name in ((0, 1, "departure"), (-1, -2, "arrival")):
        east, north, up = np.array([line[beside] - line[end] for line in paths.points]).T
        turn = np.degrees(np.arctan2(east, north)) - getattr(paths, f"{name}_azimuth")
        assert_allclose((turn + 180) % 360, 180, rtol=0, atol=1e-3)
        elevation = np.degrees(np.arctan2(up, np.hypot(east, north)))
        assert_allclose(elevation, getattr(paths, f"{name}_elevation"), rtol=0, atol=1e-3)


def test_each_point_lies_on_what_it_is_said_to_meet(traced):
    town, paths = traced
    kinds = np.array([kind for met in paths.interactions for kind in met])
    points = np.vstack([line[1:-1] for line in paths.points])
    plan, z = shapely.points(points[:, :2]), points[:, 2]
    shapes = [*map(outline, town.buildings), *(shapely.LineString(each["line"]) for each in town.walls)]
    on_wall, on_roof, on_top, over_top, on_corner = np.zeros((5, len(z)), bool)
    for shape, body in zip(shapes, town.buildings + town.walls, strict=True):
        beside = shapely.dwithin(shape.boundary if shape.area else shape, plan, NEAR)
        below = (z > -NEAR) & (z < body["height"] + NEAR)
        on_wall |= beside & below
        on_top |= beside & (abs(z - body["height"]) < NEAR)
        over_top |= beside & (z > body["height"] - NEAR)
        on_roof |= shapely.dwithin(shape, plan, NEAR) & (abs(z - body["height"]) < NEAR)
        on_corner |= shapely.dwithin(shapely.extract_unique_points(shape), plan, NEAR) & below
    # A ray that clears an edge, but near enough to feel it, is drawn straight: its point is above the edge.
    legs = [np.diff(line, axis=0) for line in paths.points]
    slopes = [leg[:, 2] / np.linalg.norm(leg, axis=1) for leg in legs]
    unbent = np.concatenate([abs(np.diff(each)) < NEAR for each in slopes])
    places = {
        "reflection": on_wall,
        "transmission": on_wall,
        "ground": abs(z) < NEAR,
        "edge": on_corner,
        "roof_edge": on_top | (over_top & unbent),
        "roof": on_roof,
    }
    assert town.tracing["rooftop"] == ("roof_edge" in kinds)
    astray = {kind: points[(kinds == kind) & ~place][:3].tolist() for kind, place in places.items()}
    assert not any(astray.values()), astray
