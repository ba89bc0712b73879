import gzip
import itertools
import math
from collections import Counter

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.formats.maps import ORIGIN, box, degrees, geojson, osm, polygons, prisms

from cornerwave.formats.buildings import repair
from cornerwave.formats.buildings.attributes import metres
from cornerwave.scene import SceneError

YES = {"building": "yes"}
HOUSE = box(0, 0, 20, 10)
OSM = osm([(HOUSE, YES)])
GEOJSON = geojson((HOUSE, YES), place=degrees)
COST = (
    " 0 0 20 0 12 1 1 515\r\n 20 0 20 10 12 1 1 515\r\n 20 10 0 10 12 1 1 515\r\n 0 10 0 0 12 1 1 515\r\n\r\n"
)


@pytest.mark.parametrize(
    "content", [OSM, GEOJSON, OSM.encode("utf-16"), GEOJSON.encode("utf-8-sig"), gzip.compress(OSM.encode())]
)
def test_a_map_lands_where_the_ellipsoid_says(read, content):
    (house,) = read("map", content, origin=ORIGIN).buildings
    np.testing.assert_allclose(house.footprint, HOUSE[:4], atol=1e-3)
    assert (house.height, house.interior_loss) == (15, 0.5)


def test_a_projected_file_is_turned_to_true_north_and_true_scale(read):
    # On a zone's central meridian, UTM is 0.9996 of the ground.
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32635"}}
    found = read("a.json", geojson((box(499_950, 6_650_000, 500_050, 6_650_100), {}), crs=crs))
    assert found.origin.longitude == 27
    assert polygons(found)[0].length == pytest.approx(400 / 0.9996, abs=1e-3)


def test_a_town_may_straddle_the_date_line(read):
    found = read("a.json", geojson((box(179.9999, 0, -179.9999, 0.0002), {})))
    assert polygons(found)[0].area == pytest.approx(22.264 * 22.115, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("12", 12), ("12.13m", 12.13), ("12,5 M", 12.5), ("40 ft", 12.192), ("7'4\"", 2.2352), ("9;12", 12)],
)
def test_heights_have_units(text, expected):
    assert metres(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"height": "9", "building:levels": "7"}, 9),
        ({"building:levels": "4", "roof:levels": "1"}, 15.0),
        ({"height": "tall", "building:levels": "2.5"}, 7.5),
        ({"HEIGHT": 8}, 8),
        ({"height": -9999}, 11),
        ({"height": None}, 11),
        ({"building": "yes", "layer": "-1", "height": "6"}, 6),
        ({"min_height": "3", "height": "30"}, 30),
        ({"building:levels": "-1"}, None),
        ({"building": "roof"}, None),
        ({"building": "no"}, None),
        ({"location": "underground", "height": "4"}, None),
        ({"building": "bridge", "min_height": "6", "height": "9"}, None),
    ],
)
def test_tags_decide_height_and_whether_it_stands(read, tags, expected):
    found = read("a.json", geojson((HOUSE, tags), (box(50, 0, 51, 1), YES)), crs="local", height=11)
    assert prisms(found)[1:] == ([(200, expected)] if expected else [])
    assert len(found.report.skipped) == (expected is None)


def test_materials_come_from_an_attribute(read):
    features = [
        (box(30 * n, 0, 30 * n + 9, 9), {"wall": v}) for n, v in enumerate(["Glass", "stone", "gold"])
    ]
    found = read(
        "a.json", geojson(*features), crs="local", material_attribute="wall", materials={"stone": "marble"}
    )
    assert [building.material for building in found.buildings] == ["glass", "marble", "concrete"]
    assert '"gold" 1' in found.report.summary()[-1]


def test_a_multipolygon_is_joined_from_ways_in_any_direction_and_keeps_its_island(read):
    ways = [
        ([(0, 0), (40, 0), (40, 40)], {}),
        ([(0, 0), (0, 40), (40, 40)], {}),
        (box(10, 10, 30, 30), {}),
        (box(15, 15, 20, 20), {}),
    ]
    members = [(3, "inner"), (1, "outer"), (4, "outer"), (2, "")]
    assert prisms(read("a.osm", osm(ways, [(members, YES)]))) == [(25, 15), (1200, 15)]


