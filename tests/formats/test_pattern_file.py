import pickle

import numpy as np
import pytest

from cornerwave.formats.pattern_file import read_pattern
from cornerwave.scene import SceneError, SceneWarning

ANGLES = np.arange(360)
HORIZONTAL = np.minimum(12 * (((ANGLES - 30 + 180) % 360 - 180) / 65) ** 2, 30).round(2)
VERTICAL = np.minimum(12 * (((ANGLES - 4 + 180) % 360 - 180) / 10) ** 2, 30).round(2)


def msi(gain="15 dBd", step=1):
    cuts = (
        f"{name} {360 // step}\n" + "".join(f"{angle} {cut[angle]:.2f}\n" for angle in ANGLES[::step])
        for name, cut in (("HORIZONTAL", HORIZONTAL), ("VERTICAL", VERTICAL))
    )
    return f"NAME Synthetic\nFREQUENCY 1900\nGAIN {gain}\nTILT ELECTRICAL\n" + "".join(cuts)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "panel.txt").write_bytes(text.encode())
        return read_pattern(tmp_path / "panel.txt")

    return load


@pytest.mark.parametrize(
    "text",
    [
        msi(),
        msi("17.15dBi").lower(),
        msi().replace(" ", "\t"),
        "\n\n" + msi().replace("\n", " \r\n\r\n"),
        msi().replace(".", ","),
        msi().replace(" ", ","),
    ],
    ids=range(6),
)
def test_gain_tilt_and_squint_are_the_files(load, text):
    pattern = load(text)
    assert pattern.gain_dbi == pytest.approx(17.15)
    assert np.array_equal(pattern.horizontal, HORIZONTAL) and np.array_equal(pattern.vertical, VERTICAL)
    assert {pickle.loads(pickle.dumps(pattern))} == {pattern}


def test_a_coarse_cut_is_interpolated_round_the_circle(load):
    assert load(msi(step=2)).vertical[359] == pytest.approx((VERTICAL[358] + VERTICAL[0]) / 2)


def test_a_gain_without_a_unit_is_dbd_with_a_warning(load):
    with pytest.warns(SceneWarning, match="dBd"):
        assert load(msi("10")).gain_dbi == 12.15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (msi()[:900], "truncated"),
        (msi()[:-100], "truncated"),
        (msi().partition("VERTICAL")[0], "truncated"),
        (msi("high"), "line 3: cannot read the gain"),
        (msi().replace("GAIN", "GRAIN"), "no GAIN"),
        (msi().replace("\n9 ", "\n9 -"), "both signs"),
        (msi() + msi(), "twice"),
        ("x,y\n1,2\n", "MSI/Planet"),
    ],
    ids=range(9),
)
def test_a_bad_pattern_is_refused_with_its_cause(load, text, message):
    with pytest.raises(SceneError, match=message):
        load(text)
