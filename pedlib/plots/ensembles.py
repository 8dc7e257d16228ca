"""Draw what many runs, or many people, do on average."""

import pandas as pd
from matplotlib.axes import Axes

from pedlib.measures.density import speed_by_density
from pedlib.measures.intervals import mean_interval
from pedlib.plots.style import COLOURS, as_written, drawable
from pedlib.words import symbol

_MARKERS = "osD^vPX*"  # so that colour is never all that tells two lines apart


def means(
    axis: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, singles: bool = False
) -> None:
    """Draw the mean of column `y` against column `x` of a sweep, with 95 % intervals.

    Args:
        axis: Where to draw.
        table: From :func:`pedlib.sweep`.
        x: A column of the grid.
        y: A column of results.
        by: Another column of the grid. Each of its values gets a line, labelled for ``axis.legend()``.
        singles: Whether to add a dot for each run, spread a little sideways so that equal results show.
    """
    if singles:
        offsets = (table.groupby(x).cumcount() / table.groupby(x)[x].transform("size") - 0.5) / 20
        spread = table[x] + offsets * (table[x].max() - table[x].min())
        axis.plot(spread, table[y], ".", ms=3, color=COLOURS["grey"], alpha=0.6)
    lines = table.groupby(by, sort=False) if by else [(None, table)]
    for index, (group, rows) in enumerate(lines):
        summary = mean_interval(rows, y, x).sort_index()
        margin = summary["high"] - summary["mean"]
        marker = _MARKERS[index % len(_MARKERS)]
        places = summary.index.map(lambda value: as_written(value) if isinstance(value, str) else value)
        label = as_written(group) if by else None
        axis.errorbar(places, summary["mean"], margin, marker=marker, ms=4, capsize=3, label=label)
    axis.set(xlabel=as_written(symbol(x)), ylabel=as_written(symbol(y)))


def speed_density(axis: Axes, diagram: pd.DataFrame, label: str, least: int = 30, **style: object) -> None:
    """Draw a fundamental diagram as the mean speed in each class of density, between its quartiles.

    Args:
        axis: Where to draw.
        diagram: From :func:`pedlib.measures.fundamental_diagram`.
        label: The entry in the legend. Valid mathematics between dollar signs is typeset.
        least: Classes with fewer samples are left out.
        **style: Passed on to the line, such as ``linestyle="--"``.
    """
    classes = speed_by_density(diagram)
    shown = classes[classes["samples"] >= least]
    density = shown["density"]
    (line,) = axis.plot(density, shown["speed"], marker="o", ms=3, label=drawable(label))
    line.set(**style)
    axis.fill_between(density, shown["low"], shown["high"], color=line.get_color(), alpha=0.15, linewidth=0)
    axis.set(xlabel="density (1/m²)", ylabel="speed (m/s)")
