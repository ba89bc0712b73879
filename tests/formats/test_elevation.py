"""Elevation and land-use grids, as they are saved and as they go wrong. All are synthetic."""

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

import cornerwave as cw
from cornerwave.formats.elevation import read_terrain

GRID = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 50\nNODATA_value -9999\n1.5 2 3\n4 5 6.25\n"
SITES = "[[transmitters]]\nposition = [110, 210, 10]\n[[receivers]]\npoints = [[240, 290, 2]]\n"
DEGREES = GRID.replace("100", "10.5").replace("200", "46.5").replace("50", "0.001")
GEOGRAPHIC = SITES.replace(
    "position = [110, 210, 10]", "latitude = 46.5005\nlongitude = 10.5005\nheight = 10"
)
GEOGRAPHIC = GEOGRAPHIC.replace("240, 290", "50, 50")


@pytest.fixture
def load(tmp_path):
    def loaded(grid=GRID, keys='material = "forest"', sites=SITES, encoding="utf-8"):
        (tmp_path / "dem.asc").write_bytes(grid.encode(encoding))
        (tmp_path / "scene.toml").write_text(f'frequency = 2e9\n[terrain]\nfile = "dem.asc"\n{keys}\n{sites}')
        return cw.load_scene(tmp_path / "scene.toml")

    return loaded


@pytest.mark.parametrize(
    ("grid", "encoding"),
    [
        (GRID, "utf-8"),
        (GRID.replace("\n", "\r\n\r\n").upper(), "utf-16"),
        ("Höhen\n" + GRID.replace(".", ",").replace(" ", "\t"), "cp1252"),
        (GRID.replace("corner 100", "center 125").replace("corner 200", "center 225"), "utf-8-sig"),
        (GRID.replace("cellsize 50", "dx 50\ndy 50").replace("NODATA_value -9999\n", ""), "utf-8"),
        (GRID.replace("2 3\n4 5 ", "2\n3\n4 5\n"), "utf-8"),
        (GRID.replace("1.5 2 3\n4 5 6.25", "1.5,2,3\n4,5,6.25"), "utf-8"),
    ],
)
def test_the_first_row_is_the_northernmost_however_the_file_is_saved(load, grid, encoding):
    scene = load(grid, encoding=encoding)
    assert scene.terrain.bounds == (100, 200, 250, 300) and scene.origin is None
    assert list(scene.terrain.elevation([125, 225, 150], [275, 225, 250])) == [1.5, 6.25, 3.125]
    assert [source.path.name for source in scene.sources] == ["scene.toml", "dem.asc"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": GRID.replace("4 5 6.25\n", "")}, "cut short"),
        ({"grid": GRID.replace("4 5 ", "4 ")}, "line 8: this row has 2"),
        ({"grid": GRID.replace(" 5 ", " x ")}, "line 8.*not a number"),
        ({"grid": GRID.replace("ncols 3\nnrows 2", "ncols 2\nnrows 3")}, "swapped"),
        ({"grid": GRID.replace("cellsize 50\n", "")}, "no cellsize"),
        ({"grid": GRID.replace("nrows 2", "nrows 1e9")}, "limit"),
        ({"grid": GRID.replace(" 5 ", " -32768 ")}, "nodata = -32768"),
        ({"grid": GRID.replace("4 5", "-9999 5")}, "transmitter.*in a hole"),
        ({"grid": "x,y,z\n1,2,3\n"}, "neither a GeoTIFF nor"),
        ({"grid": DEGREES, "keys": 'material = "forest"\ncrs = "local"'}, "degrees taken for metres"),
        ({"grid": DEGREES, "keys": 'material = "forest"\ncrs = 32632'}, "degrees taken for metres"),
        ({"grid": DEGREES.replace("0.001", "0.5")}, "could be degrees or metres"),
        ({"grid": DEGREES, "sites": SITES.replace("110, 210", "10.501, 46.501")}, "in degrees, it seems"),
        ({"grid": DEGREES, "sites": GEOGRAPHIC.replace("46.5005", "46.6")}, "off the terrain grid"),
        ({"keys": 'material = "forest"\ncrs = "EPSG:4326"'}, "do not fit the system"),
        ({"keys": 'material = "forest"\ncrs = "nowhere"'}, "cannot use the coordinate system"),
        ({"sites": GEOGRAPHIC}, r"where \(0, 0\) is"),
        ({"sites": SITES.replace("110", "90")}, "transmitter.*off the terrain grid.*x 100 to 250"),
        ({"sites": SITES.replace("290", "301")}, "receiver.*off the terrain grid"),
        ({"sites": SITES.replace("290, 2", "290, -2")}, "below ground"),
        ({"sites": SITES + '[[buildings]]\nfile = "town.osm"'}, "buildings on terrain"),
        ({"sites": SITES + '[[walls]]\nline = [[0, 0], [1, 1]]\nheight = 2\nmaterial = "brick"'}, "walls on"),
        ({"sites": SITES + '[ground]\nmaterial = "forest"'}, r"Remove \[ground\]"),
        ({"keys": ""}, "terrain.material: this key is required"),
        ({"keys": 'material = "forrest"'}, 'terrain.material.*"forest"'),
        ({"keys": 'matrial = "forest"'}, 'Did you mean "material"'),
        ({"keys": 'material = "forest"\nearth_radius = 8500'}, "metres"),
        ({"keys": 'land_use = "dem.asc"\nmaterial = "forest"'}, "not whole numbers"),
        ({"keys": 'land_use = "use.asc"'}, "land_use.*no such file"),
    ],
)
@pytest.mark.filterwarnings("ignore::cornerwave.SceneWarning")
def test_what_is_wrong_is_named(load, changes, message):
    with pytest.raises(cw.SceneError, match=message):
        load(**changes)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, len(GRID)), st.integers(0, 4), st.text("0123456789.,-e nx\n", max_size=4))
