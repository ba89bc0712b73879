import hashlib
import re

import pytest

from cornerwave.formats.document import layers
from cornerwave.formats.scene_file import load_scene
from cornerwave.formats.toml_lines import line_of
from cornerwave.scene import SceneError, SceneWarning

SCENE = """\
format = 1
frequency = "1.9 GHz"
[materials.stone]
permittivity = 7.5
[ground]
material = "average-ground"
[[buildings]]
footprint = [[0, 10], [20, 10], [20, 30], [0, 30]]
height = 20
material = "stone"
[[walls]]
line = [[0, -8], [40, -8]]
height = 3
material = "brick"
[[transmitters]]
name = "mast"
position = [0, 9, 15]
[[receivers]]
name = "drive"
route = [[0, 0], [100, 0]]
step = 0.5
[tracing]
reflections = 10
"""
ROUTE = "route = [[0, 0], [100, 0]]\nstep = 0.5"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "scene.toml").write_bytes(text.encode(encoding))
        return load_scene(tmp_path / "scene.toml")

    return load


@pytest.mark.parametrize(
    ("good", "bad", "line", "message"),
    [
        ("format = 1", "format = 2\nfuture = 1", 1, "Upgrade cornerwave"),
        ("format = 1", "format = true", 1, "not a format version"),
        ("frequency", "frequncy", 2, 'Did you mean "frequency"?'),
        ('"1.9 GHz"', "1.9", 2, 'did you mean "1.9 GHz"?'),
        ('"1.9 GHz"', "900", 2, 'did you mean "900 MHz"?'),
        ('"1.9 GHz"', '"1900 GHz0"', 2, "cannot read"),
        ('"1.9 GHz"', '"1,900 MHz"', 2, "without commas"),
        ('"1.9 GHz"', "nan", 2, "finite"),
        ('"1.9 GHz"', "1.9 GHz", 2, "Put text in quotes"),
        ('"1.9 GHz"', "\u201c1.9 GHz\u201d", 2, "curly quotes"),
        ("[materials.stone]", "[materials]", 4, "[materials.NAME]"),
        ("7.5", "7,5", 4, "decimals with a point"),
        ("7.5", '"7.5 + 0.3j"', 4, 'write "7.5 - 0.3j"'),
        ("7.5", '"nan - 1j"', 4, "finite"),
        ("7.5", "6.6e-11", 4, "relative permittivity"),
        ("7.5", "7.5\nconductivity = -1", 5, "amplify"),
        ("permittivity = 7.5", 'base = "concret"', 4, 'Did you mean "concrete"?'),
        ("permittivity = 7.5", "thickness = 1", 3, "give a permittivity"),
        ("average-ground", "averge-ground", 6, 'Did you mean "average-ground"?'),
        ("[[buildings]]", "[buildings]", 7, "[[buildings]]"),
        ("[[buildings]]", "[[building]]", 7, 'Did you mean "buildings"?'),
        ("[20, 10], [20, 30]", "[20, 30], [20, 10]", 8, "crosses or touches itself near (10, 20)"),
        ("[20, 30], [0, 30]", "[30, 10]", 8, "no area"),
        (", [20, 30], [0, 30]", "", 8, "at least 3 different points"),
        ("[20, 30]", "\n[20, nan]", 9, "footprint[2]: expected a finite"),
        ("height = 20", "height = 20\nholes = [[[50, 0], [51, 0], [51, 1]]]", 10, "hole lies outside"),
        ("height = 20", "hieght = 20", 9, 'Did you mean "height"?'),
        ("height = 20", "height = true", 9, "expected a number, got true"),
        ("height = 20", "height = -20", 9, "positive"),
        ("height = 20", "height = 20\nheight = 2", 10, "each key once"),
        ("height = 20\n", "", 7, "buildings[0].height: this key is required"),
        ('"stone"', '"ston"', 10, 'Did you mean "stone"?'),
        ("[0, 9, 15]", "[5, 15, 15]", 17, "inside buildings[0], which is solid"),
        ("[0, 9, 15]", "[5, 10, 15]", 17, "on a wall of buildings[0]"),
        ("[0, 9, 15]", "[5, -8, 2]", 17, "on walls[0]"),
        ("[0, 9, 15]", "[0, 9, -1]", 17, "below ground"),
        ("[0, 9, 15]", "[0, 9]", 17, "[x, y, z]"),
        ("[0, 9, 15]", "[50, 0, 1.5]", 18, 'is on transmitter "mast"'),
        ("15]", '15]\n[[transmitters]]\nname = "mast"\nposition = [1, 1, 1]', 19, "already the name"),
        ('"mast"', '"mast"\nantenna = "dipol"', 17, 'Did you mean "dipole"?'),
        ('"mast"', '"mast"\npolarisation = "V"', 17, 'Did you mean "polarization"?'),
        ("step = 0.5", "step = 1e-7", 21, "1,000,000,001 receivers"),
        ("step = 0.5", "step = 0", 21, "positive"),
        ("step = 0.5", "", 18, "needs a step"),
        ("step = 0.5", "step = 0.5\nheight = -1", 22, "below ground"),
        ("step = 0.5", 'step = 0.5\nfile = "a.csv"', 18, "route and file"),
        (ROUTE, "grid = { x = [0, 1000], y = [0, 1000], step = 0.01 }", 20, "10,000,000,000 receivers"),
        (ROUTE, "grid = { x = [9, 0], y = [0, 9], step = 1 }", 20, "smaller bound first"),
        (ROUTE, "points = [[1, 1, 1],\n[1, true, 1]]", 21, "points[1]: expected a number"),
        (ROUTE, "points = [[1, 1, 1],\n[1, 1, -1]]", 21, "below ground"),
        (ROUTE, "points = [[1, 1, 1],\n[1, 1]]", 21, "all or none"),
        (ROUTE, "points = []", 20, "no points"),
        (ROUTE, 'file = "absent.csv"', 20, "no such file"),
        (ROUTE, 'file = "."', 20, "directory"),
        ("reflections = 10", "reflections = 31", 23, "from 0 to 30"),
        ("reflections = 10", "reflections = 2.5", 23, "whole number"),
        ("reflections = 10", "diffractions = 3", 23, "from 0 to 2"),
        ("reflections = 10", "transmissions = 17", 23, "from 0 to 16"),
        ("reflections = 10", "rooftop = 1", 23, "true or false"),
        ("reflections = 10", "dynamic_range_db = -40", 23, "above zero"),
    ],
)
def test_a_bad_scene_gets_one_message_with_file_and_line(load, good, bad, line, message):
    with pytest.raises(SceneError, match=re.escape(message)) as caught:
        load(SCENE.replace(good, bad))
    assert f"scene.toml, line {line}: " in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(load, encoding, newline):
    text = SCENE.replace("mast", "T\xf6\xf6l\xf6")
    assert load(text.replace("\n", newline).replace(" = ", "\xa0= "), encoding) == load(text)


