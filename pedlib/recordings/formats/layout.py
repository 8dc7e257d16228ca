"""Find the table in a text file: its encoding, its separator, its header and its first row."""

import codecs
import csv
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from pedlib.errors import InputError
from pedlib.recordings.cells import MISSING, is_numeric
from pedlib.recordings.columns import is_usual, length_unit, roles_in, understand, wide_columns

BLANKS = " "  # as a separator: any run of spaces and tabs
_COMMENT = ("#", '"#', "```")
#: A row may begin with one of these, and is then no comment.
ERROR_CELL = r"#(?:(?:DIV/0|VALUE|REF|NUM|NULL|WERT|ZAHL|BEZUG)!|NAME\?|N/A\b|NV\b)"
_SEPARATORS = (";", "|", ",", BLANKS)
_SAMPLE = 200  # lines
_LONGEST = 100_000  # characters in one of those
_WINDOWS = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
# A zero byte is made visible, since parsers written in C would end a number there.
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\0": "\ufffd"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Layout(NamedTuple):
    """How the table lies in the text of a file."""

    format: str  # "CSV", "TSV" or "archive text"
    start: int  # the index of the line after the titles and the header
    offset: int  # the index of that line's first character
    separator: str
    names: list[str]  # of the columns; empty ones if there is no header
    sample: list[list[str]]  # the cells of the first rows
    titles: list[str]  # the lines above the table, but for a header row