@pytest.mark.filterwarnings("ignore::cornerwave.SceneWarning")
def test_a_damaged_grid_is_read_or_refused(tmp_path_factory, start, cut, put):
    path = tmp_path_factory.getbasetemp() / "damaged.asc"
    path.write_text(GRID[:start] + put + GRID[start + cut :])
    try:
        terrain = read_terrain(path, material="forest")
    except cw.SceneError as error:
        assert error.cause.endswith((".", "?"))
    else:
        assert np.isfinite(terrain.surface).all()


def test_degrees_are_recognised_and_give_the_origin(load):
    scene = load(DEGREES, sites=GEOGRAPHIC)
    assert (scene.origin.latitude, scene.origin.longitude) == (46.501, 10.5015)
    assert scene.terrain.step == pytest.approx(
        (76.76, 111.16), abs=0.01
    )  # a thousandth of a degree on WGS 84
    assert scene.terrain.elevation(*scene.transmitters[0].position[:2]) == pytest.approx(4, abs=1e-3)


def test_a_maps_cells_off_the_grid_are_unreached(load):
    sites = SITES.replace("points = [[240, 290, 2]]", "grid = { x = [200, 300], y = [200, 250], step = 50 }")
    with pytest.warns(cw.SceneWarning, match="1 of the 2 cells"):
        scene = load(keys='material = "forest"\nscattering = "none"', sites=sites)
    assert list(cw.simulate(scene).table.status) == ["los", "unreached"]


def test_land_use_may_be_coarser_and_every_code_needs_a_material(load, tmp_path):
    (tmp_path / "use.asc").write_text(
        "ncols 2\nnrows 2\nxllcorner 100\nyllcorner 150\ncellsize 100\n1 2\n3 4"
    )
    keys = 'land_use = "use.asc"\nclasses = { 1 = "forest", 2 = "dry-grass" }'
    with pytest.raises(cw.SceneError, match="without a material: 3, 4"):
        load(keys=keys)
    assert load(keys=keys + '\nmaterial = "dry-field"').terrain.land_use.tolist() == [[3, 3, 4], [1, 1, 2]]


@pytest.mark.parametrize(
    ("crs", "west", "north", "step"),
    [
        ("EPSG:32632", 700_000, 5_200_000, 100),
        ("EPSG:4326", 179.98, -16.5, 0.001),
        ("EPSG:3857", 1e6, 8e6, 200),
    ],
)
def test_a_hill_in_a_geotiff_stays_where_it_is_on_the_earth(tmp_path, crs, west, north, step):
    def hill(row, column):
        return 500 * np.exp(-((row - 12.5) ** 2 + (column - 30.5) ** 2) / 60)

    at = Affine(step, 0, west, 0, -step, north)
    profile = {"width": 50, "height": 40, "count": 1, "dtype": "float32", "crs": crs, "transform": at}
    with rasterio.open(tmp_path / "hill.tif", "w", **profile) as file:
        file.write(hill(*(np.mgrid[:40, :50] + 0.5)), 1)
    terrain = read_terrain(tmp_path / "hill.tif", material="forest")
    row, column = np.array([12.5, 8, 17]), np.array([30.5, 28, 35])
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    longitude, latitude = to_degrees(west + column * step, north - row * step)
    heights = terrain.elevation(*terrain.origin.projection.to_local(latitude, longitude))
    np.testing.assert_allclose(heights, hill(row, column), atol=4)
    ends = {
        "transmitters": [cw.Transmitter(position=(0, 0, 9))],
        "receivers": [cw.Receivers(points=[(9, 0)])],
    }
    assert cw.Scene(frequency=1e9, terrain=terrain, **ends).origin == terrain.origin


def test_a_damaged_geotiff_is_refused(tmp_path):
    (tmp_path / "dem.tif").write_bytes(b"II*\0" + bytes(40))
    with pytest.raises(cw.SceneError, match="damaged"):
        read_terrain(tmp_path / "dem.tif", material="forest")
