"""Tables in text: the archive's files, CSV, TSV and ETH/UCY."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings import comments
from pedlib.recordings.cells import MISSING, Numbers, as_ids, is_numeric
from pedlib.recordings.columns import Columns, assign, understand
from pedlib.recordings.layout import BLANKS, Layout, commented_names, is_comment, split
from pedlib.recordings.rows import Rows

_ARCHIVE = ("id", "frame", "x", "y", "z")
_OBSMAT = ("frame", "id", "x", "-", "y")
_EIGHT_COLUMNS = ["id", "frame", "x", "y", "z", None, "id", None]
_TOTAL = re.compile(r'[\s",;]*(?:(?:grand )?totals?|summe|sum|gesamt|mean|average)\b', re.IGNORECASE)
_WORDS = ("id", "unit", "synthetic")


def read_text(text: str, layout: Layout, columns: Columns | None) -> Rows:
    """Read a table with one row for each sighting."""
    names, named = layout.names, any(layout.names)
    if [understand(name).role for name in names] == _EIGHT_COLUMNS:
        # In the archive's eight-column form, "id" is the marker on a head and the first column the track.
        names = ["id", *names[1:6], "marker", names[7]]
    obsmat = not named and _is_obsmat(layout)
    if len(names) < 4:
        raise InputError(
            f"Its table, from line {layout.start + 1}, has {len(names)} columns. "
            "Four are needed: id, frame or time, x and y."
        )
    if not named and columns is None:
        found = assign(_OBSMAT if obsmat else _ARCHIVE[: len(names)])
    else:
        found = assign(names, columns)
    if obsmat and found.index["y"] == 3:
        raise InputError(
            "--columns takes y from the fourth column, which is all zero, as in ETH/UCY files. "
            "Leave --columns out."
        )
    rows = read_cells(text, layout, found.index, "ETH/UCY" if obsmat else layout.format)
    rows.unit, rows.seconds = found.unit, found.seconds
    rows.order = "given" if columns is not None else "named" if named or obsmat else "assumed"
    # Comments further down count too: two files joined into one may disagree.
    remarks = layout.titles + [m[0] for m in re.finditer("#.*", text) if _opens_line(text, m.start())]
    commented_names(remarks, len(names))
    comments.apply_comments(rows, remarks)
    if obsmat and rows.unit is None:
        rows.unit, rows.unit_from = "m", "format"
    return rows


def read_cells(text: str, layout: Layout, index: dict[str, int], format_name: str) -> Rows:
    """Read the columns at `index`, by role."""

    def place(row: int) -> str:
        line, _ = next(islice(_records(text.split("\n"), layout), row, None))
        return f"line {line}"

    values = _plain_numbers(text, layout, index)
    rows = Rows(
        format_name, values or _cell_by_cell(_without_totals(text.split("\n")), layout, index), place=place
    )
    _check_ids(rows)
    if text[-1] != "\n" and len(layout.names) - 1 in (index.get("x"), index.get("y")):
        _check_last_cell(_without_totals(text.split("\n")), layout)
    return rows


def _without_totals(lines: list[str]) -> list[str]:
    """The lines without a spreadsheet's row of totals at the end."""
    last = next(i for i in reversed(range(len(lines))) if lines[i].strip(' \t,;"'))
    total = _TOTAL.match(lines[last])
    alone = total and not any(line.startswith(total[0]) for line in lines[:last])
    return [*lines[:last], ""] if alone else lines


def _check_ids(rows: Rows) -> None:
    """Among numbered tracks, a word that is the id of a single row is damage and not a person."""
    ids = rows.values["id"]
    if ids.dtype.kind == "O":
        counts = Counter(ids.tolist())
        words = [label for label in counts if not is_numeric(label)]
        if 0 < len(words) == sum(counts[word] for word in words) < len(ids) - len(counts):
            fault = f"the id is {words[0][:40]!r}, but the other ids are numbers. Mend or delete that line."
            rows.refuse(ids == words[0], fault)


def _opens_line(text: str, position: int) -> bool:
    return not text[text.rfind("\n", 0, position) + 1 : position].strip(' \t"')


def _is_obsmat(layout: Layout) -> bool:
    """Whether the columns are frame, id, x, z, y, vx, vz, vy, with z and vz always zero."""
    rows = [row for row in layout.sample if len(row) == 8]
    zero = re.compile(r"-?0[.,]?0*(?:[eE][-+]?0+)?").fullmatch
    return len(layout.names) == 8 and all(zero(row[3]) and zero(row[6]) for row in rows)


def _plain_numbers(text: str, layout: Layout, index: dict[str, int]) -> dict[str, NDArray[Any]] | None:
    """Read a table of nothing but plain numbers, at the speed of C. Give None for any other."""
    if not all(is_numeric(cell) or not cell for cell in layout.sample[0]):
        return None  # pandas would take a column of "True" for ones
    body = io.BytesIO(text[layout.offset :].encode())
    separator = r"\s+" if layout.separator == BLANKS else layout.separator
    # With no filter for missing values and no quoting, a short row or a stray quote is an error.
    strict = {"dtype": np.float64, "na_filter": False, "quoting": csv.QUOTE_NONE}
    try:
        table = pd.read_csv(body, sep=separator, header=None, comment="#", **strict)
    except ValueError:
        return None
    if table.shape[1] != len(layout.names):
        return None
    values = {role: table[column].to_numpy() for role, column in index.items()}
    ids = values["id"]
    if not np.all((np.abs(ids) < 2**53) & (np.floor(ids) == ids)):
        return None  # as floats, two such ids could become one
    return values | {"id": ids.astype(np.int64)}