@pytest.mark.parametrize("tags", [{}, YES])
def test_a_tagged_outer_way_does_not_fill_the_courtyard(read, tags):
    ways = [(box(0, 0, 40, 40), {**YES, "height": "9"}), (box(10, 10, 30, 30), {})]
    assert prisms(read("a.osm", osm(ways, [([(1, "outer"), (2, "inner")], tags)]))) == [(1200, 9)]


def test_clipped_ways_and_relations_are_closed_and_counted(read):
    ways = [(HOUSE, YES), ([(50, 0), (60, 0)], {}), ([(50, 30), (60, 30)], {})]
    relation = ([(2, "outer"), (99, "outer"), (3, "outer")], YES)
    found = read("a.osm", osm(ways, [relation], without=[(0, 0)]))
    assert prisms(found) == [(100, 15), (300, 15)]
    assert found.report.as_dict()["repaired"] == {"outlines clipped by the export and closed": 2}


def test_parts_replace_their_outline_where_they_cover_it(read):
    part = {"building:part": "yes"}
    ways = [
        (box(0, 0, 30, 10), {**YES, "height": "50"}),
        (box(0, 0, 10, 10), {**part, "height": "8"}),
        (box(10, 0, 15, 10), {**part, "min_height": "50", "height": "60"}),
        (box(15, 0, 18, 10), part),
    ]
    assert prisms(read("a.osm", osm(ways), height=None)) == [(30, 50), (50, 60), (100, 8), (120, 50)]


def test_a_strip_of_outline_beside_its_parts_is_no_tall_screen(read):
    ways = [
        (box(0, 0, 20, 10), {**YES, "height": "90"}),
        (box(0, 0.5, 20, 10), {"building:part": "yes", "height": "8"}),
    ]
    assert prisms(read("a.osm", osm(ways))) == [(10, 8), (190, 8)]


@pytest.mark.parametrize(
    ("ring", "areas"),
    [
        ([(0, 0), (10, 10), (10, 0), (0, 10)], [25, 25]),
        ([(0, 0), (0, 0), (10, 0), (10, 10), (10, 10), (0, 10)], [100]),
        ([(0, 0), (10, 0), (10, 5), (30, 5), (10, 5.002), (10, 10), (0, 10)], [100]),
    ],
)
def test_faulty_rings_are_mended(read, ring, areas):
    found = read("a.json", geojson((ring, {})), crs="local")
    assert [area for area, _ in prisms(found)] == areas
    assert max(polygon.bounds[2] for polygon in polygons(found)) == 10
    assert found.report.repaired


@pytest.mark.parametrize(("gap", "stays"), [(0.001, False), (0.09, False), (0.15, True)])
@pytest.mark.parametrize("span", [(0, 10), (3, 7), (4, 18)])
def test_only_hairline_gaps_close(read, gap, stays, span):
    text = geojson((box(0, 0, 10, 10), {}), (box(10 + gap, span[0], 20, span[1]), {}))
    first, second = polygons(read("a.json", text, crs="local"))
    shared = first.boundary.intersection(second.boundary).length
    assert shared == pytest.approx(0 if stays else min(span[1], 10) - span[0], abs=0.01)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**6))
