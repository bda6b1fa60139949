import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsbleed.reporting.spreadsheet import csv_bytes


def cells(content, delimiter=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=delimiter))


@pytest.mark.parametrize("delimiter", ",;\t")
@given(text=st.text('=+-@ \t\r\n;,"a1', max_size=6))
def test_no_text_becomes_a_formula_whatever_the_list_separator(delimiter, text):
    rows = cells(csv_bytes(["name", "n"], [[text, 1]]), delimiter)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)


def test_numbers_and_plain_text_are_left_alone():
    row = ["é, 12r-a", -1.5, np.float32(-2), None, float("nan")]
    assert cells(csv_bytes("abcde", [row]))[1] == ["é, 12r-a", "-1.5", "-2.0", "", ""]
