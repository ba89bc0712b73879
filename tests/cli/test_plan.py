import csv
import json
from pathlib import Path

import pytest

import cornerwave as cw

HEAD = """\
# Two streets.
format = 1
frequency = "2 GHz"
"""
REST = """
[network]
threshold_dbm = -50  # demanding

[[buildings]]
footprint = [[10, 10], [50, 10], [50, 50], [10, 50]]
height = 30
material = "brick"

[[receivers]]
name = "map"
grid = { x = [0, 60], y = [0, 60], step = 5 }

[tracing]
reflections = 1
rooftop = false
"""
TABLES = """
# the good one
[[transmitters]]
name = "=<b>$sw$"
position = [4, 4, 6]

# the weak one
[[transmitters]]
name = "weak"
position = [30, 4, 6]
power_dbm = -20

[plan]
coverage = "90%"

[[transmitters]]
name = "ne"
position = [56, 56, 6]  # surveyed
frequency = "2.1 GHz"
"""
INLINE = """transmitters = [
  { name = "=<b>$sw$", position = [4, 4, 6] },
  { name = "weak", position = [30, 4, 6], power_dbm = -20 },  # the weak one
  { name = "ne", position = [56, 56, 6], frequency = "2.1 GHz" },  # surveyed
]
plan.coverage = 0.9
"""
ORIGIN = "origin = { latitude = 60, longitude = 25 }\n"
OUT = Path("out/s-plan")


@pytest.fixture(autouse=True)
def scene(cornerwave):
    Path("s.toml").write_text(HEAD + TABLES + REST)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def planned():
    return cw.load_scene(OUT / "planned.toml")


def test_run_writes_a_networks_files_and_keeps_names_as_text(cornerwave):
    rasterio = pytest.importorskip("rasterio")
    Path("s.toml").write_text(HEAD + ORIGIN + TABLES + REST)
    assert "% of the outdoor area covered at -50 dBm" in cornerwave("run", "s.toml", "--no-plots").stdout
    sites, cells = rows("out/s/sites.csv"), rows("out/s/network.csv")
    assert [(row["transmitter"], float(row["frequency"])) for row in sites[::2]] == [
        ("'=<b>$sw$", 2e9),
        ("ne", 2.1e9),
    ]
    assert {row["server"] for row in cells} == {"'=<b>$sw$", "ne", ""}
    features = json.loads(Path("out/s/network-map.geojson").read_text())["features"]
    assert features[0]["properties"]["server"] == "=<b>$sw$"
    with rasterio.open("out/s/network-map.tif") as raster:
        sinr = raster.read(raster.descriptions.index("sinr_db") + 1)
    assert sinr[-1, 0] == pytest.approx(float(cells[0]["sinr_db"]), abs=1e-3)


def test_one_transmitter_is_no_network(cornerwave, corner):
    cornerwave("run", "corner.toml", "--no-plots")
    assert not Path("out/corner/network.csv").exists()


def test_the_answer_runs_and_gives_the_coverage_that_was_claimed(cornerwave):
    assert "optimality gap 0.0%" in cornerwave("plan", "s.toml").stdout
    cornerwave("run", str(OUT / "planned.toml"), "--no-plots", "--no-keep")
    assert Path("out/planned/network.csv").read_bytes() == (OUT / "network.csv").read_bytes()
    assert json.loads((OUT / "plan.json").read_text())["plan"]["coverage"] >= 0.9
    assert len(list(OUT.glob("*.png"))) == 6


@pytest.mark.parametrize("layout", [TABLES, INLINE])
@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_comments_stay_with_what_stays(cornerwave, layout, line_end, encoding):
    Path("s.toml").write_text(HEAD + layout + REST, encoding, newline=line_end)
    cornerwave("plan", "s.toml", "--no-plots", "--set", "tracing.reflections=2")
    text = (OUT / "planned.toml").read_text(encoding)
    assert [each.name for each in planned().transmitters] == ["=<b>$sw$", "ne"]
    assert (planned().tracing.reflections, planned().plan) == (2, None)
    assert all(comment in text for comment in ("# Two streets.", "# demanding", "# surveyed"))
    assert "weak" not in text


def test_included_transmitters_are_dropped_and_removed_values_stay_removed(cornerwave):
    Path("s.toml").rename("base.toml")
    Path("s.toml").write_text(
        'include = "base.toml" # shared\n[[transmitters]]\nname = "ne"\npower_dbm = 33\n'
    )
    cornerwave("plan", "s.toml", "--no-plots")
    assert [each.power_dbm for each in planned().transmitters] == [30, 33]
    assert "# shared" in (OUT / "planned.toml").read_text()
    cornerwave("plan", "s.toml", "--no-plots", "--set", "network.threshold_dbm=none")
    assert planned().network.threshold_dbm == -90


