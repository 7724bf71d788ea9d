import csv
import io
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ou_exits.report.text.formats import csv_text, json_text, number, printable, text_table


def test_json_is_strict():
    value = {
        "missing": [
            math.nan,
            -math.inf,
            np.float32("inf"),
            pd.NaT,
            pd.NA,
            np.datetime64("NaT", "us"),
        ],
        "numpy": (np.int64(3), np.True_, np.array([0.5])),
        "time": pd.Timestamp("2024-03-01 09:30", tz="America/New_York"),
        "path": Path("ä.csv"),
        7: pd.DataFrame({"x": [1.0, math.nan]}),
    }
    assert json.loads(json_text(value).encode("ascii")) == {
        "missing": [None] * 6,
        "numpy": [3, True, [0.5]],
        "time": "2024-03-01T09:30:00-05:00",
        "path": "ä.csv",
        "7": [{"x": 1.0}, {"x": None}],
    }


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1", "\t=1", "\r=1"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_no_csv_cell_is_a_formula(name, dtype):
    frame = pd.DataFrame({name: pd.Series([name], dtype=dtype), "pnl": [-1.5]}).set_axis([name])
    header, row = csv.reader(io.StringIO(csv_text(frame, index=True)))
    assert [cell[0] for cell in (header[1], row[0], row[1])] == ["'"] * 3
    assert row[2] == "-1.5"
    assert frame.iloc[0, 0] == name


def test_a_name_cannot_start_a_new_cell_or_row():
    rows = list(csv.reader(io.StringIO(csv_text(pd.DataFrame({"name": ['a",=1\n=2']})))))
    assert rows == [["name"], ['a",=1\\n=2']]


def test_control_characters_are_spelt_out_and_other_scripts_kept():
    assert printable("\x1b[2J\u202e日経 é\u00a0") == "\\x1b[2J\\u202e日経 é\u00a0"


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [(None, ".2f", "-"), (math.nan, ".2f", "-"), (-1e-9, "+.2f", "0.00"), (-0.5, ".0%", "-50%")],
)
def test_numbers(value, spec, text):
    assert number(value, spec) == text


def test_a_table_lines_up():
    assert text_table([["a", "1"], ["bcd", "234"]], ["", "n"]) == "       n\na      1\nbcd  234"
