"""From a sheet to rows: give each column its role, keep the chosen rows, and turn cells into numbers."""

import re
import shlex
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib._support.checks import positive
from pedlib.errors import InputError
from pedlib.recordings.cells import ID_GUARD, NO_ID, Numbers, as_ids, distinct_cells, is_numeric
from pedlib.recordings.clock import same_rate
from pedlib.recordings.columns import CONSTANTS, Assignment, WideColumn, assign, length_unit, wide_columns
from pedlib.recordings.formats import dialects, vadere
from pedlib.recordings.heights import judge_floors
from pedlib.recordings.options import Condition, ReadingOptions
from pedlib.recordings.rows import Rows, Sheet, Unclear, check_size
from pedlib.trajectories import FROM_FORMAT, Concern

_VEHICLES = re.compile(
    r"(?i)(?:type.)?(?:vehicle\W.*|vehicles?|cars?|trucks?|vans?|bus(?:es)?|trams?|trailer|carts?|skater|(?:e.?)?scooter"
    r"|bicycles?|bikes?|bikers?|(?:bi|motor)?cyclists?|motor(?:cycles?|bikes?)?|tricycle|truck.bus)"
)
_SEVERAL_RUNS = (
    "Its files have several people each, so they are separate runs. Choose one with --select file=NAME."
)
_FEW_KINDS = 30
_FLOOR = re.compile(r"(?i)(?:floor|storey|story|etage)(?:.?(?:id|no|name|number))?")


def rows_of(sheet: Sheet, options: ReadingOptions) -> Rows:
    """The columns that matter, by role."""
    if not len(sheet):
        raise InputError("It has no rows. Check that it was saved or copied whole.")
    people = wide_columns(sheet.names) if options.columns is None else {}
    if people:
        sheet = _one_row_a_sighting(sheet, people, options)
    if sheet.format == dialects.MOT and options.columns is None:
        sheet = _feet_of_boxes(sheet, options)
    steps = vadere.footstep_columns(sheet.names)
    fixed_by = "Vadere" if steps else sheet.columns_fixed_by
    if fixed_by and options.columns is not None:
        raise InputError(f"The columns of {fixed_by}'s files are fixed. Leave --columns out.")
    found = Assignment(index=steps) if steps else _assigned(sheet, options)
    for condition in options.conditions:
        sheet = sheet.take(_meeting(condition, sheet, found.index))

    rows = _as_numbers(sheet, found)
    _apply_units(rows, found)
    constants = _constants(sheet, found)
    _apply_constants(rows, constants)
    _add_ids(rows, sheet, found, is_guarded=_is_true(constants.get("guarded ids")))
    rows.concerns += _vehicles(sheet, found)
    rows.concerns += _floors(sheet)
    if options.columns is not None:
        rows.order = "named"
        rows.given = found.given
    takes_corners = sheet.format == dialects.MOT and found.index.get("frame") == 0 and found.index["x"] == 2
    if takes_corners and options.to_floor is None:
        text = "Columns 3 and 4 look like corners of boxes in pixels. See --homography."
        rows.concerns += (Concern(code="box_corners", text=text),)
    return vadere.sample_footsteps(rows, options.fps) if steps else rows


def _assigned(sheet: Sheet, options: ReadingOptions) -> Assignment:
    if sheet.order == "assumed" and options.columns is None:
        ids_may_lead = sheet.ids is None or len(distinct_cells(sheet.columns[0])[0]) <= len(set(sheet.ids))
        if not ids_may_lead:
            raise Unclear("Its files have no header. Say what their columns hold with --columns.")
        return assign(dialects.assumed_names(len(sheet.names)))
    # The names that we gave a table without a header must not overrule the user.
    has_our_names = sheet.format in (dialects.ETH, dialects.MOT) and options.columns is not None
    found = assign([""] * len(sheet.names) if has_our_names else sheet.names, options.columns)
    if sheet.format == dialects.ETH and found.index["y"] == 3:
        raise InputError(
            "--columns takes y from the fourth column, which is all zero, as in ETH/UCY files. "
            "Leave --columns out."
        )
    return found


