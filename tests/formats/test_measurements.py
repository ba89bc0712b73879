"""Reading measurements. Every table here is synthetic."""

import math
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cornerwave as cw
from cornerwave.formats.measurement_options import MeasurementOptions
from cornerwave.formats.measurements import read_measurements

NORTH = {"name": "north", "position": [0, 0, 10], "power_dbm": 20}
SOUTH = {"name": "south", "position": [0, -50, 10], "power_dbm": 40}
WALK = {"name": "walk", "route": [[10, 0], [110, 0], [110, 50]], "step": 10, "height": 2}
SCENE = cw.Scene(
    frequency=1e9,
    origin={"latitude": 60.17, "longitude": 24.94},
    buildings=[{"footprint": [[20, 20], [40, 20], [40, 40], [20, 40]], "height": 9, "material": "brick"}],
    transmitters=[NORTH],
    receivers=[WALK],
)
PAIR = SCENE.replace(transmitters=[NORTH, SOUTH])
PHONE_LOG = (
    "Timestamp\tLongitude\tLatitude\tCellname\tCellID\tNetworkTech\tLevel\tLTERSSI\tPSC\tHeight\tDistance\n"
    "2024.01.02_10.00.00\t24.941\t60.170\t\t5\t4G\t-80\t-60\t301\t55\t-1\t\n"
    "2024.01.02_10.00.01\t24.942\t60.170\t\t5\t4G\t-\t-\t301\t55\t-1\t\n"
    "2024.01.02_10.00.02\t0\t0\t\t5\t4G\t-82\t-\t301\t55\t-1\t\n"
    "2024.01.02_10.00.03\t24.943\t60.170\t\t6\t4G\t-90\t-\t302\t55\t-1\t\n"
    "2024.01.02_10.00.04\t24.943\t60.170\t\t900\t3G\t-24\t-\t17\t55\t-1\t\n"
    "2024.01.02_10.00.05\t24.943\t60.170\t\t900\t3G\t-70\t-\t17\t55\t-1\t\n"
    "2024.01.02_10.00.06\t24.943\t60.170\t\t900\t3G\t-164\t-\t17\t55\t-1\t\n"
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def reading(content, scene=SCENE, **options):
        path = tmp_path_factory.getbasetemp() / "drive.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurements(path, scene, MeasurementOptions(**options))

    return reading


@pytest.fixture
def workbook(tmp_path):
    def saved(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "drive.xlsx")
        return (tmp_path / "drive.xlsx").read_bytes()

    return saved


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("loss_db", 100),
        ("Path Loss [dB]", 100),
        ("measured_PL_dB", 100),
        ("path_gain_db", -100),
        ("power_dbm", -80),
        ("RxLevdBm", -80),
        ("SS-RSRP (dBm)", -80),
        ("Level", -80),
        ("Received power (dBW)", -110),
        ("level (dB\u00b5V)", 26.99),  # 0 dBm is 106.99 dBuV across 50 ohms
        ("Field strength (dBuV/m)", 57.22),  # E = P + 20 log f(MHz) + 77.22
        ("power_mW", 1e-8),
        ("power (W)", 1e-11),
    ],
)
def test_every_name_and_unit_of_the_same_loss(read, heading, value):
    measurements = read(f"x,y,{heading}\n50,0,{value}\n")
    assert measurements.loss_db == pytest.approx([100], abs=0.005)
    assert measurements.positions.tolist() == [[50, 0, 2]]
    assert any(heading in note for note in measurements.notes)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    rows=st.lists(
        st.tuples(*(st.integers(low, 16_000) for low in (100, -16_000, 4000))), min_size=1, max_size=5
    ),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(3)),
    title=st.sampled_from(["", "Drive test \u00e9t\u00e9, loss by distance\r\n\r\n"]),
)
def test_the_way_of_saving_changes_nothing(read, rows, style, encoding, order, title):
    numbers, (delimiter, mark) = np.array(rows) / 100, style
    lines = [["X (m)", "y", "Loss_dB"], *([f"{n:.2f}".replace(".", mark) for n in row] for row in numbers)]
    text = title + "".join(delimiter.join(line[column] for column in order) + "\r\n" for line in lines)
    measurements = read(text.encode(encoding))
    assert np.column_stack([measurements.positions[:, :2], measurements.loss_db]) == pytest.approx(numbers)


