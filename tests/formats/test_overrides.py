"""An override gives the scene that editing the file would have given."""

from pathlib import Path

import numpy as np
import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

import cornerwave as cw
from cornerwave.cli.overrides import load
from cornerwave.formats.document.overrides import Override

SCENE = """\
frequency = "2 GHz"

[ground]
material = "grass"

[[buildings]]
footprint = [[10, 10], [50, 10], [50, 50]]
height = 30
material = "brick"

[[transmitters]]
name = "mast"
position = [0, 0, 8]

[[transmitters]]
name = "St. Mary's"
position = [40, 20, 35]

[[receivers]]
name = "spot"
points = [[1, 2, 3]]

[[receivers]]
name = "map"
grid = { x = [0, 20], y = [0, 20], step = 10 }
"""
MAST, CHURCH, TOP = 'name = "mast"', 'name = "St. Mary\'s"', 'frequency = "2 GHz"'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scene(*overrides, text=SCENE):
    Path("scene.toml").write_text(text, encoding="utf-8")
    return load(Path("scene.toml"), list(overrides))


@pytest.mark.parametrize(
    ("override", "old", "new"),
    [
        ("frequency=3.5GHz", "2 GHz", "3.5 GHz"),
        ('frequency = "3.5 GHz"', "2 GHz", "3.5 GHz"),
        ("frequency=3.5e9", "2 GHz", "3.5 GHz"),
        ("tracing.reflections=2", TOP, TOP + "\ntracing.reflections = 2"),
        ("Tracing.rooftop=False", TOP, TOP + "\ntracing.rooftop = false"),
        ("tracing={dynamic_range_db=inf}", TOP, TOP + "\ntracing.dynamic_range_db = inf"),
        ("materials.brick.permittivity=4", TOP, TOP + '\nmaterials.brick = {base="brick", permittivity=4}'),
        ("ground.material.roughness=.5", '"grass"', '{ base = "grass", roughness = 0.5 }'),
        ("ground=none", '[ground]\nmaterial = "grass"', ""),
        ("transmitters.mast.azimuth=90", MAST, MAST + "\nazimuth = 90"),
        ("transmitters.0.antenna=sector", MAST, MAST + '\nantenna = "sector"'),
        ("transmitters[1].downtilt=-4", CHURCH, CHURCH + "\ndowntilt = -4"),
        ("transmitters.St. Mary's.downtilt=4", CHURCH, CHURCH + "\ndowntilt = 4"),
        ('transmitters."St. Mary\'s".downtilt=4', CHURCH, CHURCH + "\ndowntilt = 4"),
        ("transmitters.*.power_dbm=20", "position", "power_dbm = 20\nposition"),
        ("transmitters.mast.name=site#2", '"mast"', '"site#2"'),
        ("transmitters.mast.height=20", "[0, 0, 8]", "[0, 0, 20]"),
        ("transmitters.mast.position[0]=-3", "[0, 0, 8]", "[-3, 0, 8]"),
        ("transmitters.mast.position=[1, 1, 1]", "[0, 0, 8]", "[1, 1, 1]"),
        ("receivers.spot.height=9", "[[1, 2, 3]]", "[[1, 2]]\nheight = 9"),
        ("receivers.map.step=5", "step = 10", "step = 5"),
        ("receivers.map.grid.x=[0,40]", "x = [0, 20]", "x = [0, 40]"),
        ("buildings[*].material=glass", '"brick"', '"glass"'),
    ],
)
def test_an_override_equals_the_file_edited_by_hand(override, old, new):
    assert old in SCENE
    assert scene(override) == scene(text=SCENE.replace(old, new))


def test_a_wildcard_reaches_the_built_in_materials_in_use():
    changed = scene("materials.*.roughness=0.02")
    assert {name: each.roughness for name, each in changed.materials.items()} == {
        "grass": 0.02,
        "brick": 0.02,
    }


