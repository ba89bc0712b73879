"""The manual's OpenStreetMap scene and the shipped town, from end to end."""

import json
import re
import runpy
from pathlib import Path

import pandas as pd

CHECKOUT = Path(__file__).parents[2]

# Synthetic: one house with a repeated point, and a canopy, beside the manual's mast.
OSM = """<osm version="0.6">
<node id="1" lat="60.1700" lon="24.9450"/><node id="2" lat="60.1700" lon="24.9456"/>
<node id="3" lat="60.1703" lon="24.9456"/><node id="4" lat="60.1703" lon="24.9450"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="2"/><nd ref="3"/><nd ref="4"/><nd ref="1"/>
<tag k="building" v="yes"/></way>
<way id="2"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="building" v="roof"/></way>
</osm>"""


def test_the_manuals_scene_gives_a_map_and_reports_the_import(cornerwave):
    page = (CHECKOUT / "docs" / "maps.md").read_text(encoding="utf-8").partition("## From OpenStreetMap")[2]
    Path("city.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    Path("map.osm").write_text(OSM)
    for command, record in (("check", "city-check/check.json"), ("run", "city/run.json")):
        printed = cornerwave(command, "city.toml").stdout
        assert "outlines read" in printed and "repeated points 1" in printed and "canopies 1" in printed
        (report,) = json.loads(Path("out", record).read_text())["imports"]
        assert (report["buildings"], sum(report["skipped"].values())) == (1, 1)
    assert Path("out/city/map-roof-streets.png").exists()
    assert Path("out/city/results-streets.geojson").exists()


def test_the_town_is_what_its_generator_writes():
    generator = runpy.run_path(str(CHECKOUT / "scenes" / "make_town.py"))
    assert generator["scene_text"]() == (CHECKOUT / "scenes" / "town.toml").read_text(encoding="utf-8")


def test_the_town_has_no_holes(cornerwave):
    cornerwave("init", "--example", "town")
    assert "warning" not in cornerwave("run", "town.toml", "--no-plots").stderr
    assert set(pd.read_csv("out/town/results.csv").status) == {"los", "nlos", "indoor"}
