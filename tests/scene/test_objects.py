import copy
import pickle
import subprocess
import sys
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cornerwave.scene import (
    Building,
    Grid,
    Ground,
    Material,
    Origin,
    Receivers,
    Scene,
    SceneError,
    Tracing,
    Transmitter,
    Wall,
)

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]
VALID = {
    Material: {"permittivity": 4},
    Building: {"footprint": SQUARE, "height": 9, "material": "brick"},
    Wall: {"line": SQUARE, "height": 2, "material": "brick"},
    Ground: {"material": "asphalt"},
    Transmitter: {"position": [-5, 0, 5]},
    Receivers: {"route": SQUARE, "step": 1},
    Grid: {"x": [0, 10], "y": [0, 4], "step": 2},
    Tracing: {},
    Origin: {"latitude": 60, "longitude": 25},
}
VALID[Scene] = {
    "frequency": 2e9,
    "materials": {"hollow": Material(base="brick", thickness=0.2)},
    "buildings": [VALID[Building]],
    "transmitters": [VALID[Transmitter]],
    "receivers": [VALID[Receivers], {"name": "spots", "points": [[20, 0, 1], [21, 0, 2]]}],
}


@pytest.fixture
def scene():
    return Scene(**VALID[Scene])


def test_a_route_keeps_its_step_round_corners():
    route = Receivers(route=[[0, 0], [3, 0], [3, 0], [3, -4]], step=2, height=2)
    assert route.along.tolist() == [0, 2, 4, 6]
    assert route.positions.tolist() == [[0, 0, 2], [2, 0, 2], [3, -1, 2], [3, -3, 2]]


@pytest.mark.parametrize("start", [0, 6_670_000.1])
def test_rounding_does_not_lose_the_end_of_a_route(start):
    route = Receivers(route=[[0, start], [0, start + 0.3]], step=0.1)
    assert route.positions[:, 1] - start == pytest.approx([0, 0.1, 0.2, 0.3], abs=1e-8)


def test_a_grid_has_cell_centres_with_x_fastest():
    cells = Receivers(grid={"x": [0, 6], "y": [10, 14.5], "step": 2})
    assert cells.grid.shape == (2, 3)
    assert cells.along is None
    assert cells.positions.tolist() == [[x, y, 1.5] for y in (11, 13) for x in (1, 3, 5)]


def test_arrays_and_lists_make_equal_objects():
    from_arrays = Building(footprint=np.array([*SQUARE, [0, 0]]), height=np.float32(9), material="brick")
    assert from_arrays == Building(**VALID[Building])
    assert Receivers(points=np.array(SQUARE)) == Receivers(points=SQUARE) != Receivers(points=SQUARE[::-1])
    assert Tracing(reflections=np.int64(3), rooftop=np.False_) == Tracing(reflections=3, rooftop=False)


def test_points_are_copied_once_and_cannot_be_changed(scene):
    mine = np.ones((5, 3))
    scene = scene.replace(receivers=[Receivers(points=mine)])
    mine[:] = 2
    assert (scene.positions == 1).all()
    assert scene.positions is scene.receivers[0].points
    assert not scene.positions.flags.writeable


def test_a_scene_is_an_immutable_value(scene):
    assert len(scene.positions) == 33
    for twin in (pickle.loads(pickle.dumps(scene)), copy.deepcopy(scene), Scene(**VALID[Scene])):
        assert twin == scene
        assert hash(twin) == hash(scene)
        assert not twin.receivers[1].positions.flags.writeable
    assert weakref.ref(scene)() is scene
    with pytest.raises(AttributeError, match="replace"):
        scene.frequency = 1e9
    with pytest.raises(TypeError):
        scene.materials["new"] = Material(permittivity=2)


def test_replace_shares_what_is_unchanged_and_checks_the_rest(scene):
    other = scene.replace(frequency="2.01 GHz")
    assert (other.frequency, scene.frequency) == (2.01e9, 2e9)
    assert other.buildings is scene.buildings
    assert other.receivers is scene.receivers
    with pytest.raises(SceneError, match="inside buildings"):
        scene.replace(transmitters=[Transmitter(position=(5, 5, 5))])


def test_where_a_transmitter_may_stand(scene):
    block = scene.buildings[0]
    for building, position in [
        (block, (5, 5, 9)),
        (block, (0, 5, 9.1)),
        (block.replace(material="hollow"), (5, 5, 2)),
        (block.replace(holes=[[[4, 4], [6, 4], [6, 6], [4, 6]]]), (5, 5, 2)),
    ]:
        moved = scene.replace(buildings=[building], transmitters=[Transmitter(position=position)])
        assert moved.transmitters[0].position == position


def test_buildings_may_touch_overlap_or_be_absent(scene):
    row = [scene.buildings[0].replace(footprint=np.add(SQUARE, [shift, 0])) for shift in (0, 0, 5, 15)]
    assert len(scene.replace(buildings=row).buildings) == 4
    assert scene.replace(buildings=[], transmitters=[Transmitter(position=(0, 0, -1))]).buildings == ()


def test_slants():
    assert [Transmitter(position=(0, 0, 1), polarization=p).slant for p in ("V", "h", -45)] == [0, 90, -45]
    assert Receivers(points=SQUARE).slant is None


def test_python_mistakes_raise_scene_error(scene):
    with pytest.raises(SceneError, match="keyword arguments"):
        Transmitter("mast", (0, 0, 1))
    with pytest.raises(SceneError, match=r"receivers\[0\].file: .*load_scene"):
        scene.replace(receivers=[Receivers(file="drive.csv")])
    with pytest.raises(SceneError, match=r"points\[1\]"):
        Receivers(points=np.array([[0, 0], [np.nan, 0]]))


def test_an_error_survives_pickling():
    error = SceneError("cause", ("walls", 2), line=3, file="a.toml")
    assert str(pickle.loads(pickle.dumps(error))) == "a.toml, line 3: walls[2]: cause"


ANYTHING = st.recursive(
    st.one_of(
        st.none(),
        st.booleans(),
        st.integers(),
        st.floats(),
        st.complex_numbers(),
        st.text("1jJ.e- GHz\0", max_size=6),
        st.sampled_from([10**400, np.array(1.0), np.zeros((2, 2, 2)), np.zeros((0, 3)), b"x"]),
    ),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["x", "self", 1]), inner),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(ANYTHING)
def test_any_value_for_any_key_gives_an_object_or_a_one_line_scene_error(value):
    for model, keys in VALID.items():
        for key in model.model_fields:
            try:
                built = model(**{**keys, key: value})
            except SceneError as error:
                assert len(str(error).splitlines()) == 1
            else:
                assert built == built.replace()


def test_loading_a_scene_imports_no_heavy_library():
    code = "import sys, cornerwave.formats.scene_file; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "pandas", "scipy", "matplotlib", "charset_normalizer"} & set(loaded.split())


@pytest.mark.filterwarnings("error")
def test_a_dumped_scene_builds_the_same_scene(scene):
    scene = scene.replace(ground={"material": "grass"}, walls=[VALID[Wall]])
    assert Scene(**scene.model_dump()) == scene
