from pathlib import Path

import numpy as np
import pytest

import cornerwave as cw
from cornerwave.results.parts import work
from cornerwave.scene.terrain import Terrain

SCENES = Path(__file__).parents[2] / "scenes"


@pytest.fixture(scope="session")
def whole_town():
    return cw.load_scene(SCENES / "town.toml")


@pytest.fixture(scope="session")
def town(whole_town):
    """Three sites of two frequencies round one block of the town: two parts a site."""
    scene = whole_town
    macro, post = scene.transmitters
    angles = np.radians(np.arange(360))
    pattern = cw.Pattern(gain_dbi=9, horizontal=10 - 10 * np.cos(angles), vertical=9 * np.sin(angles) ** 2)
    third = cw.Transmitter(name="third", position=(-45, 40, 7), antenna=pattern, frequency=3.5e9)
    scene = scene.replace(
        buildings=[
            each for each in scene.buildings if min(each.footprint[0]) > 50 and max(each.footprint[0]) < 130
        ],
        transmitters=[macro, post, third],
        receivers=[
            cw.Receivers(name="map", grid=cw.Grid(x=(50, 128), y=(50, 128), step=1.2)),
            cw.Receivers(name="drone", route=[(-90, 0), (90, 9)], step=20, height=40, antenna="dipole"),
        ],
        tracing=cw.Tracing(reflections=1, edge_reflections=0, transmissions=0, dynamic_range_db=15),
    )
    assert work.share_count(scene) == 2
    return scene


@pytest.fixture(scope="session")
def expected(town):
    return cw.simulate(town, channel=True).table


@pytest.fixture(scope="session")
def hill():
    """Synthetic terrain, with some of its receivers off the grid. Its one material is smooth."""
    y, x = np.mgrid[:12, :12]
    terrain = Terrain(heights=40 * np.exp(-((x - 6) ** 2 + (y - 5) ** 2) / 9), step=100, material="brick")
    with pytest.warns(cw.SceneWarning):
        return cw.Scene(
            frequency=2e9,
            terrain=terrain,
            transmitters=[cw.Transmitter(position=(150, 150, 20))],
            receivers=[cw.Receivers(grid=cw.Grid(x=(0, 1300), y=(0, 1200), step=19))],
        )
