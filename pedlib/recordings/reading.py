"""Read a trajectory file of any supported format, which its content tells and not its name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pedlib.errors import InputError
from pedlib.files import PathLike, sha256
from pedlib.recordings.columns import Columns
from pedlib.recordings.jupedsim import read_jupedsim
from pedlib.recordings.layout import decode, find_layout
from pedlib.recordings.rows import MAX_BYTES, Rows, check_size
from pedlib.recordings.standardising import check_arguments, standardise
from pedlib.recordings.text import read_text
from pedlib.recordings.vadere import footstep_columns, read_vadere
from pedlib.trajectories import Trajectories

_OTHER_FILES = {
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"RIFF"): (
        "It is a picture or a video. Track the people in it first, and give the table of positions."
    ),
    (
        b"PK\3\4",
        b"\xd0\xcf\x11\xe0",
    ): "It is a workbook or a zip archive. Save the sheet as CSV, or unpack it.",
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf"): "It is compressed. Unpack it first.",
    (b"PAR1", b"\x93NUMPY", b"MATLAB"): "Its format is not read. Load it and use pedlib.from_dataframe.",
    (b"%PDF", b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html", b"{", b"[{", b"[\n"): (
        "It is a document, a web page, XML or JSON. Export the trajectories as text or CSV."
    ),
    (b"version https://git-lfs",): "It is a Git LFS pointer. Fetch the file itself with git lfs pull.",
}


def read_trajectories(
    path: PathLike, unit: str | None = None, fps: float | None = None, columns: Columns | None = None
) -> Trajectories:
    """Read archive text or HDF5, CSV, TSV, JuPedSim SQLite, Vadere or ETH/UCY.

    A unit or frame rate is never guessed. Give what the file does not state; an argument that
    contradicts the file is refused.

    Args:
        path: The file.
        unit: The unit of the positions: "m", "cm" or "mm".
        fps: Frames a second. Footsteps and unevenly spaced times are interpolated at this rate.
        columns: What the columns hold, if their names do not say. Either in order, as "frame,id,-,x,y"
            or a list, or by name, as "id=walker,x=east" or a dict.

    Returns:
        The trajectories in metres, with the walkable area if the file has one.

    Raises:
        InputError: If the file is unreadable, damaged, too large or ambiguous.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not {type(path).__name__}. Use pedlib.from_dataframe(table, "
            "unit=..., fps=...) for a DataFrame, or pedlib.from_pedpy(data) for PedPy's data."
        )
    unit, fps = check_arguments(unit, fps)
    file = Path(os.path.expanduser(path))  # noqa: PTH111  (Path.expanduser fails on a name such as "~$run.csv")
    with naming(file):
        return standardise(read_rows(file, fps, columns), unit, fps, file.name, sha256(file))


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """Put the file's name in front of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {file}. {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {file}. {error.strerror or error}. Check the path.") from None


def read_rows(file: Path, fps: float | None, columns: Columns | None) -> Rows:
    """The rows of a file and what it states about them."""
    if file.is_dir():
        raise InputError("It is a folder. Give one of the files in it.")
    if not file.is_file():
        raise InputError(
            "It is not a regular file. Save it first." if file.exists() else "There is no such file."
        )
    size = file.stat().st_size
    if not size:
        raise InputError("It is empty. Check that it was saved or copied whole.")
    if size > MAX_BYTES:
        raise InputError(
            f"It has {size / 1e9:.1f} GB, and the limit is {MAX_BYTES / 1e9:g} GB. Split it by time."
        )
    with file.open("rb") as stream:
        start = stream.read(32)
    if start.startswith(b"\x89HDF"):
        from pedlib.recordings.hdf5 import read_hdf5  # h5py is slow to import

        return read_hdf5(file, columns)
    if start.startswith(b"SQLite format 3"):
        _refuse_columns(columns, "JuPedSim")
        return read_jupedsim(file)
    for marks, message in _OTHER_FILES.items():
        if start.startswith(marks):
            raise InputError(message)
    text = decode(file.read_bytes())
    check_size(text.count("\n"))
    layout = find_layout(text)
    if index := footstep_columns(layout):
        _refuse_columns(columns, "Vadere")
        return read_vadere(text, layout, index, fps)
    return read_text(text, layout, columns)


def _refuse_columns(columns: Columns | None, tool: str) -> None:
    if columns is not None:
        raise InputError(f"The columns of {tool}'s files are fixed. Leave --columns out.")
