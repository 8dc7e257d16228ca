"""Read a recording: open it, give its columns their roles, and bring it to metres and frames."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pedlib._support.files import PathLike, sha256
from pedlib.errors import InputError
from pedlib.recordings.columns import Columns
from pedlib.recordings.file_types import files_in, open_sheet
from pedlib.recordings.options import Homography, ReadingOptions, Selection
from pedlib.recordings.preview import preview
from pedlib.recordings.roles import with_roles
from pedlib.recordings.sheet import Sheet, Unclear
from pedlib.recordings.standardisation import standardise
from pedlib.trajectories import Trajectories


def read_trajectories(
    path: PathLike,
    unit: str | None = None,
    fps: float | None = None,
    columns: Columns | None = None,
    *,
    select: Selection | None = None,
    scale: float | None = None,
    homography: Homography | None = None,
) -> Trajectories:
    """Read a trajectory file of any of the :doc:`formats </book/formats>`, packed or not.

    A unit or frame rate is never guessed. Give what the file does not state: the refusal shows its
    columns. An argument that contradicts the file is refused.
    :func:`pedlib.summarise` says what deserves a second look.

    Args:
        path: The file, or a folder with a file for each person or each frame.
        unit: The unit of the positions: "m", "cm", "mm", or "degrees" of longitude (x) and latitude (y).
        fps: Frames a second. Footsteps and unevenly spaced times are interpolated at this rate.
        columns: What the columns hold, if their names do not say. Either in order, as "frame,id,-,x,y"
            or a list, or by name, as "id=walker,x=across" or a dict.
        select: Which rows to keep, as "type=pedestrian", "z=3..4" or "id!=7,9", a list of these, or a dict.
            "file=" and "sheet=" choose within an archive, a folder or a workbook.
        scale: For pixels, the metres that one covers. y is turned to point up.
        homography: For pixels, the 3 by 3 matrix that takes (x, y, 1) to metres, or a text file of it.

    Returns:
        The trajectories in metres, with the walkable area if the file has one.

    Raises:
        InputError: If the file is unreadable, damaged, too large or ambiguous.

    Example:
        >>> with open("walk.csv", "w") as file:
        ...     print("id,frame,x,y", "1,0,0,50", "1,1,60,50", "1,2,120,50", sep="\\n", file=file)
        >>> walk = pedlib.read_trajectories("walk.csv", unit="cm", fps=2)
        >>> walk.position.round(2).tolist()
        [[0.0, 0.5], [0.6, 0.5], [1.2, 0.5]]
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not {type(path).__name__}. Use pedlib.from_dataframe(table, "
            "unit=..., fps=...) for a DataFrame, or pedlib.from_pedpy(data) for PedPy's data."
        )
    options = ReadingOptions.checked(unit, fps, columns, select=select, scale=scale, homography=homography)
    file = Path(os.path.expanduser(path))  # noqa: PTH111  (Path.expanduser fails on a name such as "~$run.csv")
    with naming(file):
        sheet, conditions = open_sheet(file, options.conditions)
        options = replace(options, conditions=conditions)
        return read_sheet(sheet, options, file.absolute().name, _checksum(file))


def read_sheet(sheet: Sheet, options: ReadingOptions, name: str, checksum: str | None = None) -> Trajectories:
    """The trajectories in a table or, if other options are needed, a refusal that shows it."""
    try:
        return standardise(with_roles(sheet, options), options, name, checksum)
    except Unclear as fault:
        raise InputError(f"{fault}\n\n{preview(sheet)}") from None


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """Put the file's name in front of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {file}. {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {file}. {error.strerror or error}. Check the path.") from None
    except MemoryError:
        raise InputError(f"Cannot read {file}. It does not fit in the memory. Split it by time.") from None


def _checksum(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256("".join(map(sha256, files_in(path).values())).encode()).hexdigest()
    return sha256(path)
