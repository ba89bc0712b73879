"""Errors, averaging and baselines against closed forms. Every measurement here is synthetic."""

import numpy as np
import pandas as pd
import pytest

import cornerwave as cw
from cornerwave.physics.empirical import p1411_loss_db
from cornerwave.studies.compare import compare

WAVELENGTH = 299_792_458 / 1e9
MAST = {"name": "mast", "position": [0, 0, 10]}
OPEN = cw.Scene(frequency=1e9, transmitters=[MAST], receivers=[{"points": [[5, 0, 10]]}])
BLOCK = {"footprint": [[20, -9], [40, -9], [40, 9], [20, 9]], "height": 30, "material": "concrete"}
X = np.array([10.0, 20, 40, 80])


def friis(distance):
    return 20 * np.log10(4 * np.pi * distance / WAVELENGTH)


def drive(x, loss_db, y=0.0, **more):
    return pd.DataFrame({"x": x, "y": y, "loss_db": loss_db, **more})


def test_errors_are_of_predicted_less_measured_loss():
    measured = friis(X) + np.array([7, -1, 7, -1])
    comparison = compare(OPEN, drive(X, measured))
    assert comparison.points == 4
    assert (comparison.bias_db, comparison.std_db, comparison.rmse_db) == pytest.approx((-3, 4, 5))
    assert comparison.correlation == pytest.approx(np.corrcoef(friis(X), measured)[0, 1])
    slope, intercept = np.polyfit(measured, friis(X), 1)
    assert comparison.summary["regression"] == pytest.approx({"slope": slope, "intercept_db": intercept})
    assert comparison.table.residual_db.tolist() == pytest.approx([-7, 1, -7, 1])


def test_each_row_is_set_against_its_own_transmitter():
    others = [{"name": "silent", "position": [0, 70, 10]}, {"name": "far", "position": [100, 0, 10]}]
    loss_db = np.where([True, False, True, False], friis(100 - X) - 2, friis(X) + 1)
    table = drive(X, loss_db, cell=["far", "mast"] * 2)
    errors = compare(OPEN.replace(transmitters=[MAST, *others]), table).summary["by_transmitter"]
    assert {name: each["bias_db"] for name, each in errors.items()} == pytest.approx({"mast": -1, "far": 2})


def test_squares_average_power_unless_asked_for_decibels():
    table = drive([50.0, 50, 70], [60, 80, 75])
    in_power = compare(OPEN, table, average_square=5).table
    assert in_power.measured_loss_db.tolist() == pytest.approx([-10 * np.log10((1e-6 + 1e-8) / 2), 75])
    assert in_power.samples.tolist() == [2, 1]
    in_db = compare(OPEN, table, average_square=5, average_in_db=True).table
    assert in_db.measured_loss_db.tolist() == pytest.approx([70, 75])


def test_stretches_of_wavelengths_average_the_prediction_as_they_do_the_measurement():
    x = 3 + WAVELENGTH * np.arange(120)
    comparison = compare(OPEN, drive(x, friis(x)), average_wavelengths=40)
    assert comparison.table.samples.tolist() == [40] * 3
    assert comparison.rmse_db < 1e-9
    with pytest.warns(cw.SceneWarning, match="follow a track"):
        compare(OPEN, drive(np.random.default_rng(1).permutation(x), 70), average_wavelengths=40)


def test_indoor_and_unreached_rows_are_counted_and_the_rest_sorted_by_sight():
    scene = OPEN.replace(buildings=[BLOCK], tracing={"rooftop": False, "diffractions": 1})
    with pytest.warns(cw.SceneWarning, match="flatters"):
        summary = compare(scene, drive([10, 30, 45, 45], 80, y=[0, 0, 0, 15])).summary
    assert summary["left_out"] == {"indoor": 1, "unreached": 1}
    assert {sight: errors["points"] for sight, errors in summary["by_sight"].items()} == {"los": 1, "nlos": 1}
    with pytest.raises(cw.SceneError, match="no usable rows: 1 indoors"):
        compare(scene, drive([30], 80))


def test_indoor_rows_can_be_kept():
    materials = {"thin": {"base": "concrete", "thickness": 0.1}}
    scene = OPEN.replace(materials=materials, buildings=[BLOCK | {"material": "thin"}])
    assert list(compare(scene, drive([30], 80), indoor=True).summary["by_sight"]) == ["indoor"]


def test_a_slanted_receiver_splits_the_power_between_the_polarisations():
    scene = OPEN.replace(receivers=[{"points": [[5, 0, 10]], "polarization": 30}])
    table = drive(X, friis(X) - 10 * np.log10(0.75), cross_loss_db=friis(X) - 10 * np.log10(0.25) + 2)
    summary = compare(scene, table).summary
    assert summary["rmse_db"] < 1e-6
    assert summary["cross_polar"]["bias_db"] == pytest.approx(-2)


def test_the_baselines_are_their_closed_forms_with_the_antennas():
    scene = OPEN.replace(
        ground={"material": "perfect-conductor"}, transmitters=[MAST | {"polarization": "H"}]
    )
    comparison = compare(scene, drive(X, 41 + 33 * np.log10(X)))
    bounced = np.hypot(X, 20)
    field = 1 - X / bounced * np.exp(-2j * np.pi * (bounced - X) / WAVELENGTH)
    assert comparison.table.free_space_db.tolist() == pytest.approx(friis(X))
    assert comparison.table.two_ray_db.tolist() == pytest.approx(friis(X) - 20 * np.log10(np.abs(field)))
    assert comparison.table.itu_p1411_db.tolist() == pytest.approx(21.2 * np.log10(X) + 29.2)
    fit = comparison.summary["baselines"]["log_distance"]["fits"]["mast"]
    assert fit == pytest.approx({"loss_at_1m_db": 41, "exponent": 3.3})

    dipole = compare(OPEN.replace(transmitters=[MAST | {"antenna": "dipole"}]), drive(X, 70)).table
    for column in ("free_space_db", "itu_p1411_db"):
        assert (comparison.table[column] - dipole[column]).tolist() == pytest.approx([2.15] * 4, abs=0.005)


@pytest.mark.parametrize(
    ("distance", "in_sight", "above_roofs", "loss_db", "in_range"),
    [
        (100, True, False, 42.4 + 29.2 + 21.1, True),
        (100, False, False, 80 + 10.2 + 23.6, True),
        (1000, True, True, 68.7 + 28.6 + 19.6, True),
        (1000, False, True, 131.7 - 6.27 + 23, True),
        (10, False, True, 72.45, False),  # free space
    ],
)
def test_p1411_at_10_ghz(distance, in_sight, above_roofs, loss_db, in_range):
    loss, covered = p1411_loss_db(distance, 1e10, in_sight, above_roofs)
    assert (float(loss), covered) == (pytest.approx(loss_db, abs=0.005), in_range)
