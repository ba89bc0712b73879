"""The schema accepts the scenes that load, refuses the usual slips, and agrees with the models' readers."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

import cornerwave as cw
from cornerwave.formats.document.keys import keys_of
from cornerwave.formats.schema import scene_schema, schema_text
from cornerwave.formats.schema.descriptions import DESCRIPTIONS
from cornerwave.formats.schema.forms import value_schema

ROOT = Path(__file__).parents[2]
SCENES = sorted([*ROOT.glob("scenes/*.toml"), *ROOT.glob("validation/reference/**/scene.toml")])
SCENE = """\
frequency = "2 GHz"
origin = { latitude = 60, longitude = 25 }
[materials.stone]
permittivity = "5 - 0.3j"
[[buildings]]
file = "map.osm"
material = { base = "brick", thickness = 0.2 }
[[transmitters]]
latitude = 60
longitude = 25
height = 8
antenna = "panel.msi"
[[receivers]]
route = [{ latitude = 60, longitude = 25.1 }, { latitude = 60, longitude = 25.2 }]
step = 5
[[receivers]]
name = "map"
grid = { latitude = [60, 60.1], longitude = [25, 25.1], step = 10 }
[tracing]
reflections = 3
dynamic_range_db = inf
"""


@pytest.fixture(scope="module")
def faults():
    validator = jsonschema.Draft7Validator(json.loads(schema_text()))
    return lambda text: [error.message for error in validator.iter_errors(tomllib.loads(text))]


def models(model=cw.Scene):
    return {model}.union(*(models(key.model) for key in keys_of(model).values() if key.model))


def test_the_committed_schema_is_current_and_well_formed():
    jsonschema.Draft7Validator.check_schema(json.loads(schema_text()))
    committed = (ROOT / "docs" / "scene.schema.json").read_text()
    assert committed == schema_text(), "run: cornerwave schema --out docs/scene.schema.json"


def test_every_key_and_nothing_else_has_a_description():
    expected = {model.__name__: set(keys_of(model)) for model in models()}
    expected["Scene"] |= {"format", "include", "drop"}
    assert {name: set(lines) for name, lines in DESCRIPTIONS.items()} == expected
    assert scene_schema()["definitions"]["Tracing"]["properties"]["reflections"]["default"] == 4


def probes(form):
    """Values on and just beyond each bound, and each choice, with whether the form allows them."""
    for each in form.get("anyOf", [form]):
        yield from ((word, True) for word in each.get("enum", ()))
        for bound, outward in (("minimum", -1), ("maximum", 1), ("exclusiveMinimum", -1)):
            if bound in each:
                step = 1 if each["type"] == "integer" else 1e-6 * max(abs(each[bound]), 1)
                yield from [(each[bound], bound != "exclusiveMinimum"), (each[bound] + outward * step, False)]


def accepts(reader, value):
    try:
        reader(value)
    except cw.SceneError:
        return False
    return True


def test_every_bound_and_choice_is_the_models_own():
    tried = {
        (model.__name__, name, value): accepts(key.reader, value) == allowed
        for model in models()
        for name, key in keys_of(model).items()
        if not key.model
        for value, allowed in probes(value_schema(name, key))
    }
    assert len(tried) > 200
    assert [probe for probe, agrees in tried.items() if not agrees] == []


@pytest.mark.parametrize("path", SCENES, ids=lambda path: str(path.relative_to(ROOT)))
def test_shipped_and_reference_scenes_are_valid(faults, path):
    assert faults(path.read_text(encoding="utf-8")) == []


def test_file_only_keys_variants_and_parts_are_valid(faults):
    assert faults(SCENE) == []
    assert faults('include = ["a.toml"]\ndrop = "ground"\n[[transmitters]]\nname = "a"\nheight = 9') == []
    assert faults(SCENE[SCENE.index("[materials") : SCENE.index("[[transmitters]]")]) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('frequency = "2 GHz"', ""),
        ('"2 GHz"', "2"),
        ('"2 GHz"', '"2 gigahertz"'),
        ("origin", "format = 2\norigin"),
        ("origin", "include = 3\norigin"),
        ("reflections", "reflection"),
        ("reflections = 3", "reflections = 2.5"),
        ("reflections = 3", "reflections = 300"),
        ("reflections = 3", 'rooftop = "yes"'),
        ('permittivity = "5 - 0.3j"', "conductivity = 1"),
        ('"5 - 0.3j"', "0.5"),
        ('"brick"', '"brik"'),
        ('"panel.msi"', '"dipol"'),
        ("[[transmitters]]", "[transmitters]"),
        ("height = 8", 'height = "8 m"'),
        ("height = 8", ""),
        ("height = 8", "height = 8\nposition = [0, 0, 8]"),
        ("latitude = 60\nlongitude = 25\nheight = 8", "position = [0, 0]"),
        ('file = "map.osm"', "footprint = [[0, 0], [1, 0], [1, 1]]"),
        ("step = 5", ""),
        ("step = 5", "step = 0"),
        ("step = 5", "step = 5\npoints = [[1, 2]]"),
    ],
)
def test_usual_slips_are_not_valid(faults, old, new):
    assert old in SCENE
    assert faults(SCENE.replace(old, new))
