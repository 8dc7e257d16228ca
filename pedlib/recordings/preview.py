"""Show a table's first rows, and each column's range and step, so that the user can see what it holds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings.cells import Numbers, distinct_cells
from pedlib.recordings.sheet import Sheet

_ROWS, _COLUMNS, _CHARACTERS = 5, 12, 26


def preview(sheet: Sheet) -> str:
    """A table in plain text, with a line that says how to read it."""
    first = range(min(len(sheet), _ROWS))
    shown = [["column", *(f"row {row + 1}" for row in first), "lowest", "highest", "step", "distinct"]]
    for place, column in enumerate(sheet.columns[:_COLUMNS]):
        texts = [sheet.name_of(place), *map(_text, column[:_ROWS]), *_range_and_step(column, sheet)]
        shown.append([_printable(text) for text in texts])
    padded = [[text.rjust(max(map(len, texts))) for text in texts] for texts in shown]
    which = f"The first {_COLUMNS} columns" if len(sheet.names) > _COLUMNS else "The columns"
    title = f"{which} of its {len(sheet):,} rows (step: the usual gap between a column's distinct values):"
    return "\n".join([title, *("  " + "  ".join(line) for line in zip(*padded, strict=True))])


def _range_and_step(column: NDArray[Any], sheet: Sheet) -> list[str]:
    try:
        values = np.unique(Numbers(sheet).read(column, "time"))
    except InputError:  # a column of words
        return ["", "", "", f"{len(distinct_cells(column)[0]):,}"]
    values = values[np.abs(values) < 1e300]
    ends = [_text(values[0]), _text(values[-1])] if len(values) else ["", ""]
    step = f"{np.quantile(np.diff(values), 0.5, method='lower'):.4g}" if len(values) > 1 else ""
    return [*ends, step, f"{len(values):,}"]


def _text(cell: object) -> str:
    return f"{cell:.13g}" if isinstance(cell, float) else str(cell)


def _printable(text: str) -> str:
    """Cut short, and without the characters that would steer a terminal."""
    short = text if len(text) <= _CHARACTERS else f"{text[: _CHARACTERS - 3]}..."
    return "".join(each if each.isprintable() else "?" for each in short)
