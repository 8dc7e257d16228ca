"""Find the table in a text file: its encoding, its separator, its header and its first row."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from pedlib.errors import InputError
from pedlib.recordings.cells import MISSING, is_numeric
from pedlib.recordings.columns import understand

BLANKS = " "  # as a separator: any run of spaces and tabs
COMMENT = ("#", '"#')
_SEPARATORS = (";", "|", ",", BLANKS)
_SAMPLE = 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Layout:
    """How the table lies in the lines of a file.

    Attributes:
        start: The index of the line after the titles and the header.
        separator: What stands between cells.
        names: For each column, its name, or an empty one if the file has no header.
        sample: The cells of the first rows.
    """

    start: int
    separator: str
    names: list[str]
    sample: list[list[str]]


def decode(content: bytes) -> str:
    """The text of a file, with plain line breaks and spaces."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > 0.4 * len(content[:200]):
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are the same in every legacy code page, and Latin-1 keeps distinct ids distinct.
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise InputError("It is neither text nor HDF5 nor SQLite. Export the trajectories as text or CSV.")
    for odd, plain in {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " "}.items():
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


def find_layout(lines: list[str]) -> Layout:
    """Find the table among titles, comments and blank lines."""
    filled = ((i, line) for i, line in enumerate(lines) if line.strip(' \t,;"'))
    head = list(islice(((i, line[:20_000]) for i, line in filled if not is_comment(line)), _SAMPLE))
    first, separator, names = _header_row(head) or _first_row(head)
    if names and first < len(head) and (merged := _with_units(names, head[first][1], separator)):
        first, names = first + 1, merged
    if first >= len(head):
        raise InputError("It has a header but no rows. Check that it was saved or copied whole.")
    start = head[first][0]
    sample = [split(line, separator, len(names)) for _, line in head[first:]]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    if names and width == len(names) + 1 and head[first][1].startswith('"') and sample[0][-1]:
        names = ["", *names]  # R writes row names without a heading
    names = names or commented_names(lines[:start], width)
    return Layout(start, separator, names or [""] * width, sample)


def is_comment(line: str) -> bool:
    """Whether a whole line is a comment, even one that a spreadsheet has put in quotes."""
    return line.lstrip().startswith(COMMENT)


def commented_names(comments: list[str], width: int) -> list[str]:
    """The column names in a comment such as "# id frame x/cm y/cm", or none."""
    found: dict[tuple[str | None, ...], list[str]] = {}
    for comment in dict.fromkeys(comments):
        text = re.sub(r"^[\s\"#%/]*(?:[\w ]{1,20}:)?", "", comment[:2000])
        for separator in _SEPARATORS:
            names = _names(text, separator)
            roles = tuple(understand(name).role for name in names)
            # Prose may mention the same words, but not first or once for every column.
            listed = len(names) == width or all(roles[:4])
            if (
                listed
                and {"x", "y"} <= set(roles)
                and {"id", "frame", "time"} & set(roles)
                and len(roles) > 3
            ):
                found[roles[:4]] = (names + [""] * width)[:width]
                break
    if len(found) > 1:
        one, other = (" ".join(names) for names in islice(found.values(), 2))
        raise InputError(f"Its comments give two orders of columns, {one!r} and {other!r}. Keep to one.")
    return next(iter(found.values()), [])


def _names(line: str, separator: str) -> list[str]:
    if separator != BLANKS:
        return split(line, separator)
    if line.count("\t") >= 3 and "\t\t" not in line:
        return [name.strip(' "') for name in line.split("\t")]
    # A unit in brackets belongs to the name before it.
    return [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?', line)]


def _header_row(head: list[tuple[int, str]]) -> tuple[int, str, list[str]] | None:
    """The row after a header that names x and y, with the separator and the names."""
    rows = 0
    for place, (_, line) in enumerate(head[:50]):
        for separator in _SEPARATORS:
            names = _names(line.lstrip("%/"), separator)
            if len(names) > 2 and {"x", "y"} <= {understand(name).role for name in names}:
                after = split(head[place + 1][1], separator, len(names)) if place + 1 < len(head) else names
                if (
                    any(map(is_numeric, after))
                    or after is names
                    or _with_units(names, head[place + 1][1], separator)
                ):
                    return place + 1, separator, names
        rows += _separator(line, least=4) is not None
        if rows:
            break
    return None


def _first_row(head: list[tuple[int, str]]) -> tuple[int, str, list[str]]:
    """The first row of numbers, with the separator and any unfamiliar names above it."""
    for place, (_, line) in enumerate(head):
        if separator := _separator(line, least=2):
            names = _names(head[place - 1][1], separator) if place else []
            fits = len(names) == len(split(line, separator, len(names))) and not any(map(is_numeric, names))
            named = sum(map(bool, names)) > 2 or (separator != BLANKS and sum(map(bool, names)) > 1)
            return place, separator, names if fits and named else []
    raise InputError(
        "It holds no table of numbers. Expected one row for each person and frame, with id, frame, x and y."
    )


def _separator(line: str, least: int) -> str | None:
    """The separator that makes this line a row with at least `least` numbers, if there is one."""
    # Blanks go before commas, which may be decimal marks.
    for separator in (";", "|", BLANKS, ","):
        cells = split(line, separator)
        numbers = sum(is_numeric(cell) and not cell.endswith(",") for cell in cells)
        words = sum(cell.lower() not in MISSING for cell in cells) - numbers
        if (
            len(cells) > 2
            and numbers >= least
            and (words <= numbers or (separator != BLANKS and numbers > 2))
        ):
            return separator
    return None


def _with_units(names: list[str], line: str, separator: str) -> list[str] | None:
    """The names with their units, if this line is a second header row that holds them."""
    units = split(line, separator, len(names))
    if len(units) != len(names) or any(map(is_numeric, units)):
        return None
    merged = [f"{name} {unit}" for name, unit in zip(names, units, strict=True)]
    meanings = [understand(name) for name in merged]
    if not any(meaning.unit for meaning in meanings):
        return None
    return [new if m.unit or m.seconds else old for old, new, m in zip(names, merged, meanings, strict=True)]
