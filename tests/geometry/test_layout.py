"""Which walls and corners are exposed where structures touch, overlap and stand on each other."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import cornerwave as cw
from cornerwave.geometry.layout import layout_of


def box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def block(corners, height, **keys):
    return {"footprint": box(*corners), "height": height, "material": "stone", **keys}


def scene(buildings, walls=(), source=(-50, -50, 2), points=((-60, -50, 2),)):
    return cw.Scene(
        frequency=1e9,
        materials={"stone": {"permittivity": 5}, "panel": {"permittivity": 5, "thickness": 0.1}},
        buildings=buildings,
        walls=walls,
        transmitters=[{"name": "t", "position": source}],
        receivers=[{"name": "r", "points": points}],
        tracing={"rooftop": False},
    )


def _rows(*columns):
    return sorted(map(tuple, np.column_stack(columns).round(6).tolist()))


def exposed(buildings, walls=()):
    """Walls as (ax, ay, bx, by, base, top), and corners as (x, y, low, high, n)."""
    layout = layout_of(scene(buildings, walls))
    (x, y), w, c = layout.origin, layout.walls, layout.corners
    return (
        _rows(w["ax"] + x, w["ay"] + y, w["bx"] + x, w["by"] + y, w["base"], w["top"]),
        _rows(c["x"] + x, c["y"] + y, c["low"], c["high"], c["n"]),
    )


def corners_of(corners, low, high):
    return sorted((x, y, low, high, 1.5) for x, y in box(*corners))


@pytest.mark.parametrize("order", [1, -1])
def test_a_block_has_its_inside_on_the_left_however_it_is_drawn(order):
    walls, corners = exposed([block((0, 0, 10, 6), 9) | {"footprint": box(0, 0, 10, 6)[::order]}])
    assert walls == [(0, 0, 10, 0, 0, 9), (0, 6, 0, 0, 0, 9), (10, 0, 10, 6, 0, 9), (10, 6, 0, 6, 0, 9)]
    assert corners == corners_of((0, 0, 10, 6), 0, 9)


@pytest.mark.parametrize("second", [(10, 0, 20, 6), (4, 0, 20, 6), (0, 0, 20, 6)])
def test_equal_blocks_that_touch_or_overlap_are_one(second):
    assert exposed([block((0, 0, 10, 6), 9), block(second, 9)]) == exposed([block((0, 0, 20, 6), 9)])


def test_a_party_wall_and_its_corners_are_exposed_only_above_the_lower_roof():
    walls, corners = exposed([block((0, 0, 10, 6), 9), block((10, 0, 20, 6), 15)])
    assert [wall for wall in walls if wall[0] == wall[2] == 10] == [(10, 6, 10, 0, 9, 15)]
    assert [each for each in corners if each[0] == 10] == [(10, 0, 9, 15, 1.5), (10, 6, 9, 15, 1.5)]


def test_a_tower_on_a_podium_has_walls_and_corners_from_its_roof_up():
    walls, corners = exposed([block((0, 0, 30, 30), 6), block((10, 10, 20, 20), 40)])
    assert sorted(wall[4:] for wall in walls) == 4 * [(0, 6)] + 4 * [(6, 40)]
    assert corners == sorted(corners_of((0, 0, 30, 30), 0, 6) + corners_of((10, 10, 20, 20), 6, 40))


def test_a_block_within_a_taller_one_vanishes():
    assert exposed([block((10, 10, 20, 20), 4), block((0, 0, 30, 30), 6)]) == exposed(
        [block((0, 0, 30, 30), 6)]
    )


def test_an_overlap_buries_the_lower_corner_and_lifts_the_higher():
    _, corners = exposed([block((0, 0, 10, 10), 6), block((5, 5, 15, 15), 12)])
    inner = [each for each in corners if {*each[:2]} <= {5, 10}]
    assert inner == [(5, 5, 6, 12, 1.5)]


def test_a_courtyard_has_walls_but_no_corners_and_is_outdoors():
    buildings = [block((0, 0, 30, 30), 9, holes=[box(10, 10, 20, 20)])]
    walls, corners = exposed(buildings)
    assert len(walls) == 8
    assert (20, 10, 10, 10, 0, 9) in walls
    assert corners == corners_of((0, 0, 30, 30), 0, 9)
    sites = layout_of(scene(buildings)).sites(
        np.array([(15, 15, 2), (5, 15, 2), (5, 15, 10), (35, 15, 2)], float)
    )
    assert sites["indoor"].tolist() == [False, True, False, False]


def test_a_screen_on_a_roof_has_half_planes_for_corners():
    walls, corners = exposed(
        [block((0, 0, 30, 30), 9)], [{"line": [[5, 5], [40, 5]], "height": 11, "material": "stone"}]
    )
    assert [wall for wall in walls if wall[5] == 11] == [(5, 5, 30, 5, 9, 11), (30, 5, 40, 5, 0, 11)]
    assert [each for each in corners if each[1] == 5] == [(5, 5, 9, 11, 2), (40, 5, 0, 11, 2)]


@pytest.mark.parametrize("second", [(10, -90, 90, 10), (10, 10, 90, 90), (10 + 1e-8, -90, 90, 10)])
def test_no_ray_slips_between_blocks_that_touch(second):
    """A yard closed by a party wall or by two corners that meet, with the ends in line with the joint."""
    yard = [block((-90, -90, 10, 10), 50), block(second, 50), block((-100, 90, 100, 100), 50)]
    yard += [block((-100, -100, -90, 100), 50), block((90, -100, 100, 100), 50)]
    source, point = ((10, -95, 2), (10, 50, 2)) if second[1] < 0 else ((30, -10, 2), (-10, 30, 2))
    assert len(cw.trace(scene(yard, source=source, points=[point]))) == 0


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 2, *[st.integers(1, 4)] * 3), min_size=1, max_size=7))
def test_at_every_height_the_walls_are_the_outline_of_the_union(boxes):
    buildings = [block((x, y, x + wide, y + deep), height) for x, y, wide, deep, height in boxes]
    walls, _ = exposed(buildings)
    for z in np.arange(max(each["height"] for each in buildings)) + 0.5:
        union = shapely.union_all(
            [shapely.Polygon(each["footprint"]) for each in buildings if each["height"] > z]
        )
        lines = shapely.MultiLineString([(wall[:2], wall[2:4]) for wall in walls if wall[4] < z < wall[5]])
        assert lines.equals(union.boundary)
        assert lines.length == union.length
