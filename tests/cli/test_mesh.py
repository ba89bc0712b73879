from pathlib import Path

import pytest
import trimesh
from numpy.testing import assert_allclose

import cornerwave as cw

COURTYARD = {"height = 30": "holes = [[[20, 20], [40, 20], [40, 30], [20, 30]]]\nheight = 30"}
NEIGHBOUR = (
    '[[buildings]]\nfootprint = [[0, 10], [0, 50], [10, 50], [10, 10]]\nheight = 9\nmaterial = "wood"\n'
)
BUILDING = (
    '[[buildings]]\nfootprint = [[10, 10], [50, 10], [50, 50], [10, 50]]\nheight = 30\nmaterial = "brick"'
)


@pytest.mark.parametrize("kind", ["obj", "ply", "stl", "glb"])
def test_a_mesh_has_the_buildings_volume_and_reads_back(cornerwave, corner, kind):
    corner(COURTYARD, NEIGHBOUR)
    cornerwave("check", "corner.toml", "--no-plots", "--mesh", kind)
    file = f"out/corner-check/scene.{kind}"
    mesh = trimesh.load(file, force="mesh", process=False)
    assert_allclose(mesh.volume, (40 * 40 - 20 * 10) * 30 + 10 * 40 * 9)
    assert mesh.is_watertight or kind == "stl"  # which shares no corners
    read = {building.height: building for building in cw.read_buildings(file, material="brick").buildings}
    assert set(read[9].footprint) == {(0, 10), (0, 50), (10, 50), (10, 10)}
    assert set(read[30].holes[0]) == {(20, 20), (40, 20), (40, 30), (20, 30)}


def test_a_wall_is_a_sheet(cornerwave, corner):
    corner({BUILDING: '[[walls]]\nline = [[0, -8], [40, -8], [40, -18]]\nheight = 3\nmaterial = "brick"'})
    cornerwave("check", "corner.toml", "--no-plots", "--mesh", "obj")
    assert_allclose(trimesh.load("out/corner-check/scene.obj").area, 50 * 3)


def test_an_empty_scene_has_no_mesh(cornerwave, corner):
    corner({BUILDING: ""})
    assert "no buildings" in cornerwave("check", "corner.toml", "--mesh", "obj", status=2).stderr
    assert not Path("out").exists()
