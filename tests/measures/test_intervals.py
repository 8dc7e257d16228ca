import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pedlib import InputError
from pedlib.measures import (
    format_interval,
    mean_interval,
    median_interval,
    share_interval,
    shift_interval,
    slope_interval,
)

TABLE = pd.DataFrame({"d": [0.5, 0.5, 0.5, 0.5, 0.4], "count": [3, 4, 8, np.nan, 6]})


def test_the_interval_is_students_and_leaves_out_failed_runs():
    low, high = stats.ttest_1samp([3, 4, 8], 0).confidence_interval()
    result = mean_interval(TABLE, "count", by="d")
    assert result.index.tolist() == [0.5, 0.4]
    assert result.loc[0.5].tolist() == pytest.approx([5, low, high, 3])
    assert result.loc[0.4].tolist() == pytest.approx([6, np.nan, np.nan, 1], nan_ok=True)


def test_without_settings_there_is_one_row():
    assert mean_interval(TABLE, "count").loc["count", ["mean", "samples"]].tolist() == [5.25, 4]


def test_an_unknown_column_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"'lanes'.*'count'"):
        mean_interval(TABLE, "lanes")


def test_slopes_are_fitted_seed_by_seed():
    rows = [
        (scene, seed, d, 100 * seed + sign * seed * d)
        for scene, sign in [("b", -1), ("a", 1)]
        for seed in (3, 4, 8)
        for d in (1, 2, 4)
    ]
    table = pd.DataFrame(rows, columns=["scene", "seed", "d", "count"])
    low, high = stats.ttest_1samp([3, 4, 8], 0).confidence_interval()
    result = slope_interval(table, "d", "count", by="scene")
    assert result.loc["a"].tolist() == pytest.approx([5, low, high, 3])
    assert result.loc["b"].tolist() == pytest.approx([-5, -high, -low, 3])
    assert slope_interval(table[table["d"] == 1], "d", "count")["samples"].tolist() == [0]


def test_an_interval_reads_as_text():
    assert format_interval(pd.Series({"mean": 0.01, "low": -1.26, "high": 1.24})) == "0.0 (−1.3 to 1.2)"


@pytest.mark.parametrize(("true", "count"), [(78, 80), (0, 12), (5, 5)])
def test_a_share_has_the_exact_binomial_interval(true, count):
    row = share_interval([True] * true + [False] * (count - true) + [None])
    assert (row["mean"], row["samples"]) == (true / count, count)
    assert (row["low"], row["high"]) == pytest.approx(stats.binomtest(true, count).proportion_ci())


def test_a_median_interval_comes_from_ranks_and_stays_among_the_values():
    skewed = [*range(1, 15), 1e6]
    assert median_interval(skewed).tolist() == [8, 4, 12, 15]  # the tabulated ranks for 15 values
    assert median_interval(range(6))[["low", "high"]].tolist() == [0, 5]
    assert format_interval(median_interval(range(5))) == "2.0 (too few samples for an interval)"


def test_a_shift_interval_covers_the_true_shift_nineteen_times_in_twenty():
    random = np.random.default_rng(0)
    rows = [shift_interval(random.exponential(size=15) + 2, random.exponential(size=20)) for _ in range(1000)]
    assert 0.93 < np.mean([row["low"] < 2 < row["high"] for row in rows]) < 0.97