def _as_numbers(sheet: Sheet, found: Assignment) -> Rows:
    """The columns of frames, times and positions."""
    numbers = Numbers(sheet)
    rows = Rows(values={}, **sheet.statements())
    for role, place in found.index.items():
        if role == "z":
            with suppress(InputError):  # heights only inform warnings, so words among them refuse nothing
                rows.values[role] = numbers.read(sheet.columns[place], role)
            name = sheet.names[place] or str(place + 1)
            rows.labels[role] = name if name.isalnum() else role
        elif role != "id" and role not in CONSTANTS:
            rows.values[role] = numbers.read(sheet.columns[place], role)
    numbers.check_marks()
    if "time" in found.index and sheet.columns[found.index["time"]].dtype.kind in "mM":
        rows.seconds = 1.0
    rows.seconds = found.seconds or rows.seconds
    return rows


def _one_row_a_sighting(
    sheet: Sheet, people: dict[str, dict[str, WideColumn]], options: ReadingOptions
) -> Sheet:
    """Stack a wide table, in which each person has columns of their own."""
    check_size(len(sheet) * len(people))
    if sheet.ids is not None:
        raise InputError(_SEVERAL_RUNS)
    if set(people) == {"1", "2"} and options.to_floor is not None:
        raise InputError(
            "In pixels, x1, y1, x2, y2 are usually the corners of one box. Add columns x and y for the "
            "feet or, if these are two people, call them p1_x and so on."
        )
    own = {column.place for axes in people.values() for column in axes.values()}
    shared = [place for place in range(len(sheet.names)) if place not in own]
    again = np.tile(np.arange(len(sheet)), len(people))
    names = [sheet.names[place] for place in shared]
    columns = [sheet.columns[place][again] for place in shared]
    for axis in [axis for axis in "xyz" if all(axis in axes for axes in people.values())]:
        parts = [axes[axis] for axes in people.values()]
        spellings = sorted({part.name for part in parts})
        if len(spellings) > 1:
            raise InputError(f"Its columns state both {' and '.join(spellings)}. Use one unit.")
        names.append(spellings[0])
        columns.append(np.concatenate([sheet.columns[part.place] for part in parts]))
    stated = sheet.statements(place=sheet.place_of(again), format=f"{sheet.format}, wide")
    if not all(re.search(r"\d", label) for label in people):
        listed = ", ".join(people)[:200]
        text = f"Each pair of columns was taken as a person: {listed}. If not so, give --columns."
        stated["concerns"] += (Concern(code="columns_as_people", text=text),)
    ids = np.repeat(np.array(list(people), object), len(sheet))
    return Sheet(names=names, columns=columns, is_text=sheet.is_text, ids=ids, **stated)


def _feet_of_boxes(sheet: Sheet, options: ReadingOptions) -> Sheet:
    """Someone stands at the middle of their box's lower edge."""
    if options.to_floor is None:
        raise Unclear(
            "It looks like a table of MOTChallenge, whose columns 3 to 6 are boxes in pixels. To take the "
            "people's feet from those, give --scale or --homography."
        )
    left, top, width, height = (Numbers(sheet).read(column, "box") for column in sheet.columns[2:6])
    columns = [*sheet.columns, left + width / 2, top + height]
    names = [*sheet.names, "x px", "y px"]
    return Sheet(names=names, columns=columns, is_text=sheet.is_text, **sheet.statements())


