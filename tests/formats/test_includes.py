"""A scene that includes others is the scene that one would have written out in full."""

import hashlib
import json
from pathlib import Path

import pytest

import cornerwave as cw
from cornerwave.formats.document import layers
from cornerwave.formats.scene_edit import SceneText

CITY = """\
frequency = "2 GHz"

[materials.stone]
permittivity = 7
conductivity = 0.1

[ground]
material = "average-ground"

[[buildings]]
footprint = [[10, 10], [50, 10], [50, 50]]
height = 30
material = "stone"

[[transmitters]]
name = "mast"
position = [0, 0, 8]
azimuth = 45

[[transmitters]]
name = "lamp"
position = [5, 0, 4]

[[receivers]]
name = "walk"
route = [[0, 5], [40, 5]]
step = 5
"""
INCLUDE = 'include = "city.toml"\n'
BLOCK = {"type": "Polygon", "coordinates": [[[200, 200], [230, 200], [230, 230], [200, 200]]]}
MAP = json.dumps({"type": "Feature", "properties": {}, "geometry": BLOCK})


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def load(text):
    return cw.load_scene(write("variant.toml", text))


def complaint(text):
    with pytest.raises(cw.SceneError) as caught:
        load(text)
    return str(caught.value)


@pytest.fixture(autouse=True)
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("city.toml", CITY)


@pytest.mark.parametrize(
    ("variant", "old", "new"),
    [
        ("", "", ""),
        ('frequency = "3 GHz"', "2 GHz", "3 GHz"),
        ("materials.stone.permittivity = 4", "permittivity = 7", "permittivity = 4"),
        ('[[transmitters]]\nname = "mast"\nazimuth = 90', "45", "90"),
        ('[[transmitters]]\nname = "lamp"\nheight = 6', "[5, 0, 4]", "[5, 0, 6]"),
        (
            '[[receivers]]\nname = "walk"\npoints = [[1, 2]]',
            "route = [[0, 5], [40, 5]]\nstep = 5",
            "points = [[1, 2]]",
        ),
        ("[[buildings]]\nfootprint = [[10.0, 10], [50, 10], [50, 50]]\nheight = 9", "= 30", "= 9"),
        ("[[receivers]]\npoints = [[1, 2]]", "step = 5", "step = 5\n[[receivers]]\npoints = [[1, 2]]"),
        ('drop = "ground"', '[ground]\nmaterial = "average-ground"', ""),
        ('drop = ["transmitters.mast.azimuth"]', "azimuth = 45", ""),
        ('drop = ["transmitters.lamp"]', '[[transmitters]]\nname = "lamp"\nposition = [5, 0, 4]', ""),
        ('drop = ["materials.stone"]\nmaterials.stone.permittivity = 7', "conductivity = 0.1", ""),
        ("buildings = []", CITY[CITY.index("[[buildings]]") : CITY.index("[[transmitters]]")], ""),
    ],
)
def test_a_variant_equals_the_city_edited_by_hand(variant, old, new):
    assert old in CITY
    assert load(INCLUDE + variant) == load(CITY.replace(old, new))


def test_indices_to_drop_count_the_entries_as_inherited():
    own = '[[transmitters]]\nname = "new"\nposition = [1, 1, 1]'
    for dropped in ('["transmitters[0]", "transmitters[1]"]', '"transmitters.*"', '"transmitters"'):
        assert [each.name for each in load(f"{INCLUDE}drop = {dropped}\n{own}").transmitters] == ["new"]


def test_a_position_and_a_latitude_displace_each_other():
    origin = "origin = { latitude = 60, longitude = 25 }\n"
    write("moved.toml", f'{INCLUDE}{origin}[[transmitters]]\nname = "mast"\nlatitude = 60\nlongitude = 25')
    assert cw.load_scene("moved.toml").transmitters[0].position == pytest.approx((0, 0, 8), abs=1e-6)
    back = load('include = "moved.toml"\n[[transmitters]]\nname = "mast"\nposition = [1, 2, 3]')
    assert back.transmitters[0].position == (1, 2, 3)


def test_later_files_win_and_a_shared_file_counts_once():
    write("high.toml", INCLUDE + 'frequency = "5 GHz"\ntracing.reflections = 1')
    write("deep.toml", INCLUDE + "tracing.reflections = 7")
    scene = load('include = ["high.toml", "deep.toml"]')
    assert (scene.frequency, scene.tracing.reflections, len(scene.buildings)) == (5e9, 7, 1)
    assert [source.path.name for source in scene.sources] == [
        "variant.toml",
        "city.toml",
        "high.toml",
        "deep.toml",
    ]
    assert scene.sources[1].sha256 == hashlib.sha256(Path("city.toml").read_bytes()).hexdigest()


def test_diamonds_upon_diamonds_are_read_once_each():
    for level in range(28):
        write(f"{level}.toml", f'include = ["{level + 1}.toml", "./{level + 1}.toml"]')
    write("28.toml", INCLUDE)
    assert len(load('include = "0.toml"').sources) == 31


