"""Give each column of a sheet its role, keep the chosen rows, and turn their cells into numbers and ids."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib._support.checks import positive
from pedlib.errors import InputError
from pedlib.recordings.cells import ID_GUARD, NO_ID, Numbers, as_ids, distinct_cells, is_numeric
from pedlib.recordings.clock import same_rate
from pedlib.recordings.columns import CONSTANTS, HOW, Column, assign, length_unit, wide_columns
from pedlib.recordings.formats import dialects, vadere
from pedlib.recordings.labels import judge_labels
from pedlib.recordings.options import ReadingOptions
from pedlib.recordings.sheet import Sheet, Unclear, check_size

_SEVERAL_RUNS = (
    "Its files have several people each, so they are separate runs. Choose one with --select file=NAME."
)
_BOTH_READINGS = (
    "If each file is a person, give their order, as in --columns frame,x,y or --columns time,x,y. If each "
    "is a frame, give it as in --columns id,x,y: the frame is then the number in the file's name."
)


def with_roles(sheet: Sheet, options: ReadingOptions) -> Sheet:
    """The chosen rows, with the `values` of each role."""
    if not len(sheet):
        raise InputError("It has no rows. Check that it was saved or copied whole.")
    if options.columns is None and (people := wide_columns(sheet.names)):
        sheet = _one_row_a_sighting(sheet, people, options)
    if sheet.format == dialects.MOT:
        sheet = dialects.people_in_boxes(sheet, options)
    steps = vadere.footstep_columns(sheet.names)
    fixed_by = "Vadere" if steps else sheet.columns_fixed_by
    if fixed_by and options.columns is not None:
        raise InputError(f"The columns of {fixed_by}'s files are fixed. Leave --columns out.")
    roles = steps or _assigned(sheet, options)
    sheet = replace(sheet, order_is_assumed=sheet.order_is_assumed and options.columns is None)
    if sheet.files is not None:
        _add_names_of_files(sheet, sheet.files, roles)
    if not roles.keys() & {"frame", "time"}:
        raise Unclear(f"There is no column for frame or time. {HOW}")
    for condition in options.conditions:
        sheet = sheet.take(condition.rows_that_meet(sheet, roles))

    _add_numbers(sheet, roles)
    constants = _constants(sheet, roles)
    _add_units(sheet, roles, constants)
    sheet = _with_ids(sheet, roles, is_guarded=_is_true(constants.get("guarded ids")))
    taken = {column.place for column in roles.values()}
    sheet.concerns += tuple(judge_labels(sheet, sorted(set(range(len(sheet.names))) - taken)))
    return vadere.sample_footsteps(sheet, options.fps) if steps else sheet


def _assigned(sheet: Sheet, options: ReadingOptions) -> dict[str, Column]:
    if sheet.order_is_assumed and options.columns is None:
        width = len(sheet.names)
        if sheet.files is not None and (width < 4 or _distinct(sheet.columns[0]) > _distinct(sheet.files)):
            raise Unclear(f"Its files have no header to say what their columns hold. {_BOTH_READINGS}")
        if width < 4:
            raise Unclear(f"It has {width} columns and no header, where id, frame, x and y are usual. {HOW}")
        return {role: Column(place) for place, role in enumerate(dialects.ARCHIVE[:width])}
    # The names that we gave a table without a header must not overrule the user.
    has_our_names = sheet.format in (dialects.ETH, dialects.MOT) and options.columns is not None
    roles = assign([""] * len(sheet.names) if has_our_names else sheet.names, options.columns)
    dialects.check_roles(sheet, roles, options)
    return roles


def _distinct(*columns: NDArray[Any]) -> int:
    return len(set(zip(*(column.tolist() for column in columns), strict=True)))


def _add_names_of_files(sheet: Sheet, files: NDArray[Any], roles: dict[str, Column]) -> None:
    """Each of several files is a frame or a person. Its name gives what its columns lack."""
    names, file = distinct_cells(files)
    when = roles.get("frame", roles.get("time"))
    if "id" in roles and when and _distinct(file, sheet.columns[when.place]) == len(names):
        sheet.format += ", a file for each frame"
        return
    if when is None:
        numbers = zip(*(re.findall(r"\d+", name)[::-1] for name in names), strict=False)
        frames = next((each for each in numbers if len(set(map(float, each))) == len(names)), None)
        if "id" not in roles:
            raise Unclear(f"There is no column for id, frame or time. {_BOTH_READINGS}")
        if frames is None:
            raise Unclear("There is no column for frame or time, and no number tells its files apart.")
        role, each, column = "frame", "frame", np.array(frames, float)[file]
    else:
        own_ids = roles.get("id")
        if own_ids and own_ids.is_given and _distinct(file, sheet.columns[own_ids.place]) > len(names):
            raise InputError(_SEVERAL_RUNS)
        role, each, column = "id", "person", as_ids(names)[file]
    roles[role] = Column(len(sheet.names))
    sheet.names = [*("" if name.casefold() == role else name for name in sheet.names), role]
    sheet.columns = [*sheet.columns, column]
    sheet.format += f", a file for each {each}"


def _one_row_a_sighting(sheet: Sheet, people: dict[str, dict[str, Column]], options: ReadingOptions) -> Sheet:
    """Stack a wide table, in which each person has columns of their own."""
    check_size(len(sheet) * len(people))
    if sheet.files is not None:
        raise InputError(_SEVERAL_RUNS)
    if set(people) == {"1", "2"} and options.to_floor is not None:
        raise InputError(
            "In pixels, x1, y1, x2, y2 are usually the corners of one box. Add columns x and y for the "
            "feet or, if these are two people, call them p1_x and so on."
        )
    own = {column.place for axes in people.values() for column in axes.values()}
    shared = [place for place in range(len(sheet.names)) if place not in own]
    tall = replace(sheet, names=[sheet.names[i] for i in shared], columns=[sheet.columns[i] for i in shared])
    tall = tall.take(np.tile(np.arange(len(sheet)), len(people)))
    for axis in [axis for axis in "xyz" if all(axis in axes for axes in people.values())]:
        spellings = sorted({f"{axis} {axes[axis].unit or ''}".strip() for axes in people.values()})
        if len(spellings) > 1:
            raise InputError(f"Its columns state both {' and '.join(spellings)}. Use one unit.")
        tall.names.append(spellings[0])
        tall.columns.append(np.concatenate([sheet.columns[axes[axis].place] for axes in people.values()]))
    tall.names.append("id")
    tall.columns.append(np.repeat(as_ids(list(people)), len(sheet)))
    tall.format += ", wide"
    if not all(re.search(r"\d", label) for label in people):
        text = f"Each pair of columns was taken as a person: {', '.join(people)[:200]}."
        tall.warn("columns_as_people", f"{text} If not so, give --columns.")
    return tall


def _add_numbers(sheet: Sheet, roles: dict[str, Column]) -> None:
    """The columns of frames, times and positions."""
    numbers = Numbers(sheet)
    sheet.values, sheet.labels = {}, {}
    for role, (place, *_) in roles.items():
        sheet.labels[role] = sheet.name_of(place)
        if role == "z":
            with suppress(InputError):  # heights only inform warnings, so words among them refuse nothing
                sheet.values[role] = numbers.read(sheet.columns[place], role)
        elif role != "id" and role not in CONSTANTS:
            sheet.values[role] = numbers.read(sheet.columns[place], role)
    numbers.check_marks()
    sheet.given = frozenset(role for role, column in roles.items() if column.is_given)


def _constants(sheet: Sheet, roles: dict[str, Column]) -> dict[str, str]:
    """A table has no header lines, so it may state its rate, unit or origin in a column."""
    stated = {}
    for role in [role for role in CONSTANTS if role in roles]:
        column = sheet.columns[roles[role].place]
        if role == "fps":
            column = Numbers(sheet).read(column, role).astype(str)
        cells, codes = distinct_cells(column)
        if filled := [cell for cell in cells if cell not in ("", "nan")]:
            stated[role] = filled[0]
        if len(filled) > 1 and (role == "fps" or (role == "unit" and length_unit(filled[0]))):
            fault = f"the {role} changes. Keep each recording in a table of its own."
            sheet.refuse(codes == cells.index(filled[1]), fault)
    return stated


def _add_units(sheet: Sheet, roles: dict[str, Column], constants: dict[str, str]) -> None:
    """What the names of the columns and the constant columns state."""
    for unit in filter(None, (roles["x"].unit, roles["y"].unit)):
        sheet.state_unit(unit, "header")
    if in_a_column := length_unit(constants.get("unit", "")):
        sheet.state_unit(in_a_column, "unit column")
    sheet.height_unit = roles["z"].unit if "z" in roles else None
    if time := roles.get("time"):
        sheet.seconds = time.seconds or (1.0 if sheet.columns[time.place].dtype.kind in "mM" else None)
    if "fps" in constants:
        fps = positive("Its fps column", float(constants["fps"]))
        if sheet.fps and not same_rate(fps, sheet.fps):
            raise InputError("Its header and its fps column disagree. Remove the one that is wrong.")
        sheet.fps, sheet.fps_from = fps, "fps column"
    sheet.synthetic |= _is_true(constants.get("synthetic"))


def _is_true(cell: str | None) -> bool:
    return cell is not None and cell.lower() in ("true", "yes", "1", "1.0")


def _with_ids(sheet: Sheet, roles: dict[str, Column], is_guarded: bool) -> Sheet:
    """A row with neither an id nor a position is a moment when no one is there, and is left out."""
    if "id" not in roles:
        when = sheet.moments
        if len(np.unique(when)) < 0.9 * len(when):
            raise Unclear(f"There is no column for id, though several people are seen at once. {HOW}")
        sheet.values["id"] = np.ones(len(when), np.int64)
        return sheet
    column = sheet.values["id"] = sheet.columns[roles["id"].place]
    if column.dtype.kind in "iuf":
        missing = np.isnan(column)
    else:
        cells, codes = distinct_cells(column)
        missing = np.array([cell.lower() in NO_ID if sheet.is_text else not cell for cell in cells])[codes]
    is_nobody = missing & np.isnan(sheet.values["x"]) & np.isnan(sheet.values["y"])
    sheet.refuse(missing & ~is_nobody, "the id is missing. Fill it in or delete that row.")
    if is_nobody.any() and not is_nobody.all():
        return _with_ids(sheet.take(np.flatnonzero(~is_nobody)), roles, is_guarded)
    if column.dtype.kind in "iuf" or not sheet.is_text:
        return sheet
    if is_guarded:
        sheet.values["id"] = np.array([cell.removeprefix(ID_GUARD) for cell in cells], object)[codes]
        return sheet
    # Among numbered tracks, a word that is the id of a single row is damage and not a person.
    words = [k for k, cell in enumerate(cells) if not is_numeric(cell)]
    if words and np.all(np.bincount(codes)[words] == 1) and len(codes) - len(cells) > len(words):
        fault = f"the id is {cells[words[0]][:40]!r}, but the other ids are numbers."
        sheet.refuse(codes == words[0], f"{fault} Mend or delete that line.")
    sheet.values["id"] = as_ids(cells)[codes]
    return sheet
