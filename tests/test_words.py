import math

import pandas as pd
import pytest

from pedlib import words
from pedlib.measures import format_interval


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.number(-0.004, 2), "0.00"),
        (words.number(-0.0), "0"),
        (words.number(-0.25), "−0.25"),
        (words.number(math.nan, 1), "unknown"),
        (words.count(1, "fit"), "1 fit"),
        (words.count(0, "fit"), "0 fits"),
        (words.listed([]), "none"),
        (words.listed("abc"), "a, b and c"),
        (words.span([2.04, math.nan, 1.96]), "2.0"),
        (words.span([3, -1]), "−1.0 to 3.0"),
        (words.settings({"lam": -0.25, "A": 5.0}), "λ = −0.25, A = 5"),
        (format_interval({"mean": math.nan, "low": math.nan, "high": math.nan}), "unknown"),
        (format_interval({"mean": -0.01, "low": -1, "high": 1}, 0), "0 (−1 to 1)"),
    ],
)
def test_a_value_reads_as_a_person_would_write_it(text, expected):
    assert text == expected


def test_a_table_has_one_row_of_headings_and_no_missing_value():
    index = pd.MultiIndex.from_tuples([("wide", 0.5), ("narrow", 0.4)], names=["corridor", "d"])
    table = words.table(pd.DataFrame({"lam": [-0.001, math.nan], "runs": [3, 4]}, index))
    assert table.columns.name == "corridor, d"
    assert table.to_dict("index") == {
        "wide, 0.5": {"λ": "0.00", "runs": "3"},
        "narrow, 0.4": {"λ": "–", "runs": "4"},
    }
