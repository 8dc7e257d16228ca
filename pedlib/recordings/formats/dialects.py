"""What is special about the text tables of particular tools and data sets."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pedlib.errors import InputError
from pedlib.recordings.cells import Numbers
from pedlib.recordings.columns import LENGTH, Column, length_unit, roles_in, understand
from pedlib.recordings.formats.layout import Layout
from pedlib.recordings.options import ReadingOptions
from pedlib.recordings.sheet import Sheet, Unclear
from pedlib.trajectories import FROM_FORMAT, are_whole

ETH = "ETH/UCY"
MOT = "MOTChallenge"
#: Without a header or `--columns`, a table is taken to be in the order of the archive's files.
ARCHIVE = ["id", "frame", "x", "y", "z"]
_OBSMAT = ["frame", "id", "x", "", "y", "", "", ""]
_MOT = ["frame", "id", "left", "top", "width", "height", "", "", "", ""]
_MARKS_OF_SIMULATORS = {
    ("time", "pedid", "posx", "posy"): "crowd:it",
    ("timesteptime",): "SUMO",
    ("time", "id", "x", "y", "angle", "speed", "pos", "slope"): "SUMO",
}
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
    if roles_in(names) == _EIGHT_COLUMNS:
        # In the archive's eight-column form, "id" is the marker on a head and the first column the track.
        sheet.names = ["id", *names[1:6], "marker", names[7]]
    elif sheet.format == "Viswalk":
        _split_coordinates(sheet)
    elif simulator := _simulator(names):
        sheet.format = simulator
        sheet.synthetic = True
    elif any(names):
        return
    elif _is_obsmat(layout):
        sheet.format = ETH
        sheet.names = _OBSMAT
        if sheet.unit is None:
            sheet.unit, sheet.unit_from = "m", FROM_FORMAT
    elif _is_boxes(layout):
        sheet.format = MOT
        sheet.names = _MOT[: len(names)]
    else:
        sheet.order_is_assumed = True


def people_in_boxes(sheet: Sheet, options: ReadingOptions) -> Sheet:
    """MOTChallenge's boxes that are not marked to be ignored, with feet at the middle of the lower edge."""
    read = Numbers(sheet).read
    flag = read(sheet.columns[6], "box")
    is_ignored = (flag == 0) & flag.any()
    eighth = np.full(len(sheet), -1.0)
    with suppress(InputError):  # it may hold words
        eighth = read(sheet.columns[7], "box")
    holds_classes = len(sheet.names) == 9 and options.to_floor is not None and are_whole(eighth)
    if holds_classes and (eighth == 1).any():  # that of pedestrians
        is_ignored |= eighth > 1
    if options.columns is None:
        if options.to_floor is None:
            text = "It looks like a table of MOTChallenge, whose columns 3 to 6 are boxes in pixels. To take "
            text += "the people's feet from those, give --scale or --homography."
            if len(sheet.names) == 10 and (eighth != -1).any():
                text += " Columns 8 and 9 hold positions on the floor: give --columns frame,id,-,-,-,-,-,x,y."
            raise Unclear(text)
        left, top, width, height = (read(column, "box") for column in sheet.columns[2:6])
        feet = [left + width / 2, top + height]
        sheet = replace(sheet, names=[*sheet.names, "x px", "y px"], columns=[*sheet.columns, *feet])
    if not is_ignored.any() or is_ignored.all():
        return sheet
    ids = ", ".join(map(str, list(dict.fromkeys(sheet.columns[1][is_ignored].tolist()))[:20]))
    sheet = sheet.take(np.flatnonzero(~is_ignored))
    text = f"Boxes that are marked to be ignored, or as no pedestrian, were left out: {is_ignored.sum():,} "
    sheet.warn("ignored_boxes", f"{text}rows, with the ids {ids}.")
    return sheet


def check_roles(sheet: Sheet, roles: dict[str, Column], options: ReadingOptions) -> None:
    """Hold `--columns` against what is known of the format."""
    if sheet.format == ETH and roles["y"].place == 3:
        text = "--columns takes y from the fourth column, which is all zero, as in ETH/UCY files."
        raise InputError(f"{text} Leave --columns out.")
    takes_corners = sheet.format == MOT and roles["x"].place == 2 and roles.get("frame", Column(1)).place == 0
    if takes_corners and options.to_floor is None:
        sheet.warn("box_corners", "Columns 3 and 4 look like corners of boxes in pixels. See --homography.")


def _split_coordinates(sheet: Sheet) -> None:
    """Viswalk may write x, y and z into one cell."""
    names = [name.upper() for name in sheet.names]
    whole = [names.index(name) for name in ("COORDCENTER", "COORDCENT", "COORDFRONT") if name in names]
    if whole and not {"COORDCENTX", "COORDCENTERX"} & set(names):
        cells = [[*str(cell).split(), "", "", ""][:3] for cell in sheet.columns[whole[0]]]
        sheet.names = [*sheet.names, "x", "y", "z"]
        sheet.columns += list(np.array(cells, object).T)


def _simulator(names: list[str]) -> str | None:
    """The simulator that writes this header, if it is one that we know."""
    if names[1:4] == ["id", "name", "active"] and understand(names[0]).role == "time":
        return "Pathfinder"
    plain = {re.sub(r"[\W_]", "", name.lower()) for name in names}
    return next((name for marks, name in _MARKS_OF_SIMULATORS.items() if plain.issuperset(marks)), None)


def _is_obsmat(layout: Layout) -> bool:
    """Whether the columns are frame, id, x, z, y, vx, vz, vy, with z and vz always zero."""
    rows = [row for row in layout.sample if len(row) == 8]
    zero = re.compile(r"-?0[.,]?0*(?:[eE][-+]?0+)?").fullmatch
    return len(layout.names) == 8 and all(zero(row[3]) and zero(row[6]) for row in rows)


def _is_boxes(layout: Layout) -> bool:
    """Whether the columns are frame, id, left, top, width, height and confidence, and two or three more."""
    if layout.separator not in ",;" or len(layout.names) not in (9, 10):
        return False
    try:
        boxes = [[float(cell.replace(",", ".")) for cell in row[4:7]] for row in layout.sample]
        upright = [5 <= width < height and -1 <= confidence <= 100 for width, height, confidence in boxes]
    except ValueError:
        return False
    return 2 * sum(upright) > len(upright)
