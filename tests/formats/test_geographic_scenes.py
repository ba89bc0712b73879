import pickle

import numpy as np
import pytest
from tests.formats.maps import box, degrees, osm
from tests.formats.test_pattern_file import msi

from cornerwave.formats.scene_file import load_scene
from cornerwave.scene import Scene, SceneError, SceneWarning


def at(x, y, separator=", "):
    longitude, latitude = degrees(x, y)
    return f"latitude = {latitude}{separator}longitude = {longitude}"


ORIGIN = "origin = { latitude = 60, longitude = 25 }"
MAST = at(-10, 5, "\n") + "\nheight = 12"
ROUTE = f"route = [{{ {at(0, -5)} }}, {{ {at(25, -5)} }}]\nstep = 10"
MAP = '[[buildings]]\nfile = "town.osm"\nmaterial = "brick"\nheight = 15'
SCENE = f"""frequency = 2e9
{ORIGIN}
{MAP}
[[transmitters]]
{MAST}
antenna = "panel.msi"
[[receivers]]
{ROUTE}
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "town.osm").write_text(osm([(box(0, 0, 20, 10), {"building": "yes"})]))
    (tmp_path / "panel.msi").write_text(msi())
    (tmp_path / "drive.csv").write_text(
        "Lon;Lat;Height\n{};{};2\n".format(*degrees(30, 40)).replace(".", ",")
    )
    (tmp_path / "swapped.csv").write_text("latitude,longitude\n60,25.001\n25,60\n")

    def load(text=SCENE):
        (tmp_path / "scene.toml").write_text(text)
        return load_scene(tmp_path / "scene.toml")

    return load


def test_everything_meets_in_local_metres(load):
    scene = load()
    assert scene.transmitters[0].position == pytest.approx((-10, 5, 12), abs=1e-3)
    np.testing.assert_allclose(scene.positions, [[x, -5, 1.5] for x in (0, 10, 20)], atol=1e-3)
    assert scene.projection.to_geographic(30, 40) == pytest.approx(degrees(30, 40)[::-1], abs=1e-8)
    assert scene.transmitters[0].antenna.gain_dbi == pytest.approx(17.15)
    assert {source.path.name for source in scene.sources} == {"scene.toml", "town.osm", "panel.msi"}
    copy = pickle.loads(pickle.dumps(scene.replace(frequency=1.9e9)))
    assert (copy.imports, copy.buildings, copy.origin) == (scene.imports, scene.buildings, scene.origin)
    assert scene.buildings[0].replace(height=3).footprint == scene.buildings[0].footprint


@pytest.mark.parametrize("receivers", ['file = "drive.csv"', f"points = [{{ {at(30, 40)}, height = 2 }}]"])
def test_points_may_be_geographic(load, receivers):
    np.testing.assert_allclose(load(SCENE.replace(ROUTE, receivers)).positions, [[30, 40, 2]], atol=0.01)


def test_a_geographic_grid_covers_its_box(load):
    (west, south), (east, north) = degrees(0.5, -20.5), degrees(49.5, 29.5)
    text = f"grid = {{ latitude = [{south}, {north}], longitude = [{west}, {east}], step = 5 }}"
    grid = load(SCENE.replace(ROUTE, text)).receivers[0].grid
    assert (grid.x, grid.y) == ((0, 50), (-21, 30))


def test_the_origin_comes_from_the_map_or_else_the_transmitter(load):
    text = SCENE.replace(ORIGIN, "")
    assert load(text).origin == load(text.replace(ROUTE, 'file = "drive.csv"')).origin
    assert np.abs(np.mean(load(text).buildings[0].footprint, axis=0)).max() < 6
    assert load(text.replace(MAP, "")).transmitters[0].position == pytest.approx((0, 0, 12), abs=1e-6)


def test_a_map_read_in_python_brings_its_origin_and_report(load, read):
    scene, town = load(), read("town.osm")
    keys = {"frequency": 2e9, "transmitters": [{"position": (0, 0, 30)}], "receivers": scene.receivers}
    built = Scene(buildings=[town], **keys)
    assert (built.buildings, built.origin, built.imports) == (town.buildings, town.origin, (town.report,))
    with pytest.raises(SceneError, match="another origin"):
        Scene(buildings=[town], origin=scene.origin, **keys)


INLINE = '\n[[buildings]]\nfootprint = [[50, 0], [60, 0], [60, 9]]\nheight = 9\nmaterial = "brik"'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (MAST, "latitude = 25\nlongitude = 60\nheight = 9", r"line 8: transmitters\[0\].latitude: .*swapped"),
        (MAST, "latitude = 60\nlongitude = -25\nheight = 9", "far from all buildings"),
        (MAST, "position = [50000, 0, 9]", "far from all buildings"),
        (MAST, "position = [5, 5, 9]", "inside way/1 in town.osm"),
        (MAST, "latitude = 60\nlongitude = 25", "height: this key is required"),
        (MAST, MAST + "\nposition = [0, 0, 50]", "not both"),
        (ORIGIN, "origin = { latitude = 25, longitude = 60 }", "swapped"),
        (ORIGIN, "origin = { latitude = 121, longitude = 25 }", "swapped"),
        (f"{ORIGIN}\n{MAP}", INLINE, "Add origin"),
        (MAP, MAP + INLINE, r"line 10: buildings\[1\].material"),
        (ROUTE, 'file = "swapped.csv"', "swapped.csv, line 3.*look swapped"),
        (ROUTE, "route = [{ lat = 60, longitude = 25 }]", 'Did you mean "latitude"'),
        ("town.osm", "twon.osm", r'line 4: buildings\[0\].file: .*Did you mean "town.osm"'),
        ("panel.msi", "pannel.msi", r"antenna: .*no such file"),
        ("panel.msi", "secter", 'Did you mean "sector"'),
    ],
)
def test_a_slip_is_refused_with_its_cause(load, old, new, message):
    with pytest.raises(SceneError, match=message):
        load(SCENE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(MAST, "position = [3020, 0, 30]", "far from all buildings: 3.0 km"), ("2e9", "3.5e9", "for 1900 MHz")],
)
def test_what_may_be_meant_only_warns(load, old, new, message):
    with pytest.warns(SceneWarning, match=message):
        load(SCENE.replace(old, new))
