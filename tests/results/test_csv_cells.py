import csv
import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cornerwave.results import csv_cells

quick = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def strings(cells):
    return csv_cells.lines([cells]).decode().splitlines()


@quick
@given(st.lists(st.floats(allow_nan=False) | st.floats(-2000, 2000), min_size=1), st.integers(1, 9))
def test_decimals_read_back_to_half_the_last_place(values, places):
    for value, text in zip(values, strings(csv_cells.decimals(np.array(values), places)), strict=True):
        assert math.isclose(
            float(text), value, rel_tol=1e-15, abs_tol=0.5 * 10.0**-places + 4 * math.ulp(value)
        )


def test_decimals_are_spelt_plainly():
    values = np.array([0, -1e-9, 1.5, -0.25, 1000, 999.9999999, 1_000_002.000003, 0.001, np.inf, -np.inf])
    expected = ["0.0", "0.0", "1.5", "-0.25", "1000.0", "1000.0", "1000002.000003", "0.001", "inf", "-inf"]
    assert strings(csv_cells.decimals(values, 6)) == expected


@quick
@given(st.lists(st.integers(0, 2**63 - 1), min_size=1))
def test_integers_match_python(values):
    assert strings(csv_cells.integers(np.array(values))) == [str(value) for value in values]


@quick
@given(st.lists(st.text(st.characters(codec="utf-8") | st.sampled_from(',"\n\r;ÿ')), min_size=1))
def test_text_survives_a_csv_reader(names):
    names = [f"a{name}" for name in names]
    content = csv_cells.lines([csv_cells.text(names), csv_cells.text(names)]).decode()
    assert list(csv.reader(io.StringIO(content, newline=""))) == [[name, name] for name in names]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1"])
def test_a_formula_is_marked_as_text(name):
    assert strings(csv_cells.text([name])) == [f"'{name}"]


def test_a_signed_number_is_no_formula():
    assert strings(csv_cells.text(["+45", "-45"])) == ["+45", "-45"]


def test_lists_of_any_length():
    items = csv_cells.verbatim(["a", "bb", "c", "dddd"])
    assert strings(csv_cells.lists(items, np.array([0, 3, 0, 1]), ", ")) == ["", "a, bb, c", "", "dddd"]
