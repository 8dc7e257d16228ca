"""Open a file, an archive or a folder as one table. The content tells the format, and not the name."""

import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from pedlib._support.limits import check_memory
from pedlib.errors import InputError
from pedlib.recordings.cells import distinct_cells
from pedlib.recordings.columns import is_usual, roles_in, understand
from pedlib.recordings.formats import dataframes
from pedlib.recordings.formats.archives import COMPRESSED, ZIP, Unpacker
from pedlib.recordings.formats.json_files import is_json, read_json
from pedlib.recordings.formats.jupedsim import read_jupedsim
from pedlib.recordings.formats.layout import decode
from pedlib.recordings.formats.text import read_text
from pedlib.recordings.options import Condition
from pedlib.recordings.sheet import Sheet, check_bytes, check_size

_OTHER_FILES = {
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"RIFF"): (
        "It is a picture or a video. Track the people in it first, and give the table of positions."
    ),
    (b"\xd0\xcf\x11\xe0",): "It is an old or a locked workbook. Save it as .xlsx or CSV.",
    (b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"): "It is packed in a way that is not read. Unpack it first.",
    (b"\x93NUMPY", b"MATLAB", b"ARROW1"): "Its format is not read. Load it and use pedlib.from_dataframe.",
    (b"%PDF", b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"): (
        "It is a document, a web page or XML. Export the trajectories as text or CSV."
    ),
    (b"version https://git-lfs",): "It is a Git LFS pointer. Fetch the file itself with git lfs pull.",
}
_NO_DATA = re.compile(r"(?i)(?:^|/)(?:\.(?!\.?/)|~|__macosx|readme|licen[cs]e|thumbs\.db|desktop\.ini)")
_DEEPEST = 3  # archives within archives
_BYTES_A_BYTE = 6  # of text, while it is decoded and parsed


def open_sheet(path: Path, conditions: list[Condition]) -> tuple[Sheet, list[Condition]]:
    """The table at a path, and the conditions that are left after some have chosen a file or a worksheet."""
    with tempfile.TemporaryDirectory(prefix="pedlib-") as scratch:
        opener = _Opener(Unpacker(Path(scratch)), list(conditions))
        return opener.open(path), opener.conditions


def files_in(folder: Path) -> dict[str, Path]:
    """The files of a folder that may hold data, by name."""
    paths = (path for path in sorted(folder.iterdir()) if path.is_file())
    return {path.name: path for path in paths if not _NO_DATA.search(path.name)}


