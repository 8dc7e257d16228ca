"""Means with their 95 % intervals."""

import math
from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

from pedlib.errors import InputError
from pedlib.trajectories import Floats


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
    keys = _keys(table, by, column)
    groups = table.groupby(keys or (lambda _: column), sort=False, dropna=False, observed=True)[column]
    mean, samples = groups.mean(), groups.count()
    margin = stdtrit(samples - 1, 0.975) * groups.sem()
    return pd.DataFrame({"mean": mean, "low": mean - margin, "high": mean + margin, "samples": samples})


def slope_interval(table: pd.DataFrame, x: str, y: str, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """The slope of column `y` against column `x` of a sweep, in the form of :func:`mean_interval`.

    Runs with one seed share their start and are not independent. So a least-squares line is fitted for
    each seed, and the seeds' slopes are the samples.
    """
    keys = _keys(table, by, x, y, "seed")
    seeds = table.groupby([*keys, "seed"], sort=False)[[x, y]]
    slopes = seeds.apply(lambda runs: _slope(*runs.dropna().to_numpy(float).T))
    return mean_interval(slopes.rename("slope").reset_index(), "slope", keys)


def format_interval(row: pd.Series, digits: int = 1) -> str:
    """A row of :func:`mean_interval` as text, such as "4.6 (4.1 to 5.1)"."""
    mean, low, high = (f"{row[name]:.{digits}f}".replace("-", "−") for name in ("mean", "low", "high"))
    return f"{mean} ({low} to {high})"


def _slope(x: Floats, y: Floats) -> float:
    if len(set(x)) < 2:
        return math.nan
    centred = x - x.mean()
    return float((centred * y).sum() / (centred * centred).sum())


def _keys(table: pd.DataFrame, by: str | Sequence[str], *columns: str) -> list[str]:
    keys = [by] if isinstance(by, str) else list(by)
    for name in (*columns, *keys):
        if name not in table:
            raise InputError(f"The table has no column {name!r}. Choose from {list(table.columns)}.")
    return keys
