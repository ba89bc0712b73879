import base64
import json
import re
import zlib

import numpy as np
import pytest
from typer.testing import CliRunner

from cornerwave.cli import app

# Only direct rays, so that every level is Friis's. Behind the block, nothing arrives.
PLAZA = """\
format = 1
frequency = "2 GHz"
network = { threshold_dbm = -50, fading = "none" }
tracing = { reflections = 0, diffractions = 0, transmissions = 0, rooftop = false }
buildings = [{ footprint = [[0, 60], [200, 60], [200, 80], [0, 80]], height = 30, material = "brick" }]

[[transmitters]]
name = "west"
position = [20, 10, 8]

[[transmitters]]
name = "east"
position = [180, 40, 8]
power_dbm = 27

[[receivers]]
name = "area"
grid = { x = [0, 200], y = [0, 100], step = 10 }

[[receivers]]
name = "walk"
route = [[30, 50], [170, 50]]
step = 10

[[receivers]]
name = "doors"
points = [[100, 20, 2], [100, 90, 2]]
"""


def _write_report(folder, *arguments, changes=None, status=0):
    text = PLAZA
    for old, new in (changes or {}).items():
        assert old in text
        text = text.replace(old, new)
    (scene := folder / "plaza.toml").write_text(text, "utf-8")
    out = () if "--out" in arguments else ("--out", folder)
    done = CliRunner().invoke(
        app, list(map(str, ["report", scene, *out, *arguments])), catch_exceptions=False
    )
    assert done.exit_code == status, done.output
    return done.output


def _read_data(path):
    def unpacked(value):
        if "deflated" not in value:
            return value
        content = zlib.decompress(base64.b64decode(value["deflated"]))
        return np.frombuffer(content, np.dtype(value["dtype"]).newbyteorder("<"))

    text = re.search(r'<script id="data"[^>]*>(.*?)</script>', path.read_text("utf-8"))[1]
    return json.loads(text, object_hook=unpacked)


def _friis_dbm(power_dbm, site, receivers):
    metres = np.linalg.norm(np.subtract(receivers, site), axis=-1)
    return power_dbm - 20 * np.log10(4 * np.pi * metres * 2e9 / 299_792_458)


@pytest.fixture(scope="session")
def write_report():
    """Saves the plaza in a folder, with some text replaced, runs `report` and returns what it printed."""
    return _write_report


@pytest.fixture(scope="session")
def read_data():
    return _read_data


@pytest.fixture(scope="session")
def friis_dbm():
    return _friis_dbm
