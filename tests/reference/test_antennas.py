"""Gains in free space, against TR 38.901 and against pattern files written here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.constants import speed_of_light

import cornerwave as cw

FREQUENCY, RANGE = 1.9e9, 100.0
FREE_SPACE_DB = 20 * np.log10(4 * np.pi * RANGE * FREQUENCY / speed_of_light)
MAST = np.array([0.0, 0.0, 200.0])

bearings = st.floats(0, 359.9)
tilts = st.floats(-30, 30)
both_ends = pytest.mark.parametrize("end", ["transmitter", "receiver"])


def link_row(source, target, transmitter, receiver):
    scene = cw.Scene(
        frequency=FREQUENCY,
        transmitters=[cw.Transmitter(position=source.tolist(), **transmitter)],
        receivers=[cw.Receivers(points=[target.tolist()], **receiver)],
    )
    return cw.simulate(scene, threads=1).table.iloc[0]


def towards(bearing, depression):
    turn, dip = np.radians([bearing, depression])
    return MAST + RANGE * np.array([np.sin(turn) * np.cos(dip), np.cos(turn) * np.cos(dip), -np.sin(dip)])


def gain_dbi(end, bearing, depression, **antenna):
    """Of the antenna on the mast, summed over both polarisations of an isotropic far end."""
    far, gain = towards(bearing, depression), 0.0
    for probe in ({"polarization": "V"}, {"polarization": "H"}):
        if end == "transmitter":
            row = link_row(MAST, far, antenna, probe)
        else:
            row = link_row(far, MAST, probe, {**antenna, "polarization": "V"})
        gain += 10 ** ((FREE_SPACE_DB - row.loss_db) / 10)
    return 10 * np.log10(gain)


def sector_dbi(bearing, depression, azimuth, downtilt):
    """TR 38.901: the local angles of (7.1-18) and (7.1-19), in the pattern of table 7.3-1."""
    theta, phi, beta = np.radians([90 + depression, azimuth - bearing, downtilt])
    zenith = np.arccos(np.cos(phi) * np.sin(theta) * np.sin(beta) + np.cos(theta) * np.cos(beta))
    across = np.angle(
        np.cos(phi) * np.sin(theta) * np.cos(beta)
        - np.cos(theta) * np.sin(beta)
        + 1j * np.sin(phi) * np.sin(theta)
    )
    vertical = min(12 * ((np.degrees(zenith) - 90) / 65) ** 2, 30)
    horizontal = min(12 * (np.degrees(across) / 65) ** 2, 30)
    return 8 - min(vertical + horizontal, 30)


def panel(folder, gain="17 dBi", tilt=0, squint=0):
    """A synthetic MSI file: beams 60 and 10 degrees wide, turned down by `tilt` and clockwise by `squint`."""
    lines = ["NAME synthetic", "FREQUENCY 1900", f"GAIN {gain}", f"ELECTRICAL_TILT {tilt}"]
    for cut, peak, width in (("HORIZONTAL", squint, 60), ("VERTICAL", tilt, 10)):
        off_peak = (np.arange(360) - peak + 180) % 360 - 180
        losses = np.minimum(12 * (off_peak / width) ** 2, 25)
        lines += [f"{cut} 360", *(f"{angle}\t{loss:.4f}" for angle, loss in enumerate(losses))]
    (folder / "panel.msi").write_text("\n".join(lines))
    return cw.read_pattern(folder / "panel.msi")


@both_ends
@given(azimuth=bearings, downtilt=tilts, off_axis=st.floats(-180, 180), depression=st.floats(-55, 55))
def test_the_sector_follows_tr_38_901(end, azimuth, downtilt, off_axis, depression):
    direction = azimuth + off_axis, depression
    found = gain_dbi(end, *direction, antenna="sector", azimuth=azimuth, downtilt=downtilt)
    assert_allclose(found, sector_dbi(*direction, azimuth, downtilt), atol=1e-4)


@both_ends
@pytest.mark.parametrize(
    ("bearing", "depression", "expected"), [(70, 12, 8), (70, 44.5, 5), (70, -20.5, 5), (250, -12, -22)]
)
def test_the_sector_has_its_peak_half_power_points_and_floor(end, bearing, depression, expected):
    found = gain_dbi(end, bearing, depression, antenna="sector", azimuth=70, downtilt=12)
    assert_allclose(found, expected, atol=1e-4)


@given(bearing=bearings, depression=tilts)
def test_sectors_aimed_at_each_other_add_their_gains(bearing, depression):
    there = {"antenna": "sector", "azimuth": bearing, "downtilt": depression}
    back = {"antenna": "sector", "azimuth": bearing - 180, "downtilt": -depression}
    row = link_row(MAST, towards(bearing, depression), there, back)
    assert_allclose(row.loss_db, FREE_SPACE_DB - 16, atol=1e-4)


@both_ends
@pytest.mark.parametrize(("stated", "expected"), [("17 dBi", 17), ("15 dBd", 17.15), ("-1.5 dBd", 0.65)])
def test_boresight_gain_is_the_file_s(tmp_path, end, stated, expected):
    assert_allclose(gain_dbi(end, 130, 0, antenna=panel(tmp_path, stated), azimuth=130), expected, atol=1e-3)


@both_ends
@pytest.mark.parametrize(("electrical", "mechanical"), [(6, 0), (0, 6), (4, 5), (-3, 0)])
def test_electrical_and_mechanical_tilt_add(tmp_path, end, electrical, mechanical):
    mounted = {"antenna": panel(tmp_path, tilt=electrical), "azimuth": 300, "downtilt": mechanical}
    gains = [gain_dbi(end, 300, electrical + mechanical + off, **mounted) for off in (-5, 0, 5)]
    assert_allclose(gains, [14, 17, 14], atol=1e-3)


@both_ends
def test_the_horizontal_cut_runs_clockwise(tmp_path, end):
    mounted = {"antenna": panel(tmp_path, squint=30), "azimuth": 100}
    assert max(range(0, 360, 10), key=lambda bearing: gain_dbi(end, bearing, 0, **mounted)) == 130


def test_a_beam_off_boresight_has_the_file_s_gain(tmp_path):
    """As on a twin-beam panel, whose vertical cut is taken through the beam."""
    antenna = panel(tmp_path, squint=30, tilt=4)
    gains = [gain_dbi("transmitter", bearing, 4, antenna=antenna) for bearing in (0, 30, 60)]
    assert_allclose(gains, [14, 17, 14], atol=0.05)


def test_cuts_that_cross_below_the_peak_give_their_common_value_there():
    """As on a small antenna, cut along the horizon and through boresight while its peak is in neither."""
    turn = np.radians(np.arange(360))
    antenna = cw.Pattern(gain_dbi=5, horizontal=3 + 2 * np.sin(turn), vertical=3 - 2 * np.sin(turn))
    gains = [
        gain_dbi("transmitter", *direction, antenna=antenna) for direction in ((0, 0), (270, 0), (0, 30))
    ]
    assert_allclose(gains, [2, 4, 3], atol=0.05)