def test_geographic_candidates_from_a_spreadsheet_join_an_existing_site(cornerwave):
    Path("s.toml").write_text(HEAD + ORIGIN + TABLES + REST)
    latitude, longitude = cw.load_scene("s.toml").projection.to_geographic(4.0, 5.0)
    row = f"Tor;{latitude:.9f};{longitude:.9f};31,5;1800;Stadt".replace(".", ",")
    Path("c.csv").write_text(f"Site;Lat;Lon;Power (dBm);Frequency [MHz];Owner\n{row}\n", "utf-8-sig")
    cornerwave("plan", "s.toml", "--no-plots", "--candidates", "c.csv", "--existing", "ne", "--height", "7")
    kept, new = planned().transmitters
    assert kept == cw.load_scene("s.toml").transmitters[2]
    assert (new.name, new.position, new.power_dbm, new.frequency) == ("Tor", (4, 5, 7), 31.5, 1.8e9)


def test_generated_candidates_can_be_given_again_as_a_file(cornerwave):
    flags = ("--no-plots", "--sites", "2", "--set", "transmitters.ne.antenna=sector", "--like", "ne")
    cornerwave("plan", "s.toml", "--generate", "4", *flags)
    first = planned()
    (OUT / "candidates.csv").rename("c.csv")
    cornerwave("plan", "s.toml", "--candidates", "c.csv", *flags)
    assert planned() == first
    assert {(each.antenna, each.frequency) for each in first.transmitters} == {("sector", 2.1e9)}


def test_an_unreachable_target_says_what_can_be_reached(cornerwave):
    said = cornerwave(
        "plan", "s.toml", "--no-plots", "--set", "transmitters.ne.power_dbm=-90", status=1
    ).stderr
    reached = json.loads((OUT / "plan.json").read_text())["plan"]["reachable"]
    assert 0.5 < reached < 0.9
    assert f"with 3 candidates is {int(reached * 1000) / 10}%" in said


@pytest.mark.parametrize(
    ("flags", "table", "message"),
    [
        ("--sites 4", "", "--sites: there are only 3 candidates"),
        ("--sites 1 --coverage 50", "", "exclude each other"),
        ("--coverage 150", "", '--coverage: "150%" is no share'),
        ("--existing nee", "", '--existing: no transmitter is named "nee". Did you mean "ne"?'),
        ("--keep-existing", "", "nothing to choose"),
        ("--set network.threshold_dbm=50", "", "can reach 0%"),
        ("--candidates c.csv", "x,y\n1,1\n30,30\n", "c.csv, line 3: transmitter"),
        ("--candidates c.csv", "x,y,z\n1,1,1\n2.5,2.5,1.5\n", "c.csv, line 3: the receiver"),
        ("--candidates c.csv", "name,x,y\na,1,1\na,2,2\n", 'c.csv, line 3: "a" is already'),
        ("--candidates c.csv", "x,y,power (W)\n1,1,5\n", 'the unit of column "power (W)"'),
        ("--candidates c.csv", "x,y,frequency\n1,1,1800\n", 'did you mean "1800 MHz"'),
    ],
)
def test_bad_questions_are_refused_and_nothing_is_written(cornerwave, flags, table, message):
    Path("c.csv").write_text(table)
    assert message in cornerwave("plan", "s.toml", *flags.split(), status=2).stderr
    assert not OUT.exists()


def test_listed_candidates_keep_the_origin_and_antenna_file_of_a_transmitter_that_goes(cornerwave):
    cut = "".join(f"{angle} {min(angle, 360 - angle) / 9}\n" for angle in range(360))
    Path("panel.msi").write_text(f"GAIN 10 dBi\nHORIZONTAL 360\n{cut}VERTICAL 360\n{cut}")
    Path("s.toml").write_text(
        HEAD + 'transmitters = [{ latitude = 60, longitude = 25, height = 9, antenna = "panel.msi" }]\n'
        "receivers = [{ route = [[50, 0], [50, 90]], step = 10 }]\n"
        "[plan]\nsites = 1\n"
        "[[plan.candidates]]\nlatitude = 60.0004\nlongitude = 25\nheight = 5\n"
        "[[plan.candidates]]\nposition = [9000, 0]\npower_dbm = -40\n"
    )
    cornerwave("plan", "s.toml", "--no-plots")
    (site,) = planned().transmitters
    assert (planned().origin.latitude, site.antenna.gain_dbi) == (60, 10)
    assert site.position == pytest.approx((0, 44.6, 5), abs=0.1)
