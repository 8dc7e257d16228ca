"""Turn the cells of a text table into numbers, times and ids, as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError

MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "null", "none", "\\n"}
_NUMERIC = re.compile(r"[-+−]?[.,]?\d(?:[\d.,:]|[ ']\d{3})*(?:[eE][-+]?\d+)?|\d{4}-\d\d-\d\d[T ]\d.*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_WHOLE = re.compile(r"[-+]?\d{1,19}(?:\.0*)?|[-+]?\d\.\d{1,20}[eE]\+?[01]?\d")


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a number or a time, in any spelling."""
    return bool(_NUMERIC.fullmatch(cell))


class Numbers:
    """Reads the numbers of one file, and remembers their decimal marks to catch an ambiguous mixture."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[int, str]] = {}

    def read(self, cell: str, role: str, line: int) -> float:
        """The value of a cell, or NaN if it is empty."""
        try:
            value = float(cell.replace("_", "?"))  # Python alone takes 1_0 for ten
        except ValueError:
            return self._respelled(cell, role, line)
        if role in "xy" and ("." in cell or 100 <= abs(value) < 1000):
            self._seen.setdefault("point" if "." in cell else "hundreds", (line, cell))
        return value

    def _respelled(self, cell: str, role: str, line: int) -> float:
        if cell.lower() in MISSING:
            return math.nan
        text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u2019", "'")
        if text != cell:
            return self.read(text, role, line)
        grouped = _GROUPED.fullmatch(text)
        lone_comma = text.count(",") == 1 and not set(text) & set(".' ")
        if lone_comma and role in "xy":
            self._seen.setdefault("either" if grouped else "comma", (line, cell))
        if grouped and not (lone_comma and (role != "frame" or text.endswith(",000"))):
            text = text.replace(grouped["mark"], "")
        with suppress(ValueError):
            return float(text.replace(",", ".").replace("_", "?"))
        if role == "time":
            if clock := _CLOCK.fullmatch(text):
                return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3].replace(",", "."))
            with suppress(ValueError, OverflowError):
                moment = datetime.fromisoformat(text)
                return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        wanted = "a number, a time such as 10:15:02.04 or an ISO date" if role == "time" else "a number"
        raise InputError(
            f"On line {line}, the {role} column holds {cell[:40]!r}, which is not {wanted}. "
            "Mend or delete that line, or choose other columns with --columns."
        )

    def check_marks(self) -> None:
        """Refuse positions whose commas or points may mark thousands as well as decimals."""
        seen = self._seen
        pairs = [("comma", "point"), ("either", "point")] + [("either", "hundreds")] * ("comma" not in seen)
        for one, other in pairs:
            if one in seen and other in seen:
                raise InputError(
                    f"Line {seen[one][0]} has {seen[one][1]!r} and line {seen[other][0]} has "
                    f"{seen[other][1]!r}, so a mark may stand for decimals or for thousands. "
                    "Save the file with one decimal mark and no thousands separators."
                )


def as_ids(labels: Sequence[str]) -> NDArray[Any]:
    """Whole numbers if all of these distinct labels spell one, and otherwise the labels as they are."""
    if all(_WHOLE.fullmatch(label) for label in labels):
        values = [Decimal(label) for label in labels]
        if all(value == int(value) and abs(value) < 2**63 for value in values):
            return np.array([int(value) for value in values], dtype=np.int64)
    return np.array([unicodedata.normalize("NFC", label) for label in labels], dtype=object)