def test_a_distance_is_laid_along_the_route(read):
    measurements = read("Distance (km),loss\n0.03,80\n0.12,90\n0.2,95\n")
    assert measurements.positions == pytest.approx(np.array([[40, 0, 2], [110, 20, 2]]))
    assert measurements.left_out == {"off_route": 1}


def test_units_in_a_row_of_their_own(read):
    measurements = read("time,x,y,level\ns,[km],m,dBW\n1,0.05,3,-110\n")
    assert measurements.positions.tolist() == [[50, 3, 2]]
    assert (measurements.loss_db.tolist(), measurements.lines.tolist()) == ([100], [3])


def test_degrees_become_metres_and_altitude_is_no_height(read):
    measurements = read("lat,lon,altitude,loss\n60.171,24.94,55,80\n")
    assert measurements.positions[0] == pytest.approx([0, 111.4, 2], abs=0.05)  # a thousandth of a degree
    assert 'not used: "altitude"' in measurements.notes


def test_flags_override_the_usual_names(read):
    text = "x,y,z,loss,E,N,reading\n1,1,9,1,50,60,-100\n"
    columns = {"x": "E", "y": "N", "level": "reading", "z": ""}
    measurements = read(text, columns=columns, unit="dbw", offset_db=3)
    assert measurements.positions.tolist() == [[50, 60, 2]]
    assert measurements.loss_db.tolist() == [20 + 70 - 3]
    assert read(text, height=4).positions[0, 2] == 4


def test_rsrp_is_set_against_the_power_of_one_resource_element(read):
    text = "x,y,RSRP\n50,0,-100\n"
    assert any("--resource-blocks" in note for note in read(text).notes)
    assert read(text, resource_blocks=100).loss_db == pytest.approx([120 - 10 * math.log10(1200)])


def test_every_row_left_out_is_counted_once(read):
    values = ["-80", "-99", "", "n/a", "-inf", "#NUM!", "-140", "-999", "2147483647", "0", "99"]
    rows = [f"50,0,2,{value}" for value in values] + [",0,2,", "9000,0,2,-80", "5,5,-1,-80", "0,0,10,-80"]
    with pytest.warns(cw.SceneWarning, match=r"far outside.*line 14, is 8\.9 km"):
        measurements = read("\n".join(["x,y,z,power_dbm", *rows]), missing=[-140])
    assert measurements.loss_db.tolist() == [100, 119]
    assert measurements.left_out == {
        "missing_value": 5,
        "impossible_value": 4,
        **dict.fromkeys(("no_position", "outside", "below_ground", "at_transmitter"), 1),
    }


def test_a_heap_at_the_weakest_value_is_pointed_out(read):
    rows = [f"{x},0,{max(-140, -100 - x)}" for x in range(1, 60)]
    with pytest.warns(cw.SceneWarning, match="--missing=-140"):
        read("\n".join(["x,y,rsrp", *rows]))


def test_cells_go_to_their_transmitters_with_their_powers(read):
    text = "x,y,level,cell\n50,0,-60,South\n50,0,-60,7.0\n50,0,-60,8\n"
    measurements = read(text, PAIR, cells={"7": "north"})
    assert measurements.transmitter.tolist() == [1, 0]
    assert measurements.loss_db.tolist() == [100, 80]
    assert measurements.left_out == {"other_cell": 1}
    assert read(text, PAIR, cells={"7": "north"}, transmitter="south").lines.tolist() == [2]
    assert read("x,y,loss\n5,5,80\n", PAIR, transmitter="south").transmitter.tolist() == [1]


def test_a_phone_log(read):
    measurements = read(PHONE_LOG, PAIR, cells={"301": "north", "302": "south"})
    assert measurements.loss_db.tolist() == [100, 130]
    assert measurements.positions[:, 2].tolist() == [2, 2]
    assert measurements.left_out == {"other_cell": 3, "no_position": 1, "missing_value": 1}
    assert read(PHONE_LOG, where={"NetworkTech": "3g"}).loss_db.tolist() == [90]
    with pytest.warns(cw.SceneWarning) as warned:
        read(PHONE_LOG)
    assert ["--cell" in str(warned[0].message), "--where" in str(warned[1].message)] == [True, True]