class _Opener:
    def __init__(self, unpacker: Unpacker, conditions: list[Condition]) -> None:
        self.unpacker = unpacker
        self.conditions = conditions

    def open(self, path: Path, depth: int = 0) -> Sheet:
        if path.is_dir():
            files = files_in(path)
            if not files:
                raise InputError("It is a folder with no files in it. Give the folder that has them.")
            files = {name: files[name] for name in self._chosen("file", files)}
            check_bytes(sum(file.stat().st_size for file in files.values()))
            return self._several(files, depth)
        if not path.is_file():
            raise InputError(
                "It is not a regular file. Save it first." if path.exists() else "There is no such file."
            )
        size = path.stat().st_size
        if not size:
            raise InputError("It is empty. Check that it was saved or copied whole.")
        check_bytes(size)
        with path.open("rb") as stream:
            start = stream.read(512)
        if start.startswith((*COMPRESSED, ZIP)) and depth >= _DEEPEST:
            raise InputError("It holds archives within archives. Unpack it first.")
        if start.startswith(COMPRESSED):
            return self.open(self.unpacker.decompress(path, start), depth + 1)
        if start.startswith(ZIP):
            return self._zip(path, depth)
        if start.startswith(b"\x89HDF"):
            from pedlib.recordings.formats.hdf5 import read_hdf5  # h5py is slow to import

            return read_hdf5(path)
        if start.startswith(b"SQLite format 3"):
            return read_jupedsim(path)
        if start.startswith(b"PAR1"):
            return dataframes.read_parquet(path)
        if start[257:262] == b"ustar":
            raise InputError("It is a tar archive. Unpack it first.")
        for marks, message in _OTHER_FILES.items():
            if start.startswith(marks):
                raise InputError(message)
        check_memory(_BYTES_A_BYTE * size, "Reading it", "Split it by time.")
        text = decode(path.read_bytes())
        return read_json(text) if is_json(text) else read_text(text)

    def _zip(self, path: Path, depth: int) -> Sheet:
        sizes = self.unpacker.members(path)
        if "xl/workbook.xml" in sizes:
            self.unpacker.count(sum(sizes.values()))
            return self._workbook(path)
        if "content.xml" in sizes or "[Content_Types].xml" in sizes:
            raise InputError("It is an office document, but no .xlsx workbook. Save it as .xlsx or CSV.")
        names = self._chosen("file", sorted(name for name in sizes if not _NO_DATA.search(name)))
        if not names:
            raise InputError("It is a zip archive with no table in it. Check that it is the right one.")
        return self._several(self.unpacker.extract(path, names), depth + 1)

    def _workbook(self, path: Path) -> Sheet:
        texts = dataframes.workbook_as_text(path)
        sheets = {}
        faults = []
        for name in self._chosen("sheet", [name for name, text in texts.items() if text.strip()]):
            try:
                sheets[name] = replace(read_text(decode(texts[name].encode()), name), format="Excel")
            except InputError as error:
                faults.append(f"In the sheet {name!r}: {error}")
        with_positions = {name: sheet for name, sheet in sheets.items() if "x" in roles_in(sheet.names)}
        sheets = with_positions or sheets
        if len(sheets) > 1:
            raise InputError(
                f"It has tables on the sheets {_listed(sheets)}. Choose one, as in --select "
                f"sheet={min(sheets)!r}."
            )
        if not sheets:
            raise InputError(faults[0] if faults else "It is empty. Check that it was saved whole.")
        [sheet] = sheets.values()
        return sheet

    def _chosen(self, kind: str, names: Iterable[str]) -> list[str]:
        """The files or sheets that `--select file=` or `--select sheet=` leaves. It takes wildcards."""
        kept = list(names)
        for condition in [each for each in self.conditions if each.column.lower() == kind]:
            self.conditions.remove(condition)
            before = kept
            kept = [name for name in before if _matches(name, condition.values) != condition.negated]
            if not kept:
                raise InputError(f"--select {condition} leaves nothing. It holds {_listed(before)}.")
        return kept

    def _several(self, files: dict[str, Path], depth: int) -> Sheet:
        """One table, or a file for each person or frame. Files of other kinds are passed over, and named."""
        sheets = {}
        faults = {}
        rows = 0
        for name, file in files.items():
            try:
                sheets[name] = self.open(file, depth)
            except InputError as error:
                faults[name] = f"In {name}: {error}"
                continue
            rows += len(sheets[name])
            check_size(rows)
            if len(sheets) > 1 and _holds_several_people(sheets[name]):
                break  # these are separate runs, which will be refused
        endings = {PurePosixPath(name).suffix.lower() for name in sheets}
        for name, fault in faults.items():
            if not sheets or PurePosixPath(name).suffix.lower() in endings:
                remedy = f" To leave it out, give --select 'file!={name}'." if len(files) > 1 else ""
                raise InputError(fault + remedy)
        sheet = _stacked(sheets, list(files)) if len(sheets) > 1 else next(iter(sheets.values()))
        if faults:
            sheet.warn("unread_files", f"These files were not read: {_listed(faults)}.")
        return sheet


def _stacked(sheets: dict[str, Sheet], names: list[str]) -> Sheet:
    """The tables as one, which knows each row's file."""
    files = list(sheets)
    first = sheets[files[0]]
    for name, sheet in sheets.items():
        if _holds_several_people(sheet):
            raise InputError(
                f"It holds {_listed({*names, *sheets})}, and {name} has several people, so these are not "
                f"one file for each person or frame. Choose one, as in --select file={name!r}."
            )
        if (sheet.names, sheet.unit, sheet.fps) != (first.names, first.unit, first.fps):
            raise InputError(
                f"{files[0]} and {name} differ in their columns, unit or rate. Make them alike, or leave "
                f"one out with --select 'file!={name}'."
            )
    stems = [PurePosixPath(name).name.removesuffix(".gz").rsplit(".", 1)[0] for name in sheets]
    labels = stems if len(set(stems)) == len(stems) else files
    sizes = [len(sheet) for sheet in sheets.values()]
    starts = np.cumsum([0, *sizes])

    def place(row: int) -> str:
        k = int(np.searchsorted(starts, row, "right")) - 1
        return f"{sheets[files[k]].place(row - int(starts[k]))} of {files[k]}"

    try:
        columns = [np.concatenate(each) for each in zip(*(s.columns for s in sheets.values()), strict=True)]
    except TypeError:
        raise InputError(
            "A column holds dates in some files and numbers in others. Make them alike."
        ) from None
    return replace(first, columns=columns, place=place, files=np.repeat(np.array(labels, object), sizes))


def _holds_several_people(sheet: Sheet) -> bool:
    """Whether it has several tracks, and not one track or one frame."""
    ids = [i for i, name in enumerate(sheet.names) if understand(name).role == "id" and is_usual(name)]
    if sheet.order_is_assumed and len(sheet.names) > 3:  # the first column may be the id, or the frame
        ids = [0]
    return any(1 < len(distinct_cells(sheet.columns[i])[0]) < len(sheet) for i in ids)


def _matches(name: str, patterns: list[str]) -> bool:
    return any(name == pattern or (pattern and PurePosixPath(name).match(pattern)) for pattern in patterns)


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    return ", ".join(ordered[:8]) + (f" and {len(ordered) - 8} more" if len(ordered) > 8 else "")