@pytest.mark.filterwarnings("error")
def test_a_code_page_is_reported_only_if_it_matters(load):
    assert load("# 45\xb0\n" + SCENE, "cp1252") == load(SCENE)
    with pytest.warns(SceneWarning, match="cp1252"):
        assert load(SCENE.replace("mast", "m\xe2t"), "cp1252").transmitters[0].name == "m\xe2t"


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "empty"), ("PK\x03\x04", "workbook"), ("a\0\0\0\1\2", "binary"), ("a = " + "[" * 5000, "nested")],
    ids=["empty", "zip", "binary", "nested"],
)
def test_files_that_are_no_scene(load, text, message):
    with pytest.raises(SceneError, match=message):
        load(text)


def test_a_missing_file_suggests_its_neighbour(load, tmp_path):
    load(SCENE)
    with pytest.raises(SceneError, match=r'Did you mean "scene\.toml"'):
        load_scene(tmp_path / "scene")


def test_receiver_files_are_read_beside_the_scene_and_hashed(load, tmp_path):
    (tmp_path / "data").mkdir()
    drive = tmp_path / "data" / "drive.csv"
    drive.write_text("x,y\n1,2\n\n0,9\n")
    text = SCENE.replace(ROUTE, "file = 'data\\drive.csv'\nheight = 4")
    scene = load(text)
    assert scene.positions.tolist() == [[1, 2, 4], [0, 9, 4]]
    assert scene.sources[1:] == ((drive, hashlib.sha256(drive.read_bytes()).hexdigest()),)
    with pytest.raises(SceneError, match=r"drive\.csv, line 4: .* on transmitter"):
        load(text.replace("height = 4", "height = 15"))


def test_every_older_format_has_a_migration_and_passes_through_it(load, monkeypatch):
    assert set(layers.MIGRATIONS) == set(range(1, layers.FORMAT))
    monkeypatch.setitem(layers.MIGRATIONS, layers.FORMAT, lambda old: {**old, "frequency": 5e9})
    monkeypatch.setattr(layers, "FORMAT", layers.FORMAT + 1)
    assert load(SCENE).frequency == 5e9


def test_lines_are_found_past_strings_comments_and_nested_tables():
    text = 'a = """\n[b]\n"""\n# [b] "\n[[b]]\n[[b]]\n[b.c]\n"d.e".f = [{ g = \'#]\' },\n  { g = 2 }]\n'
    assert line_of(text, ("b", 1)) == 6
    assert line_of(text, ("b", 1, "c", "d.e", "f", 1, "g")) == 9
    assert line_of(text, ("b", 0, "absent")) == 5
    assert line_of(text, ("absent",)) is None
