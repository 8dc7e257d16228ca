import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pedlib import InputError
from pedlib.measures import mean_interval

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
