"""Kim and Narayanan's (2002) tables, the ray engine's powers, and tables that cannot be inverted."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import cornerwave as cw
from cornerwave.studies.circles import Antennas, Soundings
from cornerwave.studies.ground_links import plane_earth
from cornerwave.studies.permittivity_fit import (
    advised_heights,
    fit_permittivity,
    residuals_db,
    standard_error,
)

C = 299_792_458.0
PAPERS_WAVELENGTH = f"{1.8e9 * C / 3e8}"  # the frequency that has it, since the paper takes c = 3e8
PLACES = ((18, 1.08), (20, 1.2), (22, 1.32))
# Table III: received dBm for -10 dBm sent, as (V, H) at each place.
POWERS = {
    "asphalt": ((-72.24, -71.38), (-75.52, -76.20), (-78.67, -83.48)),
    "grass": ((-72.33, -70.89), (-75.39, -74.54), (-79.06, -84.70)),
    "soil": ((-72.66, -70.77), (-73.67, -75.30), (-75.01, -84.26)),
}
TABLE_IV = {
    ("asphalt", "horizontal"): (-0.8470 + 0.0569j, -0.7880 + 0.0155j, -0.7533 + 0.0363j),
    ("asphalt", "vertical"): (-0.4776 - 0.0127j, -0.4506 - 0.0207j, -0.4388 - 0.0031j),
    ("grass", "horizontal"): (-0.9568 + 0.0217j, -0.9168 + 0.0236j, -0.8763 - 0.0068j),  # printed +0.0068j
    ("grass", "vertical"): (-0.4915 - 0.0281j, -0.4341 - 0.0147j, -0.4759 - 0.0035j),
    ("soil", "horizontal"): (-0.9518 + 0.0058j, -0.9232 + 0.0069j, -0.8945 - 0.0147j),  # printed +0.0147j
    ("soil", "vertical"): (-0.0981 - 0.0588j, -0.0769 - 0.0083j, -0.0206 - 0.0022j),
}
KIM = ("--frequency", PAPERS_WAVELENGTH, "--tx-power", "-10", "--pattern-v", "0.9936")


def table(levels, places=PLACES, header="distance,height,v_dbm,h_dbm"):
    rows = [",".join(map(str, (*place, *pair))) for place, pair in zip(places, levels, strict=True)]
    return "\n".join([header, *rows])


@pytest.fixture
def invert(cornerwave):
    def run(text, *options, status=0):
        Path("powers.csv").write_text(text, encoding="utf-8")
        done = cornerwave(
            "permittivity", "powers.csv", "--out", "found", "--no-plots", *options, status=status
        )
        return done.stderr if status else json.loads(Path("found/permittivity.json").read_text())

    return run


def miss(record, surface, polarization):
    found = np.array(record[polarization]["intersections"]) @ [1, 1j]
    return np.abs(np.sort(found) - np.sort(TABLE_IV[surface, polarization])).max()


@pytest.mark.parametrize(("speed", "frequency"), [(3e8, PAPERS_WAVELENGTH), (C, "1.8 GHz")])
def test_table_i_to_every_digit(invert, speed, frequency):
    places = ((15, 0.9), (20, 1.2), (25, 1.5))
    wavelength = speed / 1.8e9
    e, (distance, height) = 15 - 60j * 0.005 * wavelength, np.array(places).T[..., None]
    long, k = np.hypot(distance, 2 * height), 2 * np.pi / wavelength
    sine, root = 2 * height / long, np.sqrt(e - (distance / long) ** 2)
    rho = np.hstack([(e * sine - root) / (e * sine + root), (sine - root) / (sine + root)])
    field = np.exp(-1j * k * distance) / distance + [0.979, 1] * rho * np.exp(-1j * k * long) / long
    powers = 2 * 2.15 + 20 * np.log10(np.abs(field) / (2 * k))  # equation 1

    options = "--frequency", frequency, "--tx-power", "0", "--gain", "2.15", "--pattern-v", "0.979"
    record = invert(table(powers, places), *options)
    assert np.round(record["vertical"]["reflection"], 4).tolist() == [-0.3537, -0.0007]
    assert np.round(record["horizontal"]["reflection"], 4).tolist() == [-0.9383, 0.0001]
    for method in ("circles", "least_squares"):
        assert "{permittivity:.3f} {conductivity:.3f}".format(**record[method]) == "15.000 0.005"


@pytest.mark.parametrize(("surface", "printed"), [("asphalt", (3.16, 0.73)), ("soil", (21.95, 0.82))])
def test_table_iv_follows_from_table_iii(invert, surface, printed):
    record = invert(table(POWERS[surface]), *KIM)
    assert max(miss(record, surface, "vertical"), miss(record, surface, "horizontal")) < 0.003
    assert record["circles"]["permittivity"] == pytest.approx(printed[0], rel=0.012)
    assert record["circles"]["loss_factor"] == pytest.approx(printed[1], abs=0.04)


def test_grass_follows_in_h_only_with_two_digits_exchanged(invert):
    record = invert(table(POWERS["grass"]), *KIM)
    assert miss(record, "grass", "vertical") < 0.007
    assert "horizontal circles for 1.2 m high at 20 m and 1.32 m high at 22 m do not" in record["warnings"][0]
    corrected = invert(table(POWERS["grass"]).replace("-74.54", "-75.45"), *KIM)
    assert miss(corrected, "grass", "horizontal") < 0.005


def traced_losses(places, ground, antenna):
    def loss(distance, tx, rx, polarization):
        mast = cw.Transmitter(position=(0, 0, tx), polarization=polarization, antenna=antenna, azimuth=90)
        spot = cw.Receivers(points=[(distance, 0, rx)], antenna=antenna)
        scene = cw.Scene(frequency=2.4e9, ground={"material": ground}, transmitters=[mast], receivers=[spot])
        return cw.simulate(scene, threads=1).table.loss_db[0]

    levels = [[loss(*place, polarization) for polarization in "VH"] for place in places]
    return table(levels, places, "distance,tx_height,rx_height,loss_v_db,loss_h_db")


@pytest.mark.parametrize("antenna", ["isotropic", "dipole"])
def test_the_engines_powers_invert_to_the_true_ground(invert, antenna):
    places = [(10 * scale, 1.6 * scale, scale) for scale in (1, 1.1, 1.2, 1.3)]
    text = traced_losses(places, cw.Material(permittivity=9.3, conductivity=0.12), antenna)
    record = invert(text, "--frequency", "2.4 GHz", "--antenna", antenna)
    for method in ("circles", "least_squares"):
        assert [record[method][key] for key in ("permittivity", "conductivity")] == pytest.approx([9.3, 0.12])
    pasted = tomllib.loads(Path("found/material.toml").read_text())["materials"]["measured-ground"]
    assert cw.Material(**pasted) == cw.Material(permittivity=9.3, conductivity=0.12)
    assert not record["warnings"]


def test_at_one_distance_only_least_squares_applies(invert):
    text = traced_losses([(12, 2, height) for height in (1, 1.1, 1.2, 1.5)], "sea-water", "isotropic")
    record = invert(text, "--frequency", "2.4 GHz")
    assert record["circles"]["permittivity"] is None
    assert record["least_squares"]["conductivity"] == pytest.approx(5, rel=1e-4)
    assert "grazing angle runs from" in record["warnings"][0]


def synthetic(distances, heights, truth, noise=(0, 0)):
    link = plane_earth(distances, heights, heights, 1.8e9, truth)
    geometry = np.column_stack([distances, heights, heights])
    return [
        Soundings(key, C / 1.8e9, geometry, error - loss, Antennas())
        for key, loss, error in zip("VH", (link.loss_v_db, link.loss_h_db), noise, strict=True)
    ]


def test_with_little_noise_the_region_is_the_ellipse_of_linear_theory():
    truth, noise = 12 - 3j, 0.01
    both = synthetic(*np.array(PLACES).T, truth)
    slopes = residuals_db(both, truth + 1e-5 * np.array([1, -1j])) / 1e-5
    half_widths = noise * np.sqrt(-2 * np.log(0.05) * np.diag(np.linalg.inv(slopes @ slopes.T)))
    assert np.ptp(fit_permittivity(both, noise).ranges, axis=1) / 2 == pytest.approx(half_widths, rel=0.03)


def test_the_region_from_the_residuals_holds_the_truth():
    truth, random = 12 - 3j, np.random.default_rng(0)
    advice = advised_heights(1.8e9, truth)
    held = 0
    for noise in random.normal(0, 0.3, (12, 2, 3)):
        fit = fit_permittivity(synthetic(advice.distances, advice.heights, truth, noise))
        assert fit.threshold == pytest.approx(6 * fit.rms_db**2 / 0.05**0.5)  # F(2, 4) in closed form
        (low, high), (least, most) = fit.ranges
        held += low < 12 < high and least < 3 < most
    assert held >= 10


def test_a_stated_noise_that_the_residuals_refute_is_set_aside(invert):
    record = invert(table(POWERS["asphalt"]), *KIM, "--noise", "0.05")
    assert record["least_squares"]["noise_db"] > 0.5
    assert "too large for 0.05 dB" in record["warnings"][0]


@pytest.mark.parametrize("truth", [4 - 0.3j, 15 - 1j, 30 - 5j])
def test_the_advised_heights_beat_the_papers(truth):
    advice = advised_heights(1.8e9, truth)
    designs = synthetic(advice.distances, advice.heights, truth), synthetic(*np.array(PLACES).T, truth)
    advised, papers = (standard_error(design, truth, 0.3, 0.005) for design in designs)
    assert advised < 0.8 * papers


def test_other_layouts_and_units_give_the_same_answer(invert):
    expected = invert(table(POWERS["soil"]), *KIM)["circles"]
    rows = [
        f"{distance};{height * 100:g};{name};-10;{10 ** (power / 10):.12e}".replace(".", ",")
        for (distance, height), pair in zip(PLACES, POWERS["soil"], strict=True)
        for name, power in zip(("Vertical", "h"), pair, strict=True)
    ]
    header = "Field 3\n\nd;h (cm);Polarisation;Transmitted power [dBm];Average received power (mW)"
    assert invert("\n".join([header, *rows, *rows]), *KIM[:2], *KIM[4:])["circles"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("v_dbm", "v (dBuV)", 'unknown unit in column "v (dBuV)"'),
        ("h_dbm", "h_dbuv", 'unknown unit in column "h_dbuv"'),
        ("distance", "distance_yd", 'unknown unit in column "distance_yd"'),
        ("height", "height (furlong)", "unknown unit"),
        ("h_dbm", "notes", "Both polarisations are needed"),
        ("h_dbm", "vertical", "could both be"),
        ("-75.52", "", "vertical reading is 2"),
        ("20,1.2", "20,-1.2", "line 3"),
        ("-76.2", "-50", "do not meet: one lies inside the other"),
    ],
)
def test_a_table_that_cannot_be_inverted_is_told_why(invert, old, new, cause):
    assert cause in invert(table(POWERS["asphalt"]).replace(old, new), *KIM, status=2)
    assert not Path("found").exists()


def test_a_wrong_link_budget_is_measured(invert):
    message = invert(table(POWERS["soil"]), *KIM, "--gain", "15", status=2)
    assert "do not meet: they lie apart" in message
    assert 29 < float(message.split("all were ")[1].split()[0]) < 31
    assert "--tx-power" in invert(table(POWERS["soil"]), *KIM[:2], status=2)
    assert "no usable rows" in invert(table([("", "n/a")] * 3), *KIM, status=2)


def test_circles_with_one_centre_are_told_why(invert):
    cycle = C / 1.8e9 / (2 * np.tan(np.arctan(0.25) / 2))
    heights = cycle * np.array([2.3, 3.3, 4.3])
    both = synthetic(8 * heights, heights, 9 - 1j)
    text = table(np.transpose([one.gain_db for one in both]), np.column_stack([8 * heights, heights]))
    assert "share a centre" in invert(text, "--frequency", "1.8 GHz", "--tx-power", "0")["warnings"][0]


def test_the_figures_are_drawn(cornerwave):
    Path("grass.csv").write_text(table(POWERS["grass"]))
    cornerwave("permittivity", "grass.csv", *KIM)
    assert {file.name for file in Path("out/grass-permittivity").glob("*.png")} == {
        "circles.png",
        "confidence.png",
    }
