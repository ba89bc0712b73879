"""A sector from a data sheet's figures, against the formula of 3GPP TR 38.901, table 7.3-1."""

import numpy as np
import pytest

import cornerwave as cw

AZIMUTH, ELEVATION = np.random.default_rng(0).uniform([-180, -80], [180, 80], (300, 2)).T


def gain_db(antenna):
    turn, rise = np.radians(AZIMUTH), np.radians(ELEVATION)
    around = np.column_stack([np.sin(turn) * np.cos(rise), np.cos(turn) * np.cos(rise), 1 + np.sin(rise)])
    masts = [
        cw.Transmitter(name=str(n), position=(0, 0, 99), antenna=each)
        for n, each in enumerate(("isotropic", antenna))
    ]
    scene = cw.Scene(frequency=2e9, transmitters=masts, receivers=[cw.Receivers(points=99 * around)])
    isotropic, own = cw.simulate(scene).table.mean_loss_db.to_numpy().reshape(2, -1)
    return isotropic - own


@pytest.mark.parametrize(("width", "height", "floor"), [(90, 30, 25), (33, 65, 40), (180, 120, 14)])
def test_the_gain_follows_the_formula(width, height, floor):
    sector = {"gain_dbi": 15, "beamwidth": width, "vertical_beamwidth": height, "front_to_back_db": floor}
    expected = 15 - np.minimum(12 * (AZIMUTH / width) ** 2 + 12 * (ELEVATION / height) ** 2, floor)
    assert gain_db(sector) == pytest.approx(expected, abs=0.1)


def test_the_defaults_are_the_built_in_sector():
    assert gain_db({}) == pytest.approx(gain_db("sector"), abs=0.1)


def test_a_figure_of_the_built_in_sector_can_be_set(tmp_path):
    (path := tmp_path / "scene.toml").write_text(
        'frequency = 2e9\ntransmitters = [{ position = [0, 0, 9], antenna = "sector" }]\n'
        "receivers = [{ points = [[9, 0]] }]\n"
    )
    (mast,) = cw.load_scene(path, {"transmitters.*.antenna.beamwidth": 90}).transmitters
    assert (mast.antenna.beamwidth, mast.antenna.gain_dbi) == (90, 8)
