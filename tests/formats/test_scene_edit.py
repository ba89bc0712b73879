"""Editing a scene file changes the values asked for and nothing else."""

import copy
import difflib
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cornerwave as cw
from cornerwave.formats.scene_edit import SceneText

SCENE = """\
# Café corner
frequency = "2 GHz"   # licensed
ground.material = { base = "grass" }
walls = [
  { line = [[0, -8], [40, -8]], height = 3, material = "stone" },  # garden
]

[materials.stone]
  permittivity   = 7.5    # a guess

# The site
[[transmitters]]
name = "mast # 1"
position = [
  0, 0,
  8,
]

[[receivers]]
file = 'data\\drive.csv'

# Interleaved with the receivers
[[transmitters]]
name = "lamp"
position = [5, 0, 8]
azimuth = 10"""

PLACES = [
    ("frequency",),
    ("format",),
    ("ground", "material", "roughness"),
    ("ground", "other"),
    ("walls", 0, "height"),
    ("walls", 0, "line"),
    ("materials", "stone", "permittivity"),
    ("materials", "stone", "conductivity"),
    ("materials", "old stone", "permittivity"),
    ("transmitters", 0, "azimuth"),
    ("transmitters", 1, "position", 2),
    ("transmitters", 1, "azimuth"),
    ("transmitters", 1, "downtilt"),
    ("tracing", "reflections"),
]
VALUES = st.floats(allow_nan=False) | st.text(max_size=5) | st.lists(st.integers(0, 9), max_size=2)


@pytest.fixture
def saved(tmp_path):
    def save(text=SCENE, encoding="utf-8"):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "drive.csv").write_text("x,y\n30,4\n")
        (tmp_path / "scene.toml").write_bytes(text.encode(encoding))
        return SceneText.read(tmp_path / "scene.toml")

    return save


def changed_lines(old, new):
    return [line for line in difflib.ndiff(old.splitlines(), new.splitlines()) if line[0] in "+-"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.dictionaries(st.sampled_from(PLACES), VALUES, max_size=5))
def test_the_edited_file_holds_the_changes_and_every_comment(changes):
    expected = tomllib.loads(SCENE)
    for (*tables, key), value in copy.deepcopy(changes).items():
        table = expected
        for step in tables:
            table = table[step] if isinstance(step, int) else table.setdefault(step, {})
        table[key] = value
    edited = SceneText(SCENE, "utf-8", None).with_values(changes).text
    assert tomllib.loads(edited) == expected
    for comment in ("# Café corner", "   # licensed", "  # garden", "    # a guess", "\n\n# The site\n[["):
        assert comment in edited


def test_the_diff_shows_only_the_values(saved):
    edited = saved().with_values(
        {("materials", "stone", "permittivity"): 5.25, ("materials", "stone", "roughness"): 0.01}
    )
    assert changed_lines(SCENE, edited.text) == [
        "-   permittivity   = 7.5    # a guess",
        "+   permittivity   = 5.25    # a guess",
        "+   roughness = 0.01",
    ]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "utf-16-le"), ("", "cp1252")],
)
def test_encoding_and_line_ends_are_kept(saved, mark, encoding, line_end):
    text = saved(mark + SCENE.replace("\n", line_end), encoding)
    edited = text.with_values({("transmitters", 1, "azimuth"): 20, ("transmitters", 1, "downtilt"): 3})
    expected = mark + SCENE.replace("azimuth = 10", "azimuth = 20\ndowntilt = 3").replace("\n", line_end)
    assert edited.encoded() == expected.encode(encoding)


@pytest.mark.parametrize(
    "own",
    [
        "",
        "materials = {}",
        "materials.stone.permittivity = 5",
        "[materials]\nstone = { permittivity = 5 }",
        "[materials.stone]\npermittivity = 5",
    ],
)
def test_a_built_in_material_keeps_its_other_constants(saved, own):
    text = f'frequency = 2e9\n{own}\n[ground]\nmaterial = "Grass"\n{SCENE[SCENE.index("# The site") :]}'
    scene = saved(text).with_values({("materials", "Grass", "roughness"): 0.02}).load()
    assert scene.material("Grass") == cw.Material(base="grass", roughness=0.02)


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
def test_file_names_resolve_from_another_folder(saved, tmp_path):
    (tmp_path / "Привет").mkdir()
    text = saved(encoding="cp1252")
    (tmp_path / "data").rename(tmp_path / "Привет" / "data")
    folder = tmp_path / "out" / "fit"
    folder.mkdir(parents=True)
    moved = SceneText(text.text, text.encoding, tmp_path / "Привет").moved_to(folder)
    (folder / "new.toml").write_bytes(moved.encoded())
    assert cw.load_scene(folder / "new.toml").positions.tolist() == [[30, 4, 1.5]]
    assert len(changed_lines(SCENE, moved.text)) == 2
    assert text.moved_to(tmp_path).text == SCENE


@pytest.mark.parametrize("place", [("transmitters", 2, "azimuth"), ("transmitters", 0), ("frequency", "x")])
def test_a_place_that_cannot_hold_a_value_is_refused(saved, place):
    with pytest.raises(cw.SceneError, match=r"no such value|not a table"):
        saved().with_values({place: 1})