def shared_map():
    write("shared/data/map.geojson", MAP)
    write("shared/data/drive.csv", "x,y\n3,4\n")
    write("shared/data/part.toml", '[[receivers]]\nname = "drive"\nfile = "drive.csv"')
    table = '[[buildings]]\nfile = "data/map.geojson"\ncrs = "local"\nheight = 12\nmaterial = "brick"'
    write("shared/map.toml", f"include = ['../city.toml', 'data\\part.toml']\n{table}")


def test_file_names_start_from_the_file_that_wrote_them():
    shared_map()
    scene = load(
        'include = "shared/map.toml"\n[[buildings]]\nfile = "./shared/data/map.geojson"\nheight = 20'
    )
    assert [building.height for building in scene.buildings] == [30, 20]
    assert scene.receivers[1].positions.tolist() == [[3, 4, 1.5]]


def test_each_file_is_migrated_from_its_own_format(monkeypatch):
    monkeypatch.setitem(layers.MIGRATIONS, 1, lambda old: {**old, "tracing": {"reflections": 9}})
    monkeypatch.setattr(layers, "FORMAT", 2)
    assert load("format = 2\n" + INCLUDE).tracing.reflections == 9
    assert load("format = 2\ntracing.reflections = 1\n" + INCLUDE).tracing.reflections == 1


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        (
            'include = "variant.toml"',
            "line 1: include: the includes form a cycle: variant.toml -> variant.toml",
        ),
        (
            'include = "loop.toml"',
            "loop.toml, line 2: include[0]: the includes form a cycle: variant.toml ->",
        ),
        (
            'include = "cty.toml"',
            'line 1: include: cty.toml: there is no such file. Did you mean "city.toml"',
        ),
        ('include = "https://example.invalid/city.toml"', "a scene opens no URL"),
        ("include = [3]", "line 1: include[0]: expected text in quotes"),
        ('include = "newer.toml"', "newer.toml, line 1: format: the file has format 99"),
        ('include = "broken.toml"', "broken.toml, line 2: "),
        (f'frequency = "2 GHz"\n[tracing]\n{INCLUDE}', "line 3: tracing.include: this belongs above"),
        (INCLUDE + 'drop = ["transmitters.lmap"]', 'line 2: drop[0]: "lmap" is none of the transmitters'),
        (
            INCLUDE + '[[transmitters]]\nname = "new"\nheight = 4',
            "line 2: transmitters[0]: no included entry",
        ),
        (INCLUDE + 'drop = "tracing"', 'line 2: drop: no included file gives "tracing"'),
        (INCLUDE + '[[transmitters]]\nname = "msat"\nazimuth = 1', 'Did you mean "mast"?'),
        (
            INCLUDE + '[[transmitters]]\nname = "lamp"\nazimuth = 999',
            "variant.toml, line 4: transmitters[0].az",
        ),
        (INCLUDE + '[[transmitters]]\nname = "lamp"\n' * 2, "variant.toml, line 4: transmitters[1]"),
        (
            INCLUDE + 'drop = "materials"',
            'city.toml, line 13: buildings[0].material: unknown material "stone"',
        ),
    ],
)
def test_faults_are_found_in_the_file_that_has_them(variant, expected):
    write("loop.toml", '\ninclude = ["variant.toml"]')
    write("newer.toml", "format = 99")
    write("broken.toml", "\nfrequency = 2 GHz")
    assert expected in complaint(variant)


def test_a_line_is_found_after_entries_before_it_were_dropped():
    write("city.toml", CITY.replace("[5, 0, 4]", "[5, 0]"))
    assert "city.toml, line 22: transmitters[1].position" in complaint(INCLUDE + 'drop = "transmitters.mast"')


def test_depth_and_number_have_limits(monkeypatch):
    for level in range(40):
        write(f"{level}.toml", f'include = "{level + 1}.toml"')
    assert "deeper than the limit" in complaint('include = "0.toml"')
    monkeypatch.setattr(layers, "MAX_FILES", 3)
    assert "more than the limit of 3 files" in complaint('include = "0.toml"')


@pytest.mark.parametrize(
    "own",
    ["", '[[transmitters]]\nname = "lamp"\npower_dbm = 1\n', 'transmitters = [{ name = "lamp" }]  # ours\n'],
)
def test_an_edit_to_an_included_value_becomes_an_override(own):
    shared_map()
    path = write("variant.toml", 'include = "shared/map.toml"\n' + own)
    changes = {
        ("transmitters", 0, "azimuth"): 10.0,
        ("transmitters", 0, "downtilt"): 3.0,
        ("transmitters", 1, "power_dbm"): 20.0,
        ("buildings", 0, "height"): 21.0,
        ("buildings", 1, "height"): 22.0,
        ("materials", "stone", "permittivity"): 5.0,
        ("materials", "brick", "roughness"): 0.01,
    }
    expected = cw.load_scene(path, {".".join(map(str, place)): value for place, value in changes.items()})
    Path("out").mkdir()
    Path("out/new.toml").write_bytes(
        SceneText.read(path).with_values(changes).moved_to(Path("out")).encoded()
    )
    assert cw.load_scene("out/new.toml") == expected != cw.load_scene(path)
    assert Path("city.toml").read_text() == CITY


def test_a_moved_terrain_keeps_its_land_use():
    text = SceneText.read(Path(__file__).parents[2] / "scenes" / "valley.toml")
    assert text.load().terrain.land_use is not None