def _cell_by_cell(lines: list[str], layout: Layout, index: dict[str, int]) -> dict[str, NDArray[Any]]:
    """Read any table, or name the line at fault."""
    width, least = len(layout.names), _least_width(layout, index)
    numbers = Numbers()
    numeric = [(role, column, array("d")) for role, column in index.items() if role not in _WORDS]
    worded = [
        (role, column, array("q"), dict[str, int]()) for role, column in index.items() if role in _WORDS
    ]
    for line, cells in _records(lines, layout):
        if len(cells) != width:
            if len(cells) < least or any(cells[width:]):
                cause = "It may be cut short" if len(cells) < width else "A cell may hold the separator"
                raise InputError(
                    f"On line {line}, there are {len(cells)} cells where {width} are expected: "
                    f"{lines[line - 1][:60]!r}. {cause}. Mend or delete that line."
                )
            cells += [""] * (width - len(cells))
        if cells[index["id"]].lower() in ("", "nan", "na", "null", "#n/a"):
            raise InputError(f"On line {line}, the id is missing. Fill it in or delete that line.")
        for role, column, values in numeric:
            values.append(numbers.read(cells[column], role, line))
        for _, column, codes, labels in worded:
            codes.append(labels.setdefault(cells[column], len(labels)))
    numbers.check_marks()
    words = {role: as_ids(list(labels))[np.asarray(codes)] for role, _, codes, labels in worded}
    return words | {role: np.asarray(values) for role, _, values in numeric}


def _least_width(layout: Layout, index: dict[str, int]) -> int:
    """Only notes may be left off the end of a row. If a number is gone, the others may have shifted."""
    filled = [i for row in layout.sample for i, cell in enumerate(row) if is_numeric(cell)]
    usual = [i for i in set(filled) if 2 * filled.count(i) >= len(layout.sample) and i < len(layout.names)]
    return 1 + max([*usual, *index.values()])


def _records(lines: list[str], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row, without comments, blank rows and repeated headers."""
    header = {line.strip().lower() for line in lines[: layout.start]}
    number = 0

    def wanted() -> Iterator[str]:
        nonlocal number
        for number, line in enumerate(islice(lines, layout.start, None), layout.start + 1):  # noqa: B007
            if line.strip().lower() not in header and not is_comment(line):
                yield line

    table: Iterator[list[str]] = (split(line, BLANKS, len(layout.names)) for line in wanted())
    if layout.separator != BLANKS:
        reader = csv.reader(wanted(), delimiter=layout.separator, skipinitialspace=True)
        table = ([cell.strip() for cell in cells] for cells in reader)
    done = layout.start
    try:
        for cells in table:
            if number > done + 1 and layout.separator != BLANKS:
                _check_quotes(lines, done, number, layout)
            done = number
            if any(cells):
                yield number, cells
    except csv.Error:
        raise InputError(
            f"On line {done + 1}, a quote is never closed or a cell is too long. Mend it."
        ) from None


def _check_quotes(lines: list[str], done: int, end: int, layout: Layout) -> None:
    """A quoted note may span lines, but a stray quote must not swallow the rows after it."""
    opened = next((i for i in range(done, end) if lines[i].count('"') % 2 and not is_comment(lines[i])), end)
    within = [line.split(layout.separator) for line in lines[opened + 1 : end]]
    if any(len(cells) >= len(layout.names) and sum(map(is_numeric, cells)) > 2 for cells in within):
        raise InputError(f"On line {opened + 1}, a quote is never closed. Close or remove it.")


def _check_last_cell(lines: list[str], layout: Layout) -> None:
    """A file that ends within a position, with no line break, may have been cut in mid-number."""
    tail = [
        split(line, layout.separator, len(layout.names))
        for line in lines[max(layout.start, len(lines) - 200) :]
    ]
    if len(tail[-1]) != len(layout.names) or is_comment(lines[-1]) or not any(tail[-1]):
        return
    *before, last = [row[-1] for row in tail if len(row) == len(layout.names)]
    *usual, decimals = [len(re.split("[.,]", f"{cell}.")[1]) for cell in [*filter(is_numeric, before), last]]
    if last.lower() in MISSING:
        cut = last in ("", "-") and is_numeric(tail[-1][-2]) and all(map(is_numeric, before))
    else:
        cut = len(usual) >= 5 and decimals < min(usual) - (min(usual) != max(usual))
    if cut:
        raise InputError(
            f"On line {len(lines)}, the file seems cut short: {lines[-1][:60]!r}. "
            "Delete that line or, if it is whole, end it with a line break."
        )
