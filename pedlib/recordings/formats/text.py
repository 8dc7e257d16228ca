"""Tables in text: the archive's files, CSV and TSV, and the tables of other tools that are laid out so.

Arrow parses a long and regular table. The `csv` module takes the rest, since it is more lenient and can name
the line of a fault, and since a short table is read before Arrow would have been imported.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings.cells import MISSING, is_numeric
from pedlib.recordings.columns import understand
from pedlib.recordings.formats import comments, dialects
from pedlib.recordings.formats.layout import (
    BLANKS,
    ERROR_CELL,
    Layout,
    commented_names,
    find_layout,
    is_comment,
    split,
)
from pedlib.recordings.sheet import Sheet, check_size
from pedlib.trajectories import are_whole

SHORT = 5000  # lines
_TOTAL = re.compile(r'[\s",;]*(?:(?:grand )?totals?|summe|sum|gesamt|mean|average)\b', re.IGNORECASE)
_HEADING = re.compile(r"\W*[^\W\d][^,;|]*[,;|\t]*")
_PLAIN = re.compile(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")
_SPELLINGS_OF_MISSING = sorted({*MISSING, *map(str.upper, MISSING), "NaN", "None"})


def read_text(text: str, worksheet: str | None = None) -> Sheet:
    """Read a table with one row for each line. The text may be that of a `worksheet`."""
    lines = text.count("\n")
    check_size(lines)
    text, stated = dialects.as_plain_table(text)
    layout = find_layout(text)
    text = _without_totals(text)

    def place(row: int) -> str:
        line, _ = next(islice(_records(text.split("\n"), layout), row, None))
        return f"line {line}" if worksheet is None else f"row {line} of {worksheet!r}"

    columns = _parse_regular(text[layout.offset :], layout) if lines > SHORT else None
    columns = columns or _parse_any(text.split("\n"), layout)
    sheet = Sheet(names=layout.names, columns=columns, is_text=True, format=layout.format, place=place)
    sheet = replace(sheet, **stated)
    # Comments further down count too: two files joined into one may disagree.
    has_more = text.find("#", layout.offset) >= 0
    remarks = layout.titles + (re.findall(r'\n[ \t"]*(#.*)', text) if has_more else [])
    commented_names(remarks, len(layout.names))
    comments.apply_comments(sheet, remarks)
    dialects.recognise(sheet, layout)
    ends_in_a_position = understand(sheet.names[-1]).role in ("x", "y") or not any(sheet.names[3:])
    if text[-1] != "\n" and ends_in_a_position:
        _check_last_cell(text.split("\n"), layout)
    return sheet


def _without_totals(text: str) -> str:
    """The text without a spreadsheet's row of totals at the end."""
    tail = text[-100_000:]
    start = text.rfind("\n", 0, len(text) - len(tail) + len(tail.rstrip(' \t\n,;"'))) + 1
    total = _TOTAL.match(text, start)
    return text[:start] if total and start and text.count(f"\n{total[0]}") == 1 else text


def _parse_regular(body: str, layout: Layout) -> list[NDArray[Any]] | None:
    """The columns, if every line is like those of the sample. None for a table that needs a closer look."""
    width = len(layout.names)
    if any(len(row) != width for row in layout.sample):
        return None
    cells = [
        [cell for cell in each if cell.lower() not in MISSING] for each in zip(*layout.sample, strict=True)
    ]
    numeric = [i for i in range(width) if cells[i] and all(map(_PLAIN.fullmatch, cells[i]))]
    mark = "," if any("," in cell for i in numeric for cell in cells[i]) else "."
    if "#" in body:
        body = re.sub(rf"(?m)^[ \t]*(?!{ERROR_CELL})#.*\n?", "", body)
    is_tabbed = layout.separator == BLANKS and body.count("\t", 0, body.find("\n")) == width - 1
    separator = "\t" if is_tabbed else layout.separator
    parse = partial(_by_arrow, separator=separator, width=width, numeric=numeric, mark=mark)
    # Most files have single blanks, and then any other spacing shows as a cell that is no number.
    columns = parse(body) if separator != BLANKS or len(numeric) == width else None
    if not columns and separator == BLANKS:
        columns = parse("\n".join(map(" ".join, map(str.split, body.split("\n")))))
    if not columns or not numeric or np.all([np.isnan(columns[i]) for i in numeric], axis=0).any():
        return None
    if '"' in body and (f'{separator} "' in body or len(columns[0]) != body.rstrip("\n").count("\n") + 1):
        return None  # a quote may count as text, or a stray one may have swallowed rows
    # As floats, labels may have lost something: the ids 1.1 and 1.10 differ, and a frame 1,250 is whole.
    roles = [understand(name).role if name or i > 1 else "id" for i, name in enumerate(layout.names)]
    labels = [columns[i] for i in numeric if roles[i] in ("id", "frame") and columns[i].dtype.kind == "f"]
    return None if any(mark == "," or not are_whole(column) for column in labels) else columns


