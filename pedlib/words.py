"""Put computed values into sentences and tables that read well, whatever the values turn out to be."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from pedlib._support.markup import inert

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["count", "listed", "number", "settings", "span", "symbol", "table", "verbatim"]

_SYMBOLS = {"lam": "λ", "tau": "τ"}


def symbol(name: object) -> str:
    """A parameter's name as the paper prints it.

    Args:
        name: The name in the code.

    Returns:
        λ for ``lam``, τ for ``tau``, and any other name as it is.
    """
    return _SYMBOLS.get(str(name), str(name))


def number(value: float | None, digits: int | None = None) -> str:
    """A number as text.

    Args:
        value: The number. None and NaN count as missing.
        digits: How many decimals to print. By default it takes its shortest form.

    Returns:
        Such as "−0.25". It is never "-0", and "unknown" if the value is missing.
    """
    if value is None or math.isnan(value):
        return "unknown"
    text = f"{value:zg}" if digits is None else f"{value:z.{digits}f}"
    return text.replace("-", "−").replace("inf", "∞")


def count(how_many: int, thing: str) -> str:
    """A number of things, in the singular or the plural.

    Args:
        how_many: The number.
        thing: A noun in the singular, whose plural adds an s.

    Returns:
        Such as "1 run" or "20 runs".
    """
    return f"{how_many} {thing}" if how_many == 1 else f"{how_many} {thing}s"


def listed(items: Iterable[object]) -> str:
    """Items as a sentence lists them.

    Args:
        items: What to list, in order.

    Returns:
        Such as "a, b and c", or "none" if there are no items.
    """
    texts = [str(item) for item in items]
    if not texts:
        return "none"
    *others, last = texts
    return f"{', '.join(others)} and {last}" if others else last


def span(values: Iterable[float], digits: int = 1) -> str:
    """The range from the least value to the greatest.

    Args:
        values: The numbers. Those that are not finite are left out.
        digits: How many decimals to print.

    Returns:
        Such as "2.1 to 6.0", or one number if the two round alike, or "unknown" if there are none.
    """
    known = [value for value in values if math.isfinite(value)]
    least = number(min(known, default=None), digits)
    greatest = number(max(known, default=None), digits)
    return least if least == greatest else f"{least} to {greatest}"


def settings(values: Mapping[str, float]) -> str:
    """Parameters and their values, with the paper's symbols.

    Args:
        values: Each value, by its name in the code.

    Returns:
        Such as "λ = 0.25, A = 5".
    """
    return ", ".join(f"{symbol(name)} = {number(value)}" for name, value in values.items())


def verbatim(text: object) -> str:
    """Markdown that shows a text as it is, such as a warning that holds the name of a file or a column.

    Args:
        text: Plain text.

    Returns:
        The text on one line. A word that could be taken for markup, a link or mathematics is set as code.
    """
    return inert(str(text))


def table(frame: "pd.DataFrame", digits: int = 2) -> "pd.DataFrame":
    """A table made ready for display.

    Args:
        frame: The table.
        digits: How many decimals to print of each float.

    Returns:
        A table of text, with one row of headings, the paper's symbols, and a dash for what is missing.
    """
    import pandas as pd  # here, so that wording a message does not wait for it

    def cell(value: object) -> str:
        if pd.isna(value):
            return "–"
        return number(value, digits) if isinstance(value, float) else str(value)

    def label(parts: object) -> str:
        each = parts if isinstance(parts, tuple) else (parts,)
        return ", ".join(number(part) if isinstance(part, float) else symbol(part) for part in each)

    corner = label(tuple(name for name in frame.index.names if name))
    rows = [[cell(value) for value in row] for row in frame.itertuples(index=False)]
    columns = pd.Index(map(label, frame.columns), name=corner or None)
    return pd.DataFrame(rows, [label(row) for row in frame.index], columns)
