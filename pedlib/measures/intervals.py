"""Means with their 95 % intervals."""

from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

from pedlib.errors import InputError


def mean_interval(table: pd.DataFrame, column: str, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """The mean of a column with its 95 % interval from Student's t, the rows being independent samples.

    Args:
        table: For example, the result of :func:`pedlib.sweep`.
        column: The column to average. Missing values, as of failed runs, are left out.
        by: The column or columns that name a setting. By default all rows are of one setting.

    Returns:
        A row for each setting, in order of appearance, with ``mean``, ``low``, ``high`` and the number
        of ``samples`` behind them. A single sample has no interval, and gives NaN.
    """
    keys = [by] if isinstance(by, str) else list(by)
    for name in (column, *keys):
        if name not in table:
            raise InputError(f"The table has no column {name!r}. Choose from {list(table.columns)}.")
    groups = table.groupby(keys or (lambda _: column), sort=False, dropna=False, observed=True)[column]
    mean, samples = groups.mean(), groups.count()
    margin = stdtrit(samples - 1, 0.975) * groups.sem()
    return pd.DataFrame({"mean": mean, "low": mean - margin, "high": mean + margin, "samples": samples})
