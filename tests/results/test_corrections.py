"""A transmitter's correction, against its formula and in every kind of result."""

import numpy as np
import pytest

import cornerwave as cw
from cornerwave.results.parts.keys import transmitter_keys

CORRECTION = {"offset_db": 3, "per_decade_db": 7, "per_metre_db": 0.05, "weight": 0.4, "reach": 70}


@pytest.fixture(scope="module")
def plain():
    """The last receiver is inside the solid building."""
    rough = {"base": "brick", "roughness": 0.02, "scattering": "amplitude-phase"}
    return cw.Scene(
        frequency=2e9,
        ground={"material": "average-ground"},
        buildings=[
            cw.Building(footprint=[(20, 10), (40, 10), (40, 30), (20, 30)], height=12, material=rough)
        ],
        transmitters=[
            cw.Transmitter(name="other", position=(0, 5, 6)),
            cw.Transmitter(name="mast", position=(0, 0, 9), frequency=3e9),
        ],
        receivers=[cw.Receivers(points=[(30, 0), (50, 35), (90, 5), (30, 20)])],
    )


def corrected(scene, correction=CORRECTION):
    *others, last = scene.transmitters
    return scene.replace(transmitters=[*others, last.replace(correction=correction)])


def friis_db(distance, frequency):
    return 20 * np.log10(4 * np.pi * distance * frequency / 299_792_458)


def test_every_loss_and_level_moves_by_the_formula_and_nothing_else_does(plain):
    before, after = (cw.simulate(scene, channel=True).table for scene in (plain, corrected(plain)))
    counted = np.minimum(before.distance, 70)
    excess = before.mean_loss_db - friis_db(before.distance, 3e9)
    added = 3 + 7 * np.log10(counted / 100) + 0.05 * counted - 0.6 * excess
    added = added.where((before.transmitter == "mast") & np.isfinite(excess), 0)
    assert np.count_nonzero(added) == 3
    for name in before.select_dtypes("number"):
        sign = name.endswith("loss_db") - name.endswith("_dbm")
        assert after[name].to_numpy() == pytest.approx((before[name] + sign * added).to_numpy()), name


def test_rays_and_channel_add_up_to_the_corrected_table(plain):
    scene = corrected(plain)
    row = cw.simulate(scene).table.query("transmitter == 'mast'").iloc[0]
    paths, channel = cw.trace(scene), cw.trace_channel(scene, 0, "mast")
    own = (paths.transmitter == 1) & (paths.receiver == 0)
    assert -20 * np.log10(abs(paths.amplitude[own].sum())) == pytest.approx(row.loss_db)
    assert np.abs(paths.jones[own, 0, 0]) == pytest.approx(np.abs(paths.amplitude[own]))
    assert channel.diffuse.any()
    assert -10 * np.log10(np.sum(np.abs(channel.amplitude) ** 2)) == pytest.approx(row.mean_loss_db, abs=1e-3)


def test_kept_parts_serve_any_correction(plain, tmp_path):
    scene = corrected(plain)
    assert transmitter_keys(scene, False) == transmitter_keys(plain, False)
    for each in (scene, plain, scene):
        assert cw.simulate(each, keep=tmp_path).table.equals(cw.simulate(each).table)


def test_the_weight_leaves_free_space_alone_whatever_the_antennas():
    mast = cw.Transmitter(position=(0, 0, 30), antenna="sector", azimuth=40, downtilt=8)
    points = [(10, 40, 2), (80, -5, 50), (30, 30, 1)]
    sets = [
        cw.Receivers(name="wire", points=points, antenna="dipole"),
        cw.Receivers(name="panel", points=points, antenna="sector", azimuth=250),
    ]
    scene = cw.Scene(frequency=2e9, transmitters=[mast], receivers=sets)
    before, after = (cw.simulate(each).table for each in (scene, corrected(scene, {"weight": 0})))
    # The tilt turns the polarisation a little, and that mismatch is excess loss.
    both = -10 * np.log10(10 ** (-before.mean_loss_db / 10) + 10 ** (-before.mean_cross_loss_db / 10))
    assert after.mean_loss_db.to_numpy() == pytest.approx(both.to_numpy())


def test_a_null_is_no_deeper_than_40_db():
    scene = cw.Scene(
        frequency=2e9,
        transmitters=[cw.Transmitter(position=(0, 0, 31), antenna="dipole", correction={"weight": 0})],
        receivers=[cw.Receivers(points=[(0.01, 0, 1)])],
    )
    assert cw.simulate(scene).table.mean_loss_db[0] == pytest.approx(friis_db(30, 2e9) - 2.15 + 40, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"correction": {"weight": -1}}, "weight"),
        ({"correction": {"per_meter_db": 1}}, "per_metre_db"),
        ({"correction": 3}, "expected a table"),
        ({"offset_db": 3}, "belongs in the correction"),
    ],
)
def test_a_bad_correction_is_explained(keys, message):
    with pytest.raises(cw.SceneError, match=message):
        cw.Transmitter(position=(0, 0, 5), **keys)