def test_a_carelessly_drawn_block_becomes_one_solid(seed):
    random = np.random.default_rng(seed)
    turn = random.uniform(0, math.pi)
    rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    houses = []
    for row in range(3):
        cuts = [0, *np.sort(random.choice(np.arange(4, 40, 4), 3, replace=False)), 40]
        houses += [box(a, 10 * row, b, 10 * row + 10)[:4] for a, b in itertools.pairwise(cuts)]
    drawn = (np.array(houses) + random.uniform(-0.03, 0.03, (12, 4, 2))) @ rotation
    closed, source = repair.without_gaps(shapely.polygons(drawn), 0.1, Counter())
    block = shapely.union_all(closed)
    assert source.tolist() == list(range(12))
    assert (block.geom_type, len(block.interiors)) == ("Polygon", 0)
    assert block.length == pytest.approx(140, abs=0.5)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(
        st.lists(st.tuples(*[st.sampled_from([0, 0.004, 0.06, 3, 3.05, 7, 9])] * 2), min_size=3, max_size=8),
        min_size=1,
        max_size=4,
    )
)
def test_any_scribble_gives_valid_polygons(rings):
    shapes, _ = repair.cleaned(np.array([shapely.Polygon(ring) for ring in rings]), Counter())
    shapes, _ = repair.without_gaps(shapes, 0.1, Counter())
    assert shapely.is_valid(shapes).all() and (shapely.area(shapes) > 0).all()


@pytest.mark.parametrize(
    "text",
    [
        COST,
        COST + "\x1a",
        "Town\nx1 y1 x2 y2 h id class ground\n" + COST.replace(" ", "\t"),
        COST.replace(" 12 ", " 12,0 "),
        "\n".join(",".join(line.split()) for line in COST.splitlines()),
        "\n".join(COST.splitlines()[n] for n in (2, 0, 1, 3)),
    ],
)
def test_cost_231_walls_make_a_building(read, text):
    found = read("town.res", text)
    assert (prisms(found), found.origin) == ([(200, 12)], None)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("", {}, "empty"),
        (" \n", {}, "empty"),
        (OSM[:-40], {}, "truncated"),
        (OSM[:-8], {}, "truncated"),
        (GEOJSON[:-40], {}, "truncated"),
        (COST[:-12], {}, "truncated"),
        (COST[: COST.index(" 0 10 0 0")], {}, "truncated"),
        (gzip.compress(OSM.encode())[:-20], {}, "truncated"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>', {}, "declares entities"),
        ("<osm><remark>runtime error: Query timed out</remark></osm>", {}, "incomplete"),
        ("<html></html>", {}, "download probably failed"),
        ("<OGRVRTDataSource/>", {}, "not OpenStreetMap"),
        ('{"elements": []}', {}, "Overpass JSON"),
        ('{"type": "Polygon", "coordinates": [[1, 2, 3]]}', {}, "not valid GeoJSON"),
        (osm([(HOUSE, {"leisure": "park"})]), {}, "holds no buildings"),
        (OSM, {"height": None}, "no height for 1 of"),
        (OSM, {"height_attribute": "h"}, 'has the attribute "h"'),
        (OSM, {"origin": {"latitude": 25, "longitude": 60}}, "swapped"),
        (OSM, {"origin": {"latitude": -60, "longitude": 25}}, "far from all buildings"),
        (OSM, {"crs": "EPSG:0"}, "cannot use the coordinate system"),
        (OSM, {"crs": "local"}, "not in the units assumed"),
        (geojson((box(25, 121, 25.0001, 121.0001), {})), {}, "swapped"),
        (geojson((HOUSE, {})), {}, "far too large"),
        (geojson((box(5e5, 6e6, 5e5 + 9, 6e6 + 9), {})), {}, "Name its system"),
        (geojson((HOUSE, {}), crs={"type": "link", "properties": {"href": "a.prj"}}), {}, "Name its system"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(read, content, keys, message):
    with pytest.raises(SceneError, match=message):
        read("map", content, **keys)


def test_a_comment_above_geojson_is_named_as_bad_json(read):
    with pytest.raises(SceneError, match="line 1: the file is not valid JSON"):
        read("a.geojson", "// town\n" + GEOJSON)


@pytest.mark.parametrize("text", [OSM.rstrip(), GEOJSON])
def test_a_map_cut_anywhere_is_called_truncated(read, text):
    for end in range(1, len(text), 7):
        with pytest.raises(SceneError, match="truncated"):
            read("map", text[:end])
