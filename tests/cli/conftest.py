from pathlib import Path

import pytest
from typer.testing import CliRunner

from cornerwave.cli import app

CORNER = """\
format = 1
frequency = "2 GHz"

[ground]
material = "average-ground"

[[buildings]]
footprint = [[10, 10], [50, 10], [50, 50], [10, 50]]
height = 30
material = "brick"

[[transmitters]]
name = "mast"
position = [20, 0, 8]

[[receivers]]
name = "walk"
route = [[25, 0], [55, 0], [55, 40]]
step = 5

[tracing]
reflections = 2
rooftop = false
dynamic_range_db = inf
"""


@pytest.fixture
def cornerwave(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        done = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return invoke


@pytest.fixture
def corner(cornerwave):
    """Writes corner.toml, with some text replaced and some added."""

    def write(changes=None, more=""):
        text = CORNER
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new)
        Path("corner.toml").write_text(text + more, encoding="utf-8")

    write()
    return write