def decode(content: bytes) -> str:
    """The text of a file, with plain line breaks and spaces."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > 0.4 * len(content[:200]):
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are the same in every legacy code page, and distinct ids stay distinct in this one.
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
        text = re.sub("[\udc80-\udcff]", lambda stray: _WINDOWS[ord(stray[0]) - 0xDC00], text)
    if re.search(r"[\x00-\x08]", text[:64]) or text.count("\0", 0, 4096) > 8:
        raise InputError(
            "It is neither text nor in a format that is read. Export the trajectories as text or CSV."
        )
    for odd, plain in _INVISIBLE.items():
        text = text.replace(odd, plain)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def split(line: str, separator: str, width: int | None = None) -> list[str]:
    """The cells of one line. Between blanks, only tabs can mark an empty cell or one with a space in it."""
    if separator != BLANKS:
        try:
            return [
                cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            ]
        except (csv.Error, StopIteration):
            return [line]
    line = line.partition(" # ")[0]
    if width and line.count("\t") == width - 1:
        return [cell.strip(' "') for cell in line.split("\t")]
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()


def find_layout(text: str) -> Layout:
    """Find the table among titles, comments and blank lines."""
    lines = (match[0] for match in re.finditer("(?m)^.*", text))  # lazily, as only the first are needed
    filled = ((i, line) for i, line in enumerate(lines) if line.strip(' \t,;"') and not is_comment(line))
    numbered = dict(islice(filled, _SAMPLE))
    if max(map(len, numbered.values()), default=0) > _LONGEST:
        raise InputError(f"A line is beyond the limit of {_LONGEST:,} characters. Give each sighting a row.")
    line_numbers = list(numbered)
    head = list(numbered.values())
    first, separator, names = _header_row(head) or _first_row(head)
    header = line_numbers[first - 1] if names else None
    has_a_line_below = names and first < len(head)
    merged = _with_units(names, head[first], separator) if has_a_line_below else None
    if merged:
        names = merged
        first += 1
    if first >= len(head):
        raise InputError("It has a header but no rows. Check that it was saved or copied whole.")
    start = line_numbers[first]
    rows = head[first:]
    expected = len(names) or _tabbed_width(rows)
    sample = [split(line, separator, expected) for line in rows]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    has_row_names = width == len(names) + 1 and rows[0].startswith('"') and sample[0][-1]
    if names and has_row_names:
        names = ["", *names]  # R writes row names without a heading
    above = [match[0] for match in islice(re.finditer("(?m)^.*", text), start)]
    if separator != BLANKS:
        kind = "CSV"
    elif header is not None and "\t" in above[header]:
        kind = "TSV"
    else:
        kind = "archive text"
    titles = [line for i, line in enumerate(above) if i != header]
    names = names or commented_names(titles, width) or [""] * width
    return Layout(kind, start, sum(map(len, above)) + start, separator, names, sample, titles)


def is_comment(line: str) -> bool:
    """Whether a whole line is a comment, even one that a spreadsheet has put in quotes."""
    return line.lstrip().startswith(_COMMENT) and not re.match(rf'\s*"?{ERROR_CELL}', line)


def commented_names(comments: list[str], width: int) -> list[str]:
    """The column names in a comment such as "# id frame x/cm y/cm", or none."""
    found: dict[tuple[str | None, ...], list[str]] = {}
    for comment in dict.fromkeys(comments):
        text = re.sub(r"^[\s\"#%/]*(?:[\w ]{1,20}:)?", "", comment[:2000])
        for separator in _SEPARATORS:
            names = _names(text, separator)
            roles = tuple(roles_in(names))
            # Prose may mention the same words, but not first or once for every column.
            listed = len(names) == width or all(roles[:4])
            names_a_table = {"x", "y"} <= set(roles) and {"id", "frame", "time"} & set(roles)
            if listed and names_a_table and len(roles) > 3:
                found[roles[:4]] = (names + [""] * width)[:width]
                break
    if len(found) > 1:
        one, other = (" ".join(names) for names in islice(found.values(), 2))
        raise InputError(f"Its comments give two orders of columns, {one!r} and {other!r}. Keep to one.")
    return next(iter(found.values()), [])


def _tabbed_width(rows: list[str]) -> int | None:
    """The number of columns, if single tabs separate them, so that a cell may hold a space."""
    cells = rows[0].split("\t")
    steady = all(row.count("\t") == len(cells) - 1 for row in rows[:-1])
    return len(cells) if steady and len(cells) > 3 and all(map(str.strip, cells)) else None


def _names(line: str, separator: str) -> list[str]:
    if separator != BLANKS:
        return split(line, separator)
    if line.count("\t") >= 3 and "\t\t" not in line:
        return [name.strip(' "') for name in line.split("\t")]
    # A unit in brackets belongs to the name before it.
    return [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?', line)]


def _header_row(head: list[str]) -> tuple[int, str, list[str]] | None:
    """The row after a header that names x and y, with the separator and the names."""
    for place, line in enumerate(head[:20]):
        if not re.search("(?i)x|lon|lng|east|u.?i", line):
            continue
        for separator in _SEPARATORS:
            names = _names(line.lstrip("%/"), separator)
            names_axes = {"x", "y"} <= set(roles_in(names)) or wide_columns(names)
            if len(names) < 3 or not names_axes:
                continue
            rows_above = filter(_separator, head[:place])
            if any(len(split(row, separator)) == len(names) for row in rows_above):
                return None  # the table has begun without it
            # A title may mention x and y too, but no numbers or units follow it.
            is_last = place + 1 == len(head)
            if is_last or _may_follow_a_header(head[place + 1], names, separator):
                return place + 1, separator, names
    return None


def _may_follow_a_header(line: str, names: list[str], separator: str) -> bool:
    cells = split(line, separator, len(names))
    has_numbers = len(cells) > 1 and re.search(r"\d", "".join(cells))
    return bool(has_numbers or _with_units(names, line, separator))


def _first_row(head: list[str]) -> tuple[int, str, list[str]]:
    """The first row of numbers, with the separator and any unfamiliar names above it."""
    for place, line in enumerate(head):
        separator = _separator(line)
        if not separator:
            continue
        # A title may have numbers in it, but then it starts with a word and the rows do not.
        following = head[place + 1].lstrip() if place + 1 < len(head) else ""
        starts_otherwise = re.match(r"[A-Za-z]{3,} ", line) and following[:1].isdigit()
        if starts_otherwise and line.count(" ") != following.count(" "):
            continue
        # Rows that are nearly empty, as when no one has come yet, may stand between it and the header.
        width = len(split(line, separator))
        while separator != BLANKS and place and _is_sparse_row(split(head[place - 1], separator), width):
            place -= 1
        above = head[place - 1] if place else ""
        names = _names(above, separator)
        fits = len(names) == len(split(line, separator, len(names))) and not any(map(is_numeric, names))
        prose = re.match(r"[A-Z]\w+ [a-z]", above) and not any(map(is_usual, names))
        is_a_header = fits and sum(map(bool, names)) > 1 and not prose
        return place, separator, names if is_a_header else []
    raise InputError(
        "It holds no table of numbers. Expected one row for each person and frame, with id, frame, x and y."
    )


def _is_sparse_row(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    return len(cells) == width and bool(filled) and all(map(is_numeric, filled))


def _separator(line: str) -> str | None:
    """The separator that makes this line a row of the table, if there is one."""
    # Blanks go before commas, which may be decimal marks.
    for separator in (";", "|", BLANKS, ","):
        cells = split(line, separator, line.count("\t") + 1 if line.count("\t") > 2 else None)
        numbers = sum(is_numeric(cell) and not cell.endswith(",") for cell in cells)
        words = sum(cell.lower() not in MISSING for cell in cells) - numbers
        has_enough_numbers = words <= numbers or (separator != BLANKS and numbers > 2)
        if len(cells) > 2 and numbers > 1 and has_enough_numbers:
            return separator
    return None


def _with_units(names: list[str], line: str, separator: str) -> list[str] | None:
    """The names with their units, if this line is a second header row that holds them."""
    units = [unit.strip("[]()") for unit in split(line, separator, len(names))]
    if len(units) != len(names) or any(map(is_numeric, units)):
        return None
    merged = []
    for name, unit in zip(names, units, strict=True):
        old = understand(name)
        new = understand(f"{name} {unit}")
        if old.role in ("x", "y") and unit.lower() not in MISSING:
            if not length_unit(unit):
                return None
            if old.unit not in (None, length_unit(unit)):
                raise InputError(f"The column {name!r} has the unit {unit} below it. Remove the wrong one.")
        merged.append(f"{name} {unit}" if new.unit or new.seconds else name)
    return merged
