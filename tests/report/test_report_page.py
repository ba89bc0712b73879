"""The report in headless Chromium, used as a reader would use it."""

import io
import json

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from validation import browser

pytest.importorskip("playwright")
pytestmark = pytest.mark.skipif(not browser.find_chromium(), reason=browser.MISSING)

WEST, EAST, SECTOR = "</script><b>w</b><!--", "=$x^2$ %{x} &amp; ${title}", "<a href='#'>s</a><br>"
AREA, WALK, TITLE = '<i>"a"</i> $data', "%{y}<extra>$$</extra>", "</title><u>t</u>"
SINR_NOISE_DBM = -93.96  # k T in 20 MHz, and 7 dB
# The sector is out of the way: behind the block, and in another band.
MORE = f"""
[[transmitters]]
name = {json.dumps(SECTOR)}
position = [40, 120, 8]
antenna = "sector"
azimuth = 90
frequency = "3 GHz"
"""


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as running:
        yield running


@pytest.fixture(scope="module")
def opened(chromium, write_report, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    names = {"west": WEST, "east": EAST, "area": AREA, "walk": WALK}
    changes = {f'"{old}"': json.dumps(new) for old, new in names.items()}
    changes["power_dbm = 27\n"] = "power_dbm = 27\n" + MORE
    write_report(folder, "--title", TITLE, "--receiver", "30,50", "--receiver", "170,50", changes=changes)
    reader = browser.Reader(chromium, 1000, 700)
    reader.open(folder / "report.html")
    return reader


@pytest.fixture
def reader(opened):
    """Whatever a test does, the page asks for nothing and nothing goes wrong in it."""
    opened.page.evaluate("byId('coverage').scrollIntoView()")
    yield opened
    assert (opened.requests, opened.errors) == ([], [])


def colours_at(reader, *pixels):
    image = imread(io.BytesIO(reader.page.screenshot()))
    return [to_hex(image[round(y), round(x)]) for x, y in pixels]


def test_the_policy_forbids_requests_and_other_scripts(reader):
    assert reader.page.get_attribute("body", "data-state") == "ready"
    policy = reader.page.get_attribute("meta[http-equiv=Content-Security-Policy]", "content")
    assert policy.startswith("default-src 'none';")
    refused = reader.page.evaluate("""async () => {
      document.body.append(element("script", "", "window.ran = true"));
      const fetched = await fetch("data:,").then(() => true, () => false);
      return [!window.ran, !fetched];
    }""")
    assert refused == [True, True]
    reader.painted()
    assert all("Content Security Policy" in error for error in reader.errors)
    reader.errors.clear()


def test_the_pointer_reads_the_closed_form(reader, friis_dbm):
    west, east = friis_dbm(30, (20, 10, 8), (125, 15, 1.5)), friis_dbm(27, (180, 40, 8), (125, 15, 1.5))
    sinr = east - 10 * np.log10(10 ** (west / 10) + 10 ** (SINR_NOISE_DBM / 10))
    assert reader.read_at(128, 12) == {
        "Receivers": AREA,
        "x, y": "125.0, 15.0 m",
        "Level": f"{east:.1f} dBm",
        "Loss": f"{27 - east:.1f} dB",
        "Best server": EAST,
        "SINR": f"{sinr:.1f} dB",
        "Overlap": "2",
        "Covered": "yes",
        "Sight": "in sight",
        EAST: f"{east:.1f} dBm",
        WEST: f"{west:.1f} dBm",
    }
    assert reader.read_at(55, 65)["Sight"] == "indoors"
    assert reader.read_at(60, 50)["Receivers"] == WALK
    assert reader.read_at(100, 20)["Receivers"] == "doors"

    reader.choose("site", 0)
    one_site = reader.read_at(128, 12)
    assert (one_site["Site"], one_site["Loss"]) == (WEST, f"{30 - west:.1f} dB")
    assert reader.read_at(55, 85)["Sight"] == "unreached"
    reader.choose("site", "")


def test_layers_are_painted_where_they_belong(reader):
    layers = reader.page.eval_on_selector_all("#layer option", "(all) => all.map((each) => each.value)")
    assert layers == ["level", "loss", "server", "sinr", "overlap", "covered", "sight"]
    for layer in reversed(layers[2:]):
        reader.choose("layer", layer)
    served = [reader.pixel(*place) for place in ((55, 15), (145, 15), (145, 85), (145, 70))]
    x, y = reader.pixel(40, 120)
    found = colours_at(reader, *served, (x + 17, y), (x - 17, y))
    blue, orange, green, building, blank = "#0072b2", "#e69f00", "#009e73", "#d9d9d9", "#ffffff"
    assert found == [blue, orange, green, building, green, blank]


def test_names_stay_text(reader):
    page = reader.page
    reader.choose("layer", "server")
    assert page.title().startswith(TITLE)
    assert page.text_content("h1") == TITLE
    for place, names in {
        "#map .annotation-text": [WEST, EAST, SECTOR],
        "#legend li": [WEST, EAST, SECTOR],
        "#site option": [WEST, EAST, SECTOR],
        "#sites-table td": [WEST, EAST, SECTOR],
        "#statistics-table td": [AREA, WALK],
        "#level-distribution .legendtext": [AREA, WALK],
        "#curves-1 .legendtext": [WEST, EAST],
    }.items():
        assert set(names) <= set(page.locator(place).all_text_contents()), place
    page.hover("#curves-1 .nsewdrag", force=True)
    page.wait_for_selector("#curves-1 .hoverlayer .legendtext")
    hovered = " ".join(page.locator("#curves-1 .hoverlayer .legendtext").all_text_contents())
    assert WEST in hovered
    assert EAST in hovered
    assert page.locator("b, i, u, main a").count() == 0


def test_pan_and_zoom_keep_the_aspect_and_the_scale_and_outlast_a_change_of_layer(reader):
    mouse, home, (x, y) = reader.page.mouse, np.array(reader.ranges()), reader.pixel(100, 30)
    mouse.move(x, y)
    mouse.down()
    mouse.move(*reader.pixel(70, 30), steps=3)
    mouse.up()
    assert np.array(reader.ranges()) - home == pytest.approx(np.array([[30, 30], [0, 0]]), abs=1)

    reader.page.evaluate(
        "() => { window.moved = new Promise((done) => byId('map').once('plotly_relayout', done)) }"
    )
    mouse.wheel(0, -200)
    reader.page.evaluate("moved")
    zoomed = reader.ranges()
    assert np.ptp(zoomed[0]) < 0.95 * np.ptp(home[0])
    reader.choose("layer", "loss")
    assert np.array(reader.ranges()) == pytest.approx(np.array(zoomed))

    across, down = np.subtract(reader.pixel(1, 0), reader.pixel(0, 1))
    assert across == pytest.approx(down, rel=0.005)
    bar = reader.page.locator("#scale span")
    assert bar.bounding_box()["width"] / across == pytest.approx(
        float(bar.text_content().split()[0]), rel=0.01
    )
    assert reader.read_at(128, 12)["x, y"] == "125.0, 15.0 m"

    reader.page.click("#map [data-title='Reset axes']")
    assert np.array(reader.ranges()) == pytest.approx(home)


def test_a_receivers_button_shows_its_rays_on_the_map(reader):
    assert reader.page.locator("#profile-1 .point").count() == 1
    reader.page.click("button[data-link='1']")
    reader.painted()
    assert colours_at(reader, reader.pixel(175, 45)) == ["#d55e00"]
    assert np.ptp(reader.ranges()[1]) < 20


def test_a_narrow_window_needs_no_sideways_scrolling(reader):
    reader.page.set_viewport_size({"width": 360, "height": 700})
    reader.page.wait_for_selector("#map .main-svg[width^='3']")
    reader.page.wait_for_selector("#profile-1 .main-svg[width^='3']")
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 360


def test_terrain_with_a_single_row_of_cells(chromium, write_report, tmp_path):
    slope = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 50\n" + "100 110 120 130\n" * 3
    (tmp_path / "slope.asc").write_text(slope)
    changes = {"tracing = {": 'terrain = { file = "slope.asc", material = "forest" }\n# ', "buildings =": "#"}
    write_report(tmp_path, "--receiver", "doors:0", changes=changes | {"y = [0, 100]": "y = [0, 10]"})
    reader = browser.Reader(chromium, 1000, 700)
    reader.open(tmp_path / "report.html")
    reader.choose("layer", "ground")
    assert reader.read_at(76, 1)["Ground"] == "110.0 m"
    assert "Ground" not in reader.read_at(76, 12)
    assert reader.page.locator("#map .contourlevel").count() > 1
    assert "diffuse" in reader.page.locator("#profile-0 .legendtext").all_text_contents()
    assert (reader.requests, reader.errors) == ([], [])
