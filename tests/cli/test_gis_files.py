"""GIS files are read back with GDAL, and placed by geodesics, which share nothing with the projection."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from cornerwave.cli import gis

GRID = '[[receivers]]\nname = "area"\ngrid = { x = [0, 70], y = [-10, 30], step = 10 }\n'
ORIGINS = [(60.17, 24.945), (-33.45, -70.66), (-16.8, 179.9997)]
MILLIMETRE = 1e-8  # in degrees


def geodesic(origin, x, y):
    """Longitude and latitude."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    start = np.full(x.shape, origin[1]), np.full(x.shape, origin[0])
    return np.array(pyproj.Geod(ellps="WGS84").fwd(*start, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2])


def assert_same_place(found, expected):
    assert_allclose((np.asarray(found) - expected + 180) % 360 - 180, 0, atol=MILLIMETRE)


def features(name):
    text = Path("out/corner", name).read_text()
    return json.loads(text, parse_constant=pytest.fail)["features"]


def written(pattern):
    return sorted(path.name for path in Path("out/corner").glob(pattern))


@pytest.fixture
def place(corner):
    def write(origin=ORIGINS[0], changes=None):
        line = f"origin = {{ latitude = {origin[0]}, longitude = {origin[1]} }}"
        corner({"format = 1": f"format = 1\n{line}", **(changes or {})}, GRID)

    return write


@pytest.fixture(params=ORIGINS)
def run(request, cornerwave, place):
    place(request.param)
    cornerwave("run", "corner.toml", "--no-plots")
    return request.param, pd.read_csv("out/corner/results.csv")


def test_rows_carry_latitude_and_longitude(run):
    origin, table = run
    assert_same_place([table.longitude, table.latitude], geodesic(origin, table.x, table.y))


def test_each_pixel_lies_at_its_receiver(run):
    rasterio = pytest.importorskip("rasterio")
    origin, table = run
    cells = table[table.receivers == "area"].replace([np.inf, -np.inf], np.nan)
    with rasterio.open("out/corner/map-mast-area.tif") as raster:
        to_raster = pyproj.Transformer.from_crs("EPSG:4326", raster.crs.to_wkt(), always_xy=True)
        places = to_raster.transform(*geodesic(origin, cells.x, cells.y))
        rows, columns = rasterio.transform.rowcol(raster.transform, *places, op=np.positive)
        bands = dict(zip(raster.descriptions, raster.read(), strict=True))
    assert_allclose(np.array([columns, rows]) % 1, 0.5, atol=1e-4)
    pixels = rows.astype(int), columns.astype(int)
    for name in ("power_dbm", "mean_loss_db", "loss_db"):
        assert_allclose(bands[name][pixels], cells[name], atol=1e-3)
    assert list(np.array(["los", "nlos", "indoor"])[bands["status"][pixels].astype(int)]) == list(
        cells.status
    )
    assert cells.power_dbm.isna().any()


def test_features_are_the_rows_at_their_places(run):
    origin, table = run
    found = features("results-walk.geojson") + features("results-area.geojson")
    rows = pd.DataFrame([feature["properties"] for feature in found]).fillna(np.nan)
    pd.testing.assert_frame_equal(rows, table.replace([np.inf, -np.inf], np.nan), check_dtype=False)
    for feature, row in zip(found, table.itertuples(), strict=True):
        shape = shapely.geometry.shape(feature["geometry"])
        east, north = ([-5, 5, 5, -5, -5], [-5, -5, 5, 5, -5]) if row.receivers == "area" else ([0], [0])
        expected = geodesic(origin, np.add(row.x, east), np.add(row.y, north))
        assert_same_place(shapely.get_coordinates(shape).T, expected)
        assert shape.length < 0.01


def test_the_scene_lies_at_its_place(run):
    origin, _ = run
    building, mast = features("scene.geojson")
    expected = geodesic(origin, [10, 50, 50, 10, 10], [10, 10, 50, 50, 10])
    assert_same_place(np.transpose(building["geometry"]["coordinates"][0]), expected)
    assert_same_place(mast["geometry"]["coordinates"], geodesic(origin, [20], [0])[:, 0])
    assert (building["properties"]["height"], mast["properties"]["name"]) == (30, "mast")


def test_gdal_reads_the_geojson_with_names_as_given(cornerwave, place):
    raw = pytest.importorskip("pyogrio.raw")
    place(changes={'"mast"': "'=Töölö, \"A\"/1'"})
    cornerwave("run", "corner.toml", "--no-plots")
    meta, _, shapes, columns = raw.read("out/corner/results-area.geojson")
    assert (meta["crs"], meta["geometry_type"], len(shapes)) == ("EPSG:4326", "Polygon", 28)
    assert set(columns[0]) == {'=Töölö, "A"/1'}


def test_a_scene_with_no_origin_has_no_gis_files(cornerwave, corner):
    assert "no origin" in cornerwave("run", "corner.toml", "--gis", status=2).stderr
    cornerwave("run", "corner.toml", "--no-plots")
    assert written("*") == ["results.csv", "run.json"]
    assert "latitude" not in pd.read_csv("out/corner/results.csv")


def test_no_gis_writes_none(cornerwave, place):
    place()
    cornerwave("run", "corner.toml", "--no-plots", "--no-gis")
    assert written("*") == ["results.csv", "run.json"]


def test_a_missing_extra_is_named(cornerwave, place, monkeypatch):
    place()
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert 'pip install "pyogrio' in cornerwave("run", "corner.toml", "--gis", status=2).stderr
    assert 'pip install "pyogrio' in cornerwave("run", "corner.toml", "--no-plots").stderr
    assert (len(written("*.geojson")), written("*.tif")) == (3, [])


def test_a_large_set_gets_geojson_only_if_asked(cornerwave, place, monkeypatch):
    pytest.importorskip("rasterio")
    place()
    monkeypatch.setattr(gis, "MOST_FEATURES", 20)
    assert "'area' get no GeoJSON" in cornerwave("run", "corner.toml", "--no-plots").stderr
    assert written("results-*") == ["results-walk.geojson"]
    cornerwave("run", "corner.toml", "--no-plots", "--gis")
    assert written("results-*") == ["results-area.geojson", "results-walk.geojson"]
