"""Put computed values into sentences and tables that read well, whatever the values turn out to be."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["count", "listed", "number", "settings", "span", "symbol", "table"]

_SYMBOLS = {"lam": "λ", "tau": "τ"}


def symbol(name: object) -> str:
    """A parameter's name as the paper prints it: λ for ``lam`` and τ for ``tau``."""
    return _SYMBOLS.get(str(name), str(name))


def number(value: float | None, digits: int | None = None) -> str:
    """A number with so many decimals, or in its shortest form. It is never "-0", and "unknown" if missing."""
    if value is None or math.isnan(value):
        return "unknown"
    return (f"{value:zg}" if digits is None else f"{value:z.{digits}f}").replace("-", "−").replace("inf", "∞")


def count(how_many: int, thing: str) -> str:
    """Such as "1 run" or "20 runs"."""
    return f"{how_many} {thing}{'s' * int(how_many != 1)}"


def listed(items: Iterable[object]) -> str:
    """Such as "a, b and c"."""
    *first, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def span(values: Iterable[float], digits: int = 1) -> str:
    """From the least to the greatest, such as "2.1 to 6.0", or one number if they round alike."""
    known = [value for value in values if math.isfinite(value)] or [math.nan]
    return " to ".join(dict.fromkeys(number(end(known), digits) for end in (min, max)))


def settings(values: Mapping[str, float]) -> str:
    """Such as "λ = 0.25, A = 5"."""
    return ", ".join(f"{symbol(name)} = {number(value)}" for name, value in values.items())


def table(frame: "pd.DataFrame", digits: int = 2) -> "pd.DataFrame":
    """A table as text, with one row of headings, the paper's symbols, and a dash for what is missing."""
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