def _meeting(condition: Condition, sheet: Sheet, index: dict[str, int]) -> NDArray[Any]:
    """The numbers of the rows that meet a condition. It calls a column by name, by role, or by number."""
    name = condition.column.casefold()
    names = [each.strip().casefold() for each in sheet.names]
    if name == "id" and sheet.ids is not None:
        column = sheet.ids
    elif name in names:
        column = sheet.columns[names.index(name)]
    elif name in index:
        column = sheet.columns[index[name]]
    elif name.isdecimal() and 1 <= int(name) <= len(names):
        column = sheet.columns[int(name) - 1]
    else:
        known = ", ".join(filter(None, sheet.names))[:200] or f"the numbers 1 to {len(names)}"
        raise InputError(f"--select {condition} names no column. Choose from {known}.")
    cells, codes = distinct_cells(column)
    values = np.array([_number(cell) for cell in cells])
    matches = np.zeros(len(cells), bool)
    for wanted in condition.values:
        low, dots, high = wanted.partition("..")
        if dots:
            matches |= (values >= _number(low or "-inf")) & (values <= _number(high or "inf"))
        spelled_so = np.array([cell.casefold() == wanted.casefold() for cell in cells])
        # The spelling goes first, as the ids 1.1 and 1.10 differ.
        matches |= spelled_so if spelled_so.any() else values == _number(wanted)
    kept = np.flatnonzero(matches[codes] != condition.negated)
    if not len(kept):
        held = ", ".join(cell[:30] for cell in cells[:8])
        if len(cells) > 8:
            held += ", ..."
        raise InputError(f"--select {condition} leaves no row. That column holds {held}.")
    return kept


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("_", "?"))
    except ValueError:
        return np.nan


def _apply_units(rows: Rows, found: Assignment) -> None:
    states_a_unit = rows.unit is not None and rows.unit_from != FROM_FORMAT
    if states_a_unit and found.unit not in (None, rows.unit):
        both = " and ".join(sorted([str(found.unit), str(rows.unit)]))
        raise InputError(f"It states two units, {both}. Keep to one.")
    if found.unit:
        rows.unit = found.unit
        if rows.unit_from == FROM_FORMAT:
            rows.unit_from = "header"
    rows.height_unit = found.height_unit


def _constants(sheet: Sheet, found: Assignment) -> dict[str, str]:
    """A table has no header lines, so it may state its rate, unit or origin in a column."""
    stated = {}
    for role in [role for role in CONSTANTS if role in found.index]:
        column = sheet.columns[found.index[role]]
        if role == "fps":
            column = Numbers(sheet).read(column, role).astype(str)
        cells, codes = distinct_cells(column)
        filled = [cell for cell in cells if cell not in ("", "nan")]
        if not filled:
            continue
        stated[role] = filled[0]
        must_be_constant = role == "fps" or (role == "unit" and length_unit(filled[0]))
        if must_be_constant and len(filled) > 1:
            fault = f"the {role} changes. Keep each recording in a table of its own."
            sheet.refuse(codes == cells.index(filled[1]), fault)
    return stated


def _apply_constants(rows: Rows, constants: dict[str, str]) -> None:
    unit = length_unit(constants.get("unit", ""))
    fps = float(constants.get("fps", 0))
    units_differ = unit and rows.unit not in (None, unit)
    rates_differ = fps and rows.fps and not same_rate(fps, rows.fps)
    if units_differ or rates_differ:
        raise InputError("Its header and its unit or fps column disagree. Remove the one that is wrong.")
    if unit:
        rows.unit = unit
        rows.unit_from = "unit column"
    if "fps" in constants:
        rows.fps = positive("Its fps column", fps)
        rows.fps_from = "fps column"
    rows.synthetic |= _is_true(constants.get("synthetic"))


def _is_true(cell: str | None) -> bool:
    return cell is not None and cell.lower() in ("true", "yes", "1", "1.0")


