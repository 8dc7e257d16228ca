"""When a table cannot be read as asked, try other options, and advise those with which it can."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from pedlib.errors import InputError
from pedlib.recordings.columns import PER_METRE, items_of, understand
from pedlib.recordings.formats import dialects
from pedlib.recordings.options import ReadingOptions
from pedlib.recordings.plausibility import judge, median_speed
from pedlib.recordings.roles import rows_of
from pedlib.recordings.rows import Sheet
from pedlib.recordings.standardisation import standardise
from pedlib.trajectories import FROM_ARGUMENT, Trajectories

_WALKING = 1.3  # m/s
_SLOWEST, _FASTEST = 0.1, 3.0
_USUAL_RATES = (25.0, 16.0, 10.0)
_FIRST_ROWS = 3000  # on which every reading is tried; the best is then tried on all
_ORDERS = (
    "id,frame",
    "frame,id",
    "time,id",
    "id,time",
    "time_ms,id",
    "id,time_ms",
    "-,id,frame",
    "-,frame,id",
)
_MOT_ON_THE_FLOOR = "frame,id,-,-,-,-,-,x,y"


class _Reading(NamedTuple):
    options: ReadingOptions
    table: Trajectories
    speed: float
    doubt: float  # the lower, the more it looks like a crowd
    overrules_the_file: bool


def advise(sheet: Sheet, asked: ReadingOptions) -> str:
    """A sentence or two on the reading that looks most like a crowd, or nothing if none does."""
    start = sheet.take(np.arange(min(len(sheet), _FIRST_ROWS)))
    columns = list(dict.fromkeys(_other_columns(sheet, asked)))
    units = [None] if asked.to_floor is not None else [*PER_METRE, "degrees"]
    tried = [
        _try(start, replace(asked, columns=each, unit=unit), asked)
        for each, unit in product([asked.columns, *columns], units)
    ]
    for candidate in sorted(filter(None, tried), key=lambda reading: reading.doubt)[:3]:
        if reading := _try(sheet, replace(candidate.options, fps=asked.fps), asked):
            return _in_words(reading, asked)
    return ""


def _other_columns(sheet: Sheet, asked: ReadingOptions) -> Iterator[str]:
    """Values of `--columns` that may be meant."""
    names = sheet.names
    width = len(names)
    roles = [understand(name).role for name in names]
    if sheet.format == dialects.MOT:
        yield from (_MOT_ON_THE_FLOOR, "id,frame,x,y")
    elif not {"x", "y"} <= set(roles):
        orders = ("frame", "time", "time_ms") if sheet.ids is not None or width == 3 else _ORDERS
        positions = (f"{order},{axes}" for axes in ("x,y", "x,-,y") for order in orders)
        as_read = "id,frame,x,y" if sheet.order == "assumed" and asked.columns is None else None
        yield from (each for each in positions if len(items_of(each)) <= width and each != as_read)
    elif asked.columns is None:
        if "z" in roles:
            yield f"x={names[roles.index('x')]},y={names[roles.index('z')]}"
        if "time" in roles and "frame" not in roles:
            yield from (
                f"{role}={names[roles.index('time')]}" for role in ("frame", "time_ms", "time_us", "time_ns")
            )
        yield from [
            f"id={name}" for name, role in zip(names, roles, strict=True) if name and role in (None, "id")
        ][:12]


def _try(sheet: Sheet, options: ReadingOptions, asked: ReadingOptions) -> _Reading | None:
    """Read with these options, and if need be with a usual rate. None unless people then walk."""
    for fps in dict.fromkeys([asked.fps, None, _USUAL_RATES[0]]):
        try:
            rows = rows_of(sheet, options)
            if rows.unit in ("pixels", "degrees") and options.unit not in (None, rows.unit):
                return None
            overrules = rows.unit is not None and options.unit not in (None, rows.unit)
            if overrules:
                rows.unit = None
            table = standardise(rows, replace(options, fps=fps), "")
        except InputError:
            continue
        speed = median_speed(table)
        is_smooth = table.jumps().sum() < 0.02 * len(table)
        is_a_crowd = is_smooth and all(each.prevents != "fit" for each in judge(table))
        if not (is_a_crowd and _SLOWEST < speed < _FASTEST):
            continue
        rows_a_track = len(table) / table.people
        changes = sum([overrules, asked.unit not in (None, options.unit), asked.fps not in (None, fps)])
        doubt = abs(math.log(speed / _WALKING)) + 5 / rows_a_track + 3 * _roughness(table) + 0.7 * changes
        if asked.fps is None and fps is not None:
            doubt += 0.3
        if _lists_in_a_row(options, ["x", "-", "y"]):
            doubt += 0.5
        if options.columns is not asked.columns:
            doubt += 0.5
        return _Reading(
            options=replace(options, fps=fps),
            table=table,
            speed=speed,
            doubt=doubt,
            overrules_the_file=overrules,
        )
    return None


def _lists_in_a_row(options: ReadingOptions, wanted: list[str]) -> bool:
    """Whether `--columns` has these items, one right after the other."""
    items = [] if options.columns is None else items_of(options.columns)
    return any(items[start : start + len(wanted)] == wanted for start in range(len(items)))


def _roughness(table: Trajectories) -> float:
    """By what share of the speed the velocity changes from one sighting to the next."""
    velocity = np.nan_to_num(table.velocities())
    change = np.hypot(*np.diff(velocity, axis=0).T)[np.diff(table.person) == 0]
    return float(change.mean() / np.hypot(*velocity.T).mean())


def _in_words(reading: _Reading, asked: ReadingOptions) -> str:
    options = reading.options
    table = reading.table
    source = table.source
    pace = f"As {source.unit} at {table.fps:g} fps, people walk {reading.speed:.2g} m/s"
    is_only_an_example = asked.fps is None and source.fps_from == FROM_ARGUMENT
    if is_only_an_example:
        pace += "".join(
            f"; at {rate:g} fps, {reading.speed * rate / table.fps:.2g} m/s" for rate in _USUAL_RATES[1:]
        )
    if reading.overrules_the_file:
        return f" {pace}. If that is right, correct the unit that the file states."
    flags = []
    if options.columns is not None:
        flags.append(f"--columns {shlex.quote(str(options.columns))}")
    if options.unit and source.unit_from == FROM_ARGUMENT:
        flags.append(f"--unit {options.unit}")
    if is_only_an_example:
        flags.append("and the --fps at which it was filmed" if flags else "the --fps at which it was filmed")
    elif options.fps:
        flags.append(f"--fps {options.fps:g}")
    words = f" {pace}. To read it so, give {' '.join(flags) or 'no options'}."
    if _lists_in_a_row(options, items_of(_MOT_ON_THE_FLOOR)[2:]):
        words = f" Columns 8 and 9 hold positions on the floor.{words}"
    if asked.to_floor is not None or asked.conditions:
        words += " Keep your other options."
    if source.unit == "degrees":
        words += " That takes x as the longitude."
    if source.unit in ("cm", "mm") and _may_be_pixels(table):
        words += " If the positions are pixels, give --scale or --homography in place of --unit."
    return words


def _may_be_pixels(table: Trajectories) -> bool:
    numbers = table.position * PER_METRE[table.source.unit]
    return bool(numbers.min() >= 0 and numbers.max() < 8192)