def test_a_bare_cross_polar_column_is_of_the_co_polar_kind(read):
    for text in ("x,y,loss,xpol\n5,5,80,95\n6,5,80,\n", "x,y,power_dbm,cross_dbm\n5,5,-60,-75\n6,5,-60,-\n"):
        assert read(text).cross_loss_db == pytest.approx([95, math.nan], nan_ok=True)


def test_a_workbook_with_a_cover_sheet_a_title_and_gaps(read, workbook):
    rows = [["Drive 4"], [], [None, "x", "y", "loss", "note"], [None, 5, 6.125, 80.5, 'a "b\nc'], []]
    rows += [[None, "7", 8, None], [None, 9, 10, 90]]
    measurements = read(workbook(cover=[["Report"]], data=rows))
    assert measurements.positions[:, :2].tolist() == [[5, 6.125], [9, 10]]
    assert measurements.lines.tolist() == [4, 7]
    two = workbook(monday=rows, tuesday=rows[:4])
    assert read(two, sheet="Tuesday").loss_db.tolist() == [80.5]
    with pytest.raises(cw.SceneError, match="--sheet"):
        read(two)


def test_an_archive_that_is_no_workbook(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(cw.SceneError, match="xlsx or CSV"):
        read((tmp_path / "other.zip").read_bytes())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("x,y,power (bars)\n5,5,-3", {}, 'unknown unit "bars"'),
        ("x,y,loss (Np)\n5,5,3", {}, "unknown unit"),
        ("x (furlongs),y,loss\n5,5,80", {}, 'unknown unit "furlongs"'),
        ("x,y,level\n5,5,-80", {"unit": "volts"}, 'unknown unit "volts"'),
        ("x,y,level\n5,5,45", {}, "has no unit.*--unit"),
        ("x,y,loss_db\n5,5,-80", {}, "mostly negative.*--column gain="),
        ("x,y,reading\n5,5,80", {}, "no loss or received level"),
        ("x,northng,distance,loss\n5,5,5,80", {}, "no whole position"),
        ("x,y,loss,Loss\n5,5,80,81", {}, "could both be"),
        ("x,y,loss\n5,5,8o", {}, 'line 2: column "loss".*not a number'),
        ("x,y,loss\n5,5,\n6,6,-", {}, "no usable rows: 2 without a value"),
        ("x,y,loss\n,,80", {}, "no usable rows: 1 without a position"),
        ("x,y,loss\n385000,6672000,80\n1e308,1e308,80", {}, "far outside the scene.*own metres"),
        ("lat,lon,loss\n24.94,60.17,80", {}, "far outside the scene.*swapped"),
        ("x,y,loss\n24.941,60.171,80\n24.942,60.171,80", {}, "look like degrees"),
        ("lat,lon,loss\n60,25,80", {"scene": SCENE.replace(origin=None)}, "Add origin"),
        ("distance,loss\n5,80", {"scene": SCENE.replace(receivers=[{"points": [[1, 1]]}])}, "no route"),
        (
            "distance,loss\n5,80",
            {"scene": SCENE.replace(receivers=[WALK, WALK | {"name": "b"}])},
            "--receivers",
        ),
        ("x,y,loss\n5,5,80", {"scene": PAIR}, "--transmitter"),
        ("x,y,loss,pci\n5,5,80,7", {"scene": PAIR}, r'"7" \(1\).*--cell'),
        ("x,y,loss,pci\n5,5,80,7", {"cells": {"8": "north"}}, "no row has a cell"),
        ("x,y,loss\n5,5,80", {"transmitter": "nort"}, 'Did you mean "north"'),
        ("x,y,loss\n5,5,80", {"columns": {"loss": "los"}}, 'Did you mean "loss"'),
        ("x,y,loss\n5,5,80", {"columns": {"levl": "loss"}}, "unknown role"),
        ("x,y,loss\n5,5,80", {"where": {"x": "6"}}, 'no row has "6"'),
        ("x,y,loss\n5,5,80", {"resource_blocks": 50}, "applies to a received level"),
        ("x,y,loss\n5,5,80", {"height": math.nan}, "--height"),
    ],
)
def test_the_message_names_the_cause(read, text, options, cause):
    with pytest.raises(cw.SceneError, match=cause):
        read(text, **options)
