import math

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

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


@pytest.mark.parametrize(
    "name",
    [
        "a`[b](x.html) ![c](x.png) <img src=x.gif>`.txt",
        "`` a ` b ``` c",
        "run_$1_$2",
        "**a** _b_ __c__ ~~d~~ &amp; e\\",
        "a\n\n# b\n\n    c",
        *("# a", "- a", "1. a", "> a", "[a]: b"),
    ],
)
def test_verbatim_text_is_shown_as_it_is(name):
    text = f"{name}: see {name}"
    _, inline, _ = MarkdownIt().enable("strikethrough").use(dollarmath_plugin).parse(words.verbatim(text))
    assert {token.type for token in inline.children} <= {"text", "code_inline"}
    assert "".join(token.content for token in inline.children) == " ".join(text.split())


def test_verbatim_leaves_a_plain_sentence_alone_and_makes_no_link():
    sentence = "3 of 19 (16 %) in 'bi_corr_400.txt' have λ = -0.25 m/s²; try --free lam,A."
    assert words.verbatim(sentence) == sentence
    assert words.verbatim("see www.a.example or a@b.example") == "see `www.a.example` or `a@b.example`"
