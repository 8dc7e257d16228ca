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

    Example:
        >>> import pandas as pd
        >>> runs = pd.DataFrame({"width": [4, 4, 4, 6, 6, 6], "lanes": [3, 4, 5, 6, 6, 7]})
        >>> pedlib.measures.mean_interval(runs, "lanes", by="width").round(1).reset_index()
           width  mean  low  high  samples
        0      4   4.0  1.5   6.5        3
        1      6   6.3  4.9   7.8        3
    """
    keys = _keys(table, by, column)
    setting = keys or (lambda _: column)  # without keys, one row that is named after the column
    groups = table.groupby(setting, sort=False, dropna=False, observed=True)[column]
    mean = groups.mean()
    samples = groups.count()
    margin = stdtrit(samples - 1, 0.975) * groups.sem()
    return pd.DataFrame({"mean": mean, "low": mean - margin, "high": mean + margin, "samples": samples})


def slope_interval(table: pd.DataFrame, x: str, y: str, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """The slope of column `y` against column `x` of a sweep, in the form of :func:`mean_interval`.

    Runs with one seed share their start and are not independent. So a least-squares line is fitted for
    each seed, and the seeds' slopes are the samples.

    Args:
        table: The result of :func:`pedlib.sweep`, or another table with a column ``seed``.
        x: The column that was varied.
        y: The column that was measured.
        by: The column or columns that name a setting. By default all rows are of one setting.

    Returns:
        A row for each setting, with the slope's ``mean``, ``low`` and ``high``, in units of `y` for each
        unit of `x`, and the number of ``samples``.
    """
    keys = _keys(table, by, x, y, "seed")
    seeds = table.groupby([*keys, "seed"], sort=False)[[x, y]]
    slopes = seeds.apply(lambda runs: _slope(*runs.dropna().to_numpy(float).T))
    return mean_interval(slopes.rename("slope").reset_index(), "slope", keys)


def share_interval(outcomes: ArrayLike) -> pd.Series:
    """The share of independent outcomes that are true, with its exact (Clopper–Pearson) 95 % interval.

    Args:
        outcomes: Each is true or false. Missing values are left out.

    Returns:
        A row like those of :func:`mean_interval`, whose ``mean`` is the share, from 0 to 1.
    """
    values = _known(outcomes)
    if not np.isin(values, (0, 1)).all():
        raise InputError("outcomes must each be true or false. For other values, use mean_interval.")
    true = values.sum()
    false = len(values) - true
    share = values.mean() if len(values) else math.nan
    low = betaincinv(true, false + 1, 0.025) if true else 0.0
    high = betaincinv(true + 1, false, 0.975) if false else 1.0
    return _row(share, low, high, len(values))


def median_interval(values: ArrayLike) -> pd.Series:
    """The median with a 95 % interval from ranks, which suits skewed values.

    Args:
        values: Independent samples. Missing values are left out. An interval needs six or more.

    Returns:
        A row like those of :func:`mean_interval`, whose ``mean`` is the median.
    """
    ordered = np.sort(_known(values))
    count = len(ordered)
    outside = int((bdtr(np.arange(count), count, 0.5) <= 0.025).sum())
    return _by_rank(ordered, outside, count)


def shift_interval(first: ArrayLike, second: ArrayLike) -> pd.Series:
    """By how much one sample's values typically exceed another's, with a 95 % interval from ranks.

    It is the median of all differences between the two (Hodges–Lehmann). For a ratio, give logarithms.

    Args:
        first: Independent values. Missing ones are left out.
        second: Those to subtract from them. Their number may differ.

    Returns:
        A row like those of :func:`mean_interval`, whose ``mean`` is the shift. ``samples`` counts the
        values on both sides.
    """
    differences = np.subtract.outer(_known(first), _known(second))
    pairs = differences.size
    samples = sum(differences.shape)
    rank_deviation = math.sqrt(pairs * (samples + 1) / 12)
    outside = math.floor(pairs / 2 - ndtri(0.975) * rank_deviation + 0.5)
    return _by_rank(np.sort(differences, axis=None), outside, samples)


def _known(values: ArrayLike) -> Floats:
    return pd.Series(values).dropna().to_numpy(float)


def _by_rank(ordered: Floats, rank: int, samples: int) -> pd.Series:
    """The median, and the values that have this rank from either end."""
    median = np.median(ordered) if len(ordered) else math.nan
    if rank <= 0:
        return _row(median, math.nan, math.nan, samples)
    return _row(median, ordered[rank - 1], ordered[-rank], samples)


def _row(mean: float, low: float, high: float, samples: int) -> pd.Series:
    return pd.Series({"mean": mean, "low": low, "high": high, "samples": samples})


def format_interval(row: pd.Series, digits: int = 1) -> str:
    """A row of :func:`mean_interval` as text.

    Args:
        row: Has ``mean``, ``low`` and ``high``.
        digits: How many decimals to print.

    Returns:
        Such as "4.6 (4.1 to 5.1)". If there is no interval, the text says so.
    """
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
