"""JuPedSim's SQLite files: versions 1 to 3 are read, and version 2 is written."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np
import shapely

from pedlib._support.checks import positive
from pedlib.errors import InputError
from pedlib.recordings.formats.dataframes import refusing_damage
from pedlib.recordings.sheet import Sheet, check_size, parse_area
from pedlib.trajectories import FROM_FORMAT, Ints, Trajectories

_ROW = np.dtype([("id", np.int64), ("frame", np.float64), ("x", np.float64), ("y", np.float64)])
_SCHEMA = """
CREATE TABLE trajectory_data (
    frame INTEGER NOT NULL, id INTEGER NOT NULL,
    pos_x REAL NOT NULL, pos_y REAL NOT NULL, ori_x REAL NOT NULL, ori_y REAL NOT NULL
);
CREATE TABLE metadata (key TEXT NOT NULL UNIQUE PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
CREATE UNIQUE INDEX geometry_hash ON geometry (hash);
CREATE INDEX frame_id_idx ON trajectory_data (frame, id);
"""
_MARGIN = 1.0  # metres round the tracks, where the format needs a floor and none is known


def read_jupedsim(path: Path) -> Sheet:
    """Read a file without changing it or leaving anything beside it."""
    # Immutable needs no lock or side file, but would miss the rows that a journal still holds.
    journalled = any(Path(f"{path}-{suffix}").exists() for suffix in ("wal", "journal"))
    address = f"{path.resolve().as_uri()}?{'mode=ro' if journalled else 'immutable=1'}"
    with refusing_damage("SQLite file"), closing(sqlite3.connect(address, uri=True)) as database:
        return _read(database)


def _read(database: sqlite3.Connection) -> Sheet:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"trajectory_data", "metadata"} <= tables:
        raise InputError("It lacks JuPedSim's tables trajectory_data and metadata. Export it as CSV.")
    metadata = {key: str(value) for key, value in database.execute("SELECT key, value FROM metadata")}
    version = metadata.get("version", "1")
    if version not in ("1", "2", "3"):
        raise InputError(f"It has JuPedSim's format {version}, and pedlib reads 1 to 3. Export it as CSV.")
    check_size(database.execute("SELECT count(*) FROM trajectory_data").fetchone()[0])
    faulty = database.execute(
        "SELECT rowid FROM trajectory_data WHERE typeof(id) != 'integer' "
        "OR typeof(frame) IN ('text', 'blob') "
        "OR typeof(pos_x) IN ('text', 'blob') OR typeof(pos_y) IN ('text', 'blob') LIMIT 1"
    ).fetchone()
    if faulty:
        raise InputError(f"On row {faulty[0]} of trajectory_data, a number is missing or is text. Mend it.")
    table = np.fromiter(database.execute("SELECT id, frame, pos_x, pos_y FROM trajectory_data"), _ROW)
    try:
        fps = positive("fps", float(metadata["fps"])) if "fps" in metadata else None
    except ValueError:
        raise InputError(f"Its fps is {metadata['fps']!r}. Make that a number above 0.") from None
    has_floor = "geometry" in tables and metadata.get("walkable_area") != "unknown"
    floors = [wkt for (wkt,) in database.execute("SELECT wkt FROM geometry")] if has_floor else []
    names = ["id", "frame", "x", "y"]
    return Sheet(
        names=names,
        columns=[table[name] for name in names],
        format=f"JuPedSim SQLite {version}",
        columns_fixed_by="JuPedSim",
        unit="m",
        fps=fps,
        unit_from=FROM_FORMAT,
        fps_from="file",
        walkable_area=parse_area(floors),
        periodic_x=metadata.get("periodic") == "x",
        synthetic=metadata.get("synthetic") != "false",  # JuPedSim's own files are simulations
    )


def write_jupedsim(table: Trajectories, ids: Ints, path: Path) -> None:
    """Write version 2, with `ids` for the people and their direction of travel as their orientation."""
    floor = table.walkable_area
    metadata = {"version": "2", "fps": repr(table.fps), "synthetic": str(table.source.synthetic).lower()}
    if floor is None:
        floor = shapely.box(*(table.position.min(axis=0) - _MARGIN), *(table.position.max(axis=0) + _MARGIN))
        metadata["walkable_area"] = "unknown"
    if table.periodic_x:
        metadata["periodic"] = "x"
    metadata |= dict(zip(("xmin", "ymin", "xmax", "ymax"), map(repr, floor.bounds), strict=True))
    velocity = np.nan_to_num(table.velocities())
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    heading = velocity / np.where(speed > 0, speed, 1)
    order = np.argsort(table.frame, kind="stable")
    columns = (table.frame, ids[table.person], *table.position.T, *heading.T)
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_SCHEMA)
            database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
            database.execute("INSERT INTO geometry VALUES (1, ?)", [shapely.to_wkt(floor, -1)])
            for block in np.array_split(order, len(order) // 100_000 + 1):
                rows = zip(*(column[block].tolist() for column in columns), strict=True)
                database.executemany("INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?)", rows)
            database.executemany("INSERT INTO frame_data VALUES (?, 1)", zip(_listed_frames(table)))
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


def _listed_frames(table: Trajectories) -> Iterable[int]:
    """JuPedSim plays as many frames from 0 as are listed, so list the empty ones too if they are few."""
    last = int(table.frame.max())
    if table.frame.min() >= 0 and last <= 10 * len(table) + 10_000:
        return range(last + 1)
    return np.unique(table.frame).tolist()