def test_python_takes_objects_and_arrays():
    stone, position = cw.Material(permittivity=6), np.array([1.0, 1, 9])
    scene()
    changed = cw.load_scene("scene.toml", {"materials.brick": stone, "transmitters.mast.position": position})
    assert (changed.material("brick"), changed.transmitters[0].position) == (stone, (1, 1, 9))
    with pytest.raises(cw.SceneError, match="expected overrides such as"):
        cw.load_scene("scene.toml", ["frequency=1GHz"])


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("frequncy=1GHz", 'Did you mean "frequency"?'),
        ("reflections=2", 'Did you mean "tracing.reflections"?'),
        ("mast.azimuth=2", 'Did you mean "transmitters.mast.azimuth"?'),
        ("transmitters.msat.azimuth=2", 'Did you mean "mast"?'),
        ("transmitters.2.azimuth=2", "an index from 0 to 1"),
        ("materials.brik.permittivity=4", 'Did you mean "brick"?'),
        ("tracing={reflection=1}", 'Did you mean "reflections"?'),
        ("walls.0.height=2", "the scene has no walls"),
        ("frequency.unit=2", "frequency has no part"),
        ("include=other.toml", "Only a scene file"),
        ("tracing..wedge=2", "cannot read"),
        ("frequency", "expected KEY=VALUE"),
        ("frequency=3.5", 'did you mean "3.5 GHz"'),
        ("tracing.reflections=99", "out of range"),
        ("transmitters.mast.height=1,5", "decimals with a point"),
        ("transmitters.mast.position=[1, 2", "not valid TOML"),
    ],
)
def test_a_slip_is_refused_before_any_map_is_read(override, expected):
    with pytest.raises(cw.SceneError) as caught:
        scene(override, text=SCENE + '[[buildings]]\nfile = "absent.osm"\nmaterial = "brick"')
    assert str(caught.value).startswith(f"--set {override}: ")
    assert expected in str(caught.value)


@pytest.mark.parametrize(
    "override",
    [
        "transmitters.mast.position=[1, 2]",
        "transmitters.mast.position[0]=east",
        "transmitters.mast.antenna=absent.msi",
        "transmitters[1].height=5",
        "buildings.0.height=40",  # which swallows a transmitter
        "buildings.0.material=cheese",
        "frequency=none",
    ],
)
def test_a_fault_of_the_whole_scene_blames_the_override_that_caused_it(override):
    with pytest.raises(cw.SceneError) as caught:
        scene(override)
    assert str(caught.value).startswith(f"--set {override}: ")
    assert "scene.toml" not in str(caught.value)


def test_a_key_within_something_that_is_no_table_is_refused():
    with pytest.raises(cw.SceneError, match="which has no keys"):
        scene("ground.material=[1, 2]", "ground.material.roughness=0")


def test_a_fault_of_the_file_is_still_the_files_unless_it_is_overridden():
    faulty = SCENE.replace("height = 30", "height = -1")
    with pytest.raises(cw.SceneError, match=r"^scene.toml, line 8"):
        scene("buildings.0.material=glass", text=faulty)
    assert scene("buildings.0.height=30", text=faulty) == scene()


def test_an_override_without_effect_is_pointed_out():
    Path("drive.csv").write_text("x,y,z\n1,2,3\n")
    with pytest.warns(cw.SceneWarning, match='nothing in the scene is made of "glass"'):
        scene("materials.glass.permittivity=3")
    with pytest.warns(cw.SceneWarning, match="a height of its own"):
        scene("receivers.spot.file=drive.csv", "receivers.spot.height=2")


def test_a_file_is_sought_beside_the_scene_and_then_here():
    Path("site").mkdir()
    Path("site/scene.toml").write_text(SCENE)
    for name, x in (("drive.csv", 7), ("site/drive.csv", 8)):
        Path(name).write_text(f"x,y\n{x},1\n")
        assert cw.load_scene("site/scene.toml", {"receivers.spot.file": "drive.csv"}).positions[0, 0] == x


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.floats(allow_nan=False) | st.booleans() | st.text("a =#'\"\\é") | st.lists(st.integers(-9, 9)))
def test_any_toml_value_is_read_as_toml(value):
    assert Override.parse(f"key={tomlkit.item(value).as_string()}", "--set").value == value