def _add_ids(rows: Rows, sheet: Sheet, found: Assignment, is_guarded: bool) -> None:
    """Give the rows their ids. A row with neither an id nor a position is a moment when no one is there."""
    column = sheet.columns[found.index["id"]] if sheet.ids is None and "id" in found.index else sheet.ids
    if column is None:
        when = rows.values.get("frame", rows.values.get("time"))
        assert when is not None
        if len(np.unique(when)) < 0.9 * len(when):
            among = f" among {', '.join(sheet.names)[:200]}" if any(sheet.names) else ""
            raise Unclear(
                f"There is no column for id{among}, though several people are seen at once. Name it with "
                "--columns (columns= in Python), as in id=walker."
            )
        rows.values["id"] = np.ones(len(when), np.int64)
        rows.has_no_ids = True
        return
    if sheet.ids is not None and "id" in found.given:
        own_ids = sheet.columns[found.index["id"]].tolist()
        if len(set(zip(sheet.ids, own_ids, strict=True))) > len(set(sheet.ids)):
            raise InputError(_SEVERAL_RUNS)
    rows.values["id"] = column
    if column.dtype.kind in "iuf":
        missing = np.isnan(column)
    else:
        cells, codes = distinct_cells(column)
        missing = np.array([cell.lower() in NO_ID if sheet.is_text else not cell for cell in cells])[codes]
    is_nobody = missing & np.isnan(rows.values["x"]) & np.isnan(rows.values["y"])
    rows.refuse(missing & ~is_nobody, "the id is missing. Fill it in or delete that row.")
    if is_nobody.any() and not is_nobody.all():
        rows.keep(~is_nobody)
    if column.dtype.kind not in "iuf" and (sheet.is_text or sheet.ids is not None):
        labels, codes = distinct_cells(rows.values["id"])
        if is_guarded:
            rows.values["id"] = np.array([label.removeprefix(ID_GUARD) for label in labels], object)[codes]
        else:
            _check_stray_words(rows, labels, codes)
            rows.values["id"] = as_ids(labels)[codes]


def _check_stray_words(rows: Rows, labels: list[str], codes: NDArray[Any]) -> None:
    """Among numbered tracks, a word that is the id of a single row is damage and not a person."""
    sizes = np.bincount(codes)
    words = [k for k, label in enumerate(labels) if not is_numeric(label)]
    each_occurs_once = all(sizes[words] == 1)
    tracks_repeat = len(codes) - len(labels) > len(words)
    if words and each_occurs_once and tracks_repeat:
        fault = (
            f"the id is {labels[words[0]][:40]!r}, but the other ids are numbers. Mend or delete that line."
        )
        rows.refuse(codes == words[0], fault)


def _floors(sheet: Sheet) -> tuple[Concern, ...]:
    """Look for columns that name each row's floor, and in them for more than one."""
    concerns: tuple[Concern, ...] = ()
    for name, column in zip(sheet.names, sheet.columns, strict=True):
        if _FLOOR.fullmatch(name):
            cells, _ = distinct_cells(column)
            concerns += judge_floors(name, [cell for cell in cells if cell not in NO_ID])
    return concerns


def _vehicles(sheet: Sheet, found: Assignment) -> tuple[Concern, ...]:
    """Look for a column that says what each track is, and in it for anything on wheels."""
    for place, column in enumerate(sheet.columns):
        holds_words = column.dtype.kind == "O" and not is_numeric(str(column[0]))
        if not holds_words or place in found.index.values():
            continue
        kinds = Counter(map(str.strip, map(str, column.tolist())))
        wheeled = [kind for kind in kinds if _VEHICLES.fullmatch(kind)]
        others = [kind for kind in kinds if kind not in wheeled]
        name = sheet.names[place] or str(place + 1)
        lists_kinds = len(kinds) <= _FEW_KINDS and (others or re.search("(?i)type|class|label|kind", name))
        if wheeled and lists_kinds:
            is_one_word = len(others) == 1 and others[0] not in ("", "None")
            keep = Condition(column=name, values=others if is_one_word else wheeled, negated=not is_one_word)
            remedy = "No row is of a person."
            if others:
                remedy = f"Keep the people with --select {shlex.quote(str(keep))}."
            text = f"The column {name} lists vehicles ({', '.join(wheeled)}), which count as people. {remedy}"
            return (Concern(code="vehicles_by_column", text=text),)
    return ()