def _by_arrow(
    body: str, separator: str, width: int, numeric: list[int], mark: str
) -> list[NDArray[Any]] | None:
    """None unless every row has `width` cells, and numbers in the `numeric` columns."""
    import pyarrow.csv as arrow
    from pyarrow import ArrowException, BufferOutputStream

    names = list(map(str, range(width)))
    conversion = arrow.ConvertOptions(
        column_types={name: "string" for i, name in enumerate(names) if i not in numeric},
        null_values=[spelling for spelling in _SPELLINGS_OF_MISSING if spelling or separator != BLANKS],
        decimal_point=mark,
    )
    stream = BufferOutputStream()  # Arrow's own memory: its threads must not hold Python's at the exit
    stream.write(body.encode())
    reading = arrow.ReadOptions(column_names=names, use_threads=False)
    parsing = arrow.ParseOptions(delimiter=separator)
    try:
        table = arrow.read_csv(stream.getvalue(), reading, parsing, conversion)
    except ArrowException:
        return None
    columns = [column.to_numpy() for column in table.columns]
    return columns if all(columns[i].dtype.kind in "if" for i in numeric) else None


def _parse_any(lines: list[str], layout: Layout) -> list[NDArray[Any]]:
    """The columns as text. A row of the wrong length is refused by its line."""
    width = len(layout.names)
    least = _least_width(layout)
    rows = []
    for line, cells in _records(lines, layout):
        if not any(cells[2:]) and _HEADING.fullmatch(lines[line - 1]) and is_numeric(layout.sample[0][0]):
            raise InputError(
                f"On line {line}, {lines[line - 1][:60]!r} seems to begin a section for another person or "
                "run. Make the file one table, with an id column that says whose each row is."
            )
        if len(cells) < least or any(cells[width:]):
            cause = "It may be cut short" if len(cells) < width else "A cell may hold the separator"
            raise InputError(
                f"On line {line}, there are {len(cells)} cells where {width} are expected: "
                f"{lines[line - 1][:60]!r}. {cause}. Mend or delete that line."
            )
        rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
    return list(np.array(rows, object).reshape(-1, width).T)


def _least_width(layout: Layout) -> int:
    """Only notes may be left off the end of a row. If a number is gone, the others may have shifted."""
    filled = Counter(i for row in layout.sample for i, cell in enumerate(row) if is_numeric(cell))
    usual = [i for i, rows in filled.items() if 2 * rows >= len(layout.sample) and i < len(layout.names)]
    needed = [i for i, name in enumerate(layout.names) if understand(name).role in ("x", "y")]
    return 1 + max([*usual, *needed], default=0)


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
    look_like_rows = (len(cells) >= len(layout.names) and sum(map(is_numeric, cells)) > 2 for cells in within)
    if any(look_like_rows):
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
    elif len(usual) >= 5:
        slack = 0 if min(usual) == max(usual) else 1  # where the number of decimals varies anyway
        cut = decimals < min(usual) - slack
    else:
        cut = False
    if cut:
        raise InputError(
            f"On line {len(lines)}, the file seems cut short: {lines[-1][:60]!r}. "
            "Delete that line or, if it is whole, end it with a line break."
        )
