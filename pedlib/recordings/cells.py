"""Turn a column into numbers, times or ids, in whatever way people and spreadsheets spell its cells."""

import math
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings.sheet import Sheet, Unclear
from pedlib.trajectories import Floats, Ints

MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "null", "none", "\\n"}
NO_ID = {"", "nan", "na", "null", "#n/a"}
#: In an exported table this stands before an id that a spreadsheet would run or change.
ID_GUARD = "'"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?"
_DATE_IN_WORDS = rf"(?:[A-Z][a-z]+,? )?(?:\d{{1,4}}[-./ ]+{_MONTH}|{_MONTH} +\d\d?)[-/, ]+\d.*:\d\d.*"
_DATE = rf"(?:\d{{4}}[-/]\d\d?[-/]\d\d?|\d\d?[-./]\d\d?[-./](?:\d\d)?\d\d),?[T ]+\d.*|{_DATE_IN_WORDS}"
_CLOCK = re.compile(r"(?:(-?\d+) days?,? \+?)?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_NUMERIC = re.compile(rf"[-+−]?[.,]?\d(?:[\d.,:]|[ ']\d{{3}})*(?:[eE][-+]?\d+)?|{_DATE}|{_CLOCK.pattern}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?")
_WHOLE = re.compile(r"[-+]?\d{1,19}(?:\.0*)?|[-+]?\d\.\d{1,20}[eE]\+?[01]?\d")
_DAY = 86_400  # seconds


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a number or a time, in any spelling."""
    return len(cell) < 400 and bool(_NUMERIC.fullmatch(cell))


def distinct_cells(column: NDArray[Any]) -> tuple[list[str], Ints]:
    """The distinct cells as text, in order of first appearance, and each row's index into them."""
    cells = column.tolist()
    index = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
    return ["" if cell is None else str(cell).strip() for cell in index], codes


class Numbers:
    """Reads the numbers of one table, and remembers their decimal marks to catch an ambiguous mixture."""

    def __init__(self, source: Sheet) -> None:
        self._source = source
        self._seen: dict[str, tuple[int, str]] = {}  # for each kind of spelling, a row and its cell

    def read(self, column: NDArray[Any], role: str) -> Floats:
        """The column as floats, with NaN where it is empty. Dates and durations become seconds."""
        if column.dtype.kind in "iuf":
            with np.errstate(invalid="ignore"):  # a damaged file can hold NaNs of the kind that signals
                return np.asarray(column, np.float64) + 0.0
        if column.dtype.kind in "mM":
            if role != "time":
                raise Unclear(f"The {role} column holds dates or durations. Name it time, or give --columns.")
            start = np.nanmin(column) if column.dtype.kind == "M" else np.timedelta64(0, "s")
            return (column - start) / np.timedelta64(1, "s")
        cells, codes = distinct_cells(column)
        if role == "time" and any(re.fullmatch(_DATE, cell) for cell in cells[:3]):
            return self._dates(cells, codes)[codes]
        first_rows = np.unique(codes, return_index=True)[1].tolist()
        values = np.array([self._value(*each, role) for each in zip(cells, first_rows, strict=True)], float)
        if role == "time" and any(":" in cell and "day" not in cell for cell in cells[:3]):
            values = _past_midnight(values)
        return values[codes]

    def _value(self, cell: str, row: int, role: str) -> float:
        try:
            value = float(cell.replace("_", "?"))  # Python alone takes 1_0 for ten
        except ValueError:
            return self._respelled(cell, row, role)
        if role in ("x", "y") and "." in cell:
            self._seen.setdefault("point", (row, cell))
        return value

    def _respelled(self, cell: str, row: int, role: str) -> float:
        if cell.lower() in MISSING:
            return math.nan
        text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u2019", "'")
        if text != cell:
            return self._value(text, row, role)
        grouped = _GROUPED.fullmatch(text)
        lone_comma = text.count(",") == 1 and not set(text) & set(".' ")
        if lone_comma and role in ("x", "y"):
            self._seen.setdefault("comma", (row, cell))
        comma_is_decimal = lone_comma and (role != "frame" or text.endswith(",000"))
        if grouped and not comma_is_decimal:
            text = text.replace(grouped["mark"], "")
        with suppress(ValueError):
            return float(text.replace(",", ".").replace("_", "?"))
        clock = _CLOCK.fullmatch(text)
        if role == "time" and clock:
            days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in clock.groups("0"))
            return _DAY * days + 3600 * hours + 60 * minutes + seconds
        raise self._no_number(cell, row, role)

    def _dates(self, cells: list[str], codes: Ints) -> Floats:
        """Seconds since 1970. Day and month may stand in either order, unless that changes the intervals."""
        import pandas as pd

        texts = pd.Series(cells).str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
        filled = ~texts.str.lower().isin(MISSING).to_numpy()
        texts = texts.str.replace(r"^(\d\d?[-./]\d\d?[-./])(\d\d)(?=\D)", r"\g<1>20\2", regex=True)
        readings = []
        for year_first in (r"\3-\2-\1", r"\3-\1-\2"):
            iso = texts.str.replace(r"^(\d\d?)[-./](\d\d?)[-./](\d{4}),?", year_first, regex=True)
            moments = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
            if iso.str.contains(rf"[aApP][mM]$|^{_DATE_IN_WORDS}").any():
                moments = pd.to_datetime(iso, format="mixed", errors="coerce", utc=True)
            readings.append((moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy())
        sound = [seconds for seconds in readings if np.isfinite(seconds[filled]).all()]
        if not sound:
            wrong = int(min((np.isnan(seconds) & filled for seconds in readings), key=np.sum).argmax())
            raise self._no_number(cells[wrong], int(np.argmax(codes == wrong)), "time")
        shift = (sound[0] - sound[-1])[filled]
        if np.ptp(shift) > 1:
            raise InputError(
                f"Its dates, such as {cells[0]!r}, may have the day or the month first, and the time between "
                "the rows depends on which. Write them with the year first, as in 2025-03-25 10:15:00."
            )
        return sound[0]

    def _no_number(self, cell: str, row: int, role: str) -> InputError:
        wanted = "a number, a time such as 10:15:02.04 or a date and time" if role == "time" else "a number"
        return Unclear(
            f"On {self._source.place(row)}, the {role} column holds {cell[:40]!r}, which is not {wanted}. "
            "Mend or delete that row, or choose other columns with --columns."
        )

    def check_marks(self) -> None:
        """Refuse positions of which some have a comma and some a point."""
        if len(self._seen) > 1:
            both = " and ".join(
                f"{self._source.place(row)} has {cell!r}" for row, cell in self._seen.values()
            )
            raise InputError(
                f"Among the positions, {both}, so a mark may stand for decimals or for thousands. "
                "Save the file with one decimal mark and no thousands separators."
            )


def _past_midnight(seconds: Floats) -> Floats:
    """Times of day, counted on if they run from the evening into the next morning."""
    known = seconds[np.isfinite(seconds)]
    spans_a_day = len(known) and 20 * 3600 < np.ptp(known) < _DAY
    is_overnight = spans_a_day and np.diff(np.sort(known)).max() > _DAY / 2
    return np.where(seconds < _DAY / 2, seconds + _DAY, seconds) if is_overnight else seconds


def as_ids(labels: list[str]) -> NDArray[Any]:
    """Whole numbers if all of these distinct labels spell one, and otherwise the labels as they are."""
    if all(_WHOLE.fullmatch(label) for label in labels):
        values = [Decimal(label) for label in labels]
        if all(value == int(value) and abs(value) < 2**63 for value in values):
            return np.array([int(value) for value in values], dtype=np.int64)
    # Beside words too, 2.0 is another spelling of 2.
    spellings = set(labels)
    plain = [re.sub(r"^([-+]?\d+)[.,]0*$", r"\1", label) for label in labels]
    labels = [short if short in spellings else label for short, label in zip(plain, labels, strict=True)]
    return np.array([unicodedata.normalize("NFC", label) for label in labels], dtype=object)
