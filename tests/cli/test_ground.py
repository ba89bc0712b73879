import json
from pathlib import Path

import numpy as np
import pytest

LINK = ("ground", "--frequency", "900MHz", "--tx-height", "50", "--rx-height", "50")


def test_a_symmetric_link_over_a_conductor_has_its_closed_form(cornerwave):
    cornerwave(*LINK, "--distance", "1000", "--material", "perfect-conductor", "--out", "link")
    record = json.loads(Path("link/ground.json").read_text())
    k, long = 2 * np.pi * 9e8 / 299_792_458, np.hypot(1000, 100)
    field = (np.exp(-1j * k * 1000) / 1000 - np.exp(-1j * k * long) / long) / (2 * k)
    assert record["plane_earth"]["loss_h_db"] == pytest.approx(-20 * np.log10(abs(field)))
    assert record["curved_earth"]["reflection_point"] == pytest.approx(500)
    assert set(record["outputs"]) == {"reflection.png", "loss.png"}


@pytest.mark.parametrize(
    ("distance", "cause"), [("58000", "unreliable"), ("60000", "beyond the radio horizon")]
)
def test_the_horizon_gets_a_warning(cornerwave, distance, cause):
    assert cause in cornerwave(*LINK, "--distance", distance).stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--material", "sea", "sea-water"),
        ("--permittivity", "15+2j", "amplify"),
        ("--k-factor", "nan", "--k-factor"),
        ("--distance", "0", "distance: 0 is out of range"),
        ("--frequency", "900", '"900 MHz"'),
    ],
)
def test_bad_input_is_named(cornerwave, option, value, cause):
    assert cause in cornerwave(*LINK, "--distance", "100", option, value, status=2).stderr
