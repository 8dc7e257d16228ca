"""What is special about the text tables of particular tools and data sets."""

import re
from typing import Any

from pedlib.errors import InputError
from pedlib.recordings.columns import LENGTH, length_unit, understand
from pedlib.recordings.formats.layout import Layout
from pedlib.recordings.rows import Sheet, Unclear
from pedlib.trajectories import FROM_FORMAT

ETH = "ETH/UCY"
MOT = "MOTChallenge"
_ARCHIVE = ["id", "frame", "x", "y", "z"]
_OBSMAT = ["frame", "id", "x", "", "y", "", "", ""]
_MOT = ["frame", "id", "left", "top", "width", "height", "", "", "", ""]
_EIGHT_COLUMNS = ["id", "frame", "x", "y", "z", None, "id", None]


def as_plain_table(text: str) -> tuple[str, dict[str, Any]]:
    """Viswalk's table without its preamble, line for line, and what that states. Other text stays."""
    header = re.search(r'(?mi)^"?\$PEDESTRIAN:', text[:20_000])
    if not header:
        if text.startswith("$VISION"):
            raise InputError("It is from Vissim, but has no table of pedestrians. Export their record (.pp).")
        return text, {}
    preamble = text[: header.start()]
    unit = re.search(rf"(?mi)^\* *COORD.*\[({LENGTH})\]", preamble)
    quote = '"' if header[0].startswith('"') else ""
    table = "\n" * preamble.count("\n") + quote + re.sub(r"(?m)^\*.*", "", text[header.end() :])
    stated = {"unit": length_unit(unit[1])} if unit else {"unit": "m", "unit_from": FROM_FORMAT}
    return table, {"format": "Viswalk", "synthetic": True} | stated


def recognise(sheet: Sheet, layout: Layout) -> None:
    """Name the columns of a table that has no header, and tell a simulator's table by its header."""
    names = sheet.names
    if [understand(name).role for name in names] == _EIGHT_COLUMNS:
        # In the archive's eight-column form, "id" is the marker on a head and the first column the track.
        sheet.names = ["id", *names[1:6], "marker", names[7]]
    elif simulator := _simulator(names):
        sheet.format = simulator
        sheet.synthetic = True
    elif any(names):
        return
    elif _is_obsmat(layout):
        sheet.format = ETH
        sheet.names = _OBSMAT
        if sheet.unit is None:
            sheet.unit = "m"
            sheet.unit_from = FROM_FORMAT
    elif _is_boxes(layout):
        sheet.format = MOT
        sheet.names = _MOT[: len(names)]
    else:
        sheet.order = "assumed"


def assumed_names(width: int) -> list[str]:
    """Without a header or `--columns`, a table is taken to be in the order of the archive's files."""
    if width < 4:
        raise Unclear(
            f"Its table has {width} columns and no header, where id, frame or time, x and y are expected. "
            "If it follows one person, say what they hold with --columns."
        )
    return (_ARCHIVE + [""] * width)[:width]


def _simulator(names: list[str]) -> str | None:
    """The simulator that writes this header, if it is one that we know."""
    if names[1:4] == ["id", "name", "active"] and understand(names[0]).role == "time":
        return "Pathfinder"
    if set(names) >= {"time", "pedID", "posX", "posY"}:
        return "crowd:it"
    if "timestep_time" in names:
        return "SUMO"
    return None


def _is_obsmat(layout: Layout) -> bool:
    """Whether the columns are frame, id, x, z, y, vx, vz, vy, with z and vz always zero."""
    rows = [row for row in layout.sample if len(row) == 8]
    zero = re.compile(r"-?0[.,]?0*(?:[eE][-+]?0+)?").fullmatch
    return len(layout.names) == 8 and all(zero(row[3]) and zero(row[6]) for row in rows)


def _is_boxes(layout: Layout) -> bool:
    """Whether the columns are frame, id, left, top, width, height and confidence, and two or three more."""
    if layout.separator != "," or len(layout.names) not in (9, 10):
        return False
    try:
        boxes = [[float(cell) for cell in row[4:7]] for row in layout.sample]
        upright = [5 <= width < height and -1 <= confidence <= 100 for width, height, confidence in boxes]
    except ValueError:
        return False
    return 2 * sum(upright) > len(upright)
