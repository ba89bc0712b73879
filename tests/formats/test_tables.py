import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cornerwave.formats.receiver_file import read_receiver_file
from cornerwave.formats.tables import read_table
from cornerwave.scene import SceneError, SceneWarning

quick = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return read_receiver_file(tmp_path / "points.csv").points.tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z\n1200.5,-2,1.5\n3,4.25,2",
        "X ; Y ; Z\r\n1200,5 ; -2 ; 1,5\r\n3 ; 4,25 ; 2\r\n;;\r\n",
        "sep=;\nx;y;z\n1.200,5;\u22122;1,5\n3;4,25;2\n",
        "x\ty\tz\n1\xa0200,5\t-2\t1,5\t\n3\t4,25\t2\t\n",
        '"x","y","z"\n"1,200.5","-2","1.5"\n"3","4.25","2"\n',
        'x,y,z\n"1200,5",-2,"1,5"\n3,"4,25",2\n',
        "Survey of x and y\n\n# x   y   z\n 1200.5  -2\t1.5\n 3  4.25  2\n",
        'Drive 4, x, y\nMonday,,\nx,y,z\n\n1200.5,-2,1.5\n# 5" off, "ish\nx,y,z\n,,\n3,4.25,2\n',
        ',Height (m),note,Northing,Easting [km]\n0,1.5,"a, b\nc",-2,1.2005\n1,2,,4.25,0.003\n',
        "id,x_m,y_m,z_m,\n#1,1.2005e3,-2,1.5,\n#2,+3,4.25,2.,\n",
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(read, text):
    np.testing.assert_allclose(read(text), [[1200.5, -2, 1.5], [3, 4.25, 2]], rtol=1e-15)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1251", "\u0443\u043b\u0438\u0446\u0430"), ("cp932", "\u8857\u8def"), ("utf-16", "\xe9")],
)
def test_foreign_words_do_not_disturb_the_numbers(read, encoding, word):
    assert read(f"name,x,y\n{word},1,2\n", encoding) == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n", "no header row"),
        ("x,y\n\n", "line 1: there are no rows"),
        ("x,y\n1,5,2,5\n", "line 2: the header names 2 columns, but this row has 4"),
        ("x,y,z\n1,2,3\n4,5\n", "line 3: the header names 3 columns, but this row has 2"),
        ("x,y\n1,2\n\n3,\n", 'line 4: column "y": the cell is empty'),
        ("x,y\n1,2\nNaN,4\n", 'line 3: column "x": "NaN" is not a coordinate'),
        ("x,y\n1,2\n1_0,4\n", '"1_0" is not a number'),
        ("x\ty\n1,200\t5\n", "decimals or thousands"),
        ("x;y\n950;5\n1.050;5\n", "decimals or thousands"),
        ("x;y\n1,5;2\n1.5;2\n", 'line 3: column "x": "1.5" does not use the decimal mark'),
        ('x,y,note\n1,2,"oops\n3,4,\n', "line 2: a quotation mark"),
        ('x,y,note\n1,2,"oops\n3,4,"again\n5,6,\n', "line 2: a quotation mark"),
        ("x,y,z,height\n1,2,3,4\n", "could both be z"),
        ("name,x,y\na,1,2\nTotal,1,2\n", 'line 3: the row "Total" looks like a summary'),
        ("x (deg),y (deg)\n1,2\n", "unknown unit"),
        ("lat,lon\n60,25\n", "need to know where (0, 0) is"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(SceneError, match=re.escape(message)):
        read(text)


def test_an_altitude_is_not_taken_for_a_height_nor_dropped_silently(read):
    with pytest.warns(SceneWarning, match='"Altitude" is ignored'):
        assert read("x,y,Altitude\n1,2,74\n") == [[1, 2]]


def test_any_table_gives_text_and_numbers_with_gaps(tmp_path):
    (tmp_path / "log.txt").write_text("Cell\tLevel [dBm]\nA\t-81\t\nB\t-\t\n")
    table = read_table(tmp_path / "log.txt", lambda names: "level" in [n.name for n in names], "level")
    assert table.headings[1].unit == "dbm"
    assert table.cells(0) == ["A", "B"]
    np.testing.assert_array_equal(table.numbers([1]), [[-81], [np.nan]])


@quick
@given(
    st.lists(st.lists(st.floats(-1e7, 1e7), min_size=2, max_size=2), max_size=5),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|,"]),
    st.sampled_from(["{}", '"{}"', " {} "]),
)
def test_numbers_come_back_to_the_last_bit(read, points, marks, quoting):
    points = [*points, [0.5, 1.0]]
    rows = [[repr(number).replace(".", marks[1]) for number in point] for point in points]
    assert read("\n".join(marks[0].join(map(quoting.format, row)) for row in ["xy", *rows])) == points


@quick
@given(st.sampled_from(["", "x,y\n", "x;y\n", "x y\n"]), st.text('12,;." \t\n#-e\x0c', max_size=14))
def test_any_text_gives_finite_points_or_a_scene_error(read, header, body):
    try:
        points = read(header + body)
    except SceneError as error:
        assert "points.csv" in str(error)
    else:
        assert np.isfinite(points).all()
