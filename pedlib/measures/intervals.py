"""Means, medians, shares and differences, with their 95 % intervals."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import bdtr, betaincinv, ndtri, stdtrit

from pedlib import words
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


def share_interval(outcomes: ArrayLike) -> pd.Series:
    """The share of independent outcomes that are true, with its exact (Clopper–Pearson) 95 % interval.

    Like the next two, it has the form of a row of :func:`mean_interval`, and leaves out missing values.
    """
    values = _known(outcomes)
    if not np.isin(values, (0, 1)).all():
        raise InputError("outcomes must each be true or false. For other values, use mean_interval.")
    true, false = values.sum(), len(values) - values.sum()
    low = betaincinv(true, false + 1, 0.025) if true else 0.0
    high = betaincinv(true + 1, false, 0.975) if false else 1.0
    return _row(values.mean() if len(values) else math.nan, low, high, len(values))


def median_interval(values: ArrayLike) -> pd.Series:
    """The median with a 95 % interval from ranks, which suits skewed values. It needs six or more."""
    ordered = np.sort(_known(values))
    count = len(ordered)
    outside = int((bdtr(np.arange(count), count, 0.5) <= 0.025).sum())
    return _by_rank(ordered, outside, count)


def shift_interval(first: ArrayLike, second: ArrayLike) -> pd.Series:
    """By how much one sample's values typically exceed another's, with a 95 % interval from ranks.

    It is the median of all differences between the two (Hodges–Lehmann). For a ratio, give logarithms.
    """
    a, b = _known(first), _known(second)
    pairs = len(a) * len(b)
    outside = math.floor(pairs / 2 - ndtri(0.975) * math.sqrt(pairs * (len(a) + len(b) + 1) / 12) + 0.5)
    return _by_rank(np.sort(np.subtract.outer(a, b), axis=None), outside, len(a) + len(b))


def _known(values: ArrayLike) -> Floats:
    return pd.Series(values).dropna().to_numpy(float)


def _by_rank(ordered: Floats, rank: int, samples: int) -> pd.Series:
    """The median, and the values that have this rank from either end."""
    low, high = (ordered[rank - 1], ordered[-rank]) if rank > 0 else (math.nan, math.nan)
    return _row(np.median(ordered) if len(ordered) else math.nan, low, high, samples)


def _row(mean: float, low: float, high: float, samples: int) -> pd.Series:
    return pd.Series({"mean": mean, "low": low, "high": high, "samples": samples})


def format_interval(row: pd.Series, digits: int = 1) -> str:
    """A row of :func:`mean_interval` as text, such as "4.6 (4.1 to 5.1)"."""
    mean, low, high = (words.number(row[name], digits) for name in ("mean", "low", "high"))
    if math.isnan(row["mean"]):
        return mean
    if math.isnan(row["low"]) or math.isnan(row["high"]):
        return f"{mean} (too few samples for an interval)"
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
