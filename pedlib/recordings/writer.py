"""Write trajectories for other tools: archive text, CSV or JuPedSim SQLite."""

import csv
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pedlib._support.files import PathLike, atomic
from pedlib.errors import InputError
from pedlib.recordings.cells import ID_GUARD, NO_ID
from pedlib.recordings.formats import comments
from pedlib.recordings.formats.jupedsim import write_jupedsim
from pedlib.trajectories import HasTrajectories, Ints, Trajectories, as_trajectories


def write_trajectories(data: Trajectories | HasTrajectories, path: PathLike) -> Path:
    """Write a recording or a simulated run, in metres and to full precision, whole or not at all.

    Args:
        data: Trajectories or a run. Someone who wraps round a periodic end of a run gets a new id.
        path: Its ending chooses the format: `.txt` for archive text, `.csv`, or `.sqlite` for JuPedSim.
            Text and SQLite take only whole numbers as ids, so other ids are numbered from 1.

    Returns:
        The path written.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> path = pedlib.write_trajectories(recording, "counterflow.csv")
        >>> len(pedlib.read_trajectories(path)) == len(recording)
        True
    """
    table = as_trajectories(data)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file, not {type(path).__name__}.")
    target = Path(os.path.expanduser(path))  # noqa: PTH111
    suffix = target.suffix.lower()
    if suffix not in (".txt", ".csv", ".sqlite"):
        raise InputError(
            f"Cannot tell a format from {target.name!r}. End the name with .txt, .csv or .sqlite."
        )
    with atomic(target) as scratch:
        if suffix == ".txt":
            _write_text(table, scratch)
        elif suffix == ".csv":
            _write_csv(table, scratch)
        else:
            write_jupedsim(table, whole_ids(table), scratch)
    return target


def whole_ids(table: Trajectories) -> Ints:
    """For each person, their id if all ids are whole numbers, and otherwise a number from 1."""
    if table.ids.dtype.kind in "iu" and table.ids.max() < 2**63:
        return table.ids.astype(np.int64)
    return np.cumsum(np.append(True, table.ids[1:] != table.ids[:-1]))


def _write_text(table: Trajectories, path: Path) -> None:
    # No free text goes in: PedPy would take "in m" or "framerate" in a file's name as a statement.
    header = [comments.SYNTHETIC] if table.source.synthetic else []
    if table.walkable_area is not None:
        header.append(f"{comments.AREA} {shapely.to_wkt(table.walkable_area, -1)}")
    if table.periodic_x:
        header.append(comments.PERIODIC)
    header += [f"framerate: {repr(table.fps).removesuffix('.0')} fps", "id frame x/m y/m z/m"]
    rows = _rows(whole_ids(table)[table.person], table.frame, *table.position.T)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"# {line}\n" for line in header)
        file.writelines(f"{who} {frame} {x!r} {y!r} 0\n" for who, frame, x, y in rows)


def _write_csv(table: Trajectories, path: Path) -> None:
    # Spreadsheets know no comments, so rate and origin are columns. The id is not the first, since a row
    # that began with an id such as "#7" would be a comment to many readers.
    constants: dict[str, Any] = {"fps": table.fps}
    if table.source.synthetic:
        constants["synthetic"] = "true"
    ids = table.ids
    if any(map(_needs_a_guard, ids.tolist())):
        ids = np.array([_guarded(label) for label in ids.tolist()], object)
        constants["guarded_ids"] = "true"
    rows = _rows(table.frame, ids[table.person], table.time, *table.position.T)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["frame", "id", "time_s", "x_m", "y_m", *constants])
        writer.writerows((*row, *constants.values()) for row in rows)


def _guarded(label: object) -> str:
    return f"{ID_GUARD}{label}" if _needs_a_guard(label) else str(label)


def _needs_a_guard(label: object) -> bool:
    """Whether a spreadsheet would run this id as a formula, or a reader would take it for something else."""
    if not isinstance(label, str):
        return False
    return bool(re.match(rf"[-=+@\s{ID_GUARD}]|0\d+$|\d+[.,]0*$", label)) or label.lower() in NO_ID


def _rows(*columns: NDArray[Any]) -> Iterator[tuple[Any, ...]]:
    """Rows of Python values, a block at a time to spare memory."""
    for start in range(0, len(columns[0]), 100_000):
        yield from zip(*(column[start : start + 100_000].tolist() for column in columns), strict=True)
