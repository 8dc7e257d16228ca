"""Lay pairs out in batches for a written law's formula, and add up what it makes of them.

A batch is a table on the stack, with a column for each pair and a row for each input, result or value in
between. It holds pieces of several spans. Where the cut-off leaves few pairs of a piece, only those get a
column. Either way a pair's terms are added in the SIMD lane that its place in the span gives it, and in the
order of the spans, so the layout has no effect on the bits.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pedlib.kernels.compiler import inlined, pasted
from pedlib.kernels.elementary import rint
from pedlib.kernels.records import Agents, Setup
from pedlib.kernels.simd import (
    WIDE,
    WIDTH,
    Pointer,
    Vector,
    add_at,
    broadcast,
    first_lanes,
    lane_sum,
    list_lanes,
    load,
    on_stack,
    pick,
    pointer,
    sqrt,
    store,
    where,
)
from pedlib.trajectories import Floats

# The rows. z is x_i - x_j, and the distance is 0 in a column that holds no pair.
ZX, ZY, DISTANCE, INVERSE = range(4)
OWN, OTHER = 4, 10  # six inputs each, of i and of j, in this order:
VELOCITY, DIRECTION, WEIGHT = 0, 2, 4
TO_OWN, TO_OTHER = 16, 22  # six terms each, for sum_x, sum_y, by_vx, by_vy, by_ex and by_ey
TO_VALUES = 28  # a term for each parameter
_QUANTITIES = 6

_FULL = 96  # columns: enough to fill the processor's pipeline, and few enough for its nearest cache
_LONGEST_PIECE = 128
_MOST_PIECES = 32
ROW = _FULL + _LONGEST_PIECE + WIDE + WIDTH
_PIECE_FIELDS = 6
_PIECES_SIZE, _LANES_SIZE = _MOST_PIECES * _PIECE_FIELDS, _QUANTITIES * WIDTH
# Numba would compile a function once more for each plain constant that it is called with.
_YES: Any = np.True_
_NO: Any = np.False_
_ZERO: Any = np.int64(0)


class Batch(NamedTuple):
    """The table, and what a formula does with it. The last three are constants, so unused rows are free."""

    table: Pointer
    values: tuple[float, ...]  # of the parameters
    reads: int  # a bit for each row
    writes: int
    sloped: tuple[bool, ...]  # whether it writes each parameter's row


class _Work(NamedTuple):
    """What the steps below share."""

    x: Pointer
    y: Pointer
    inputs: tuple[Pointer, ...]  # by slot
    sums: tuple[Pointer, ...]
    by_values: Pointer
    partners: Pointer  # the slot j in each column of a packed piece
    lanes: Pointer  # a SIMD vector for each of the sums of i, until its span ends
    period: float
    limit: float  # of the squared distance


@pasted
def sum_over_pairs(
    formula: Callable[..., None], batch: Batch, agents: Agents, spans: int, setup: Setup, careful: bool
) -> None:
    """Add to the agents' sums the terms that ``formula(table, columns, values, careful)`` writes."""
    work = _work(agents, setup, on_stack(ROW, np.int64), on_stack(_LANES_SIZE, np.float64))
    pieces = on_stack(_PIECES_SIZE, np.int64)  # of each: i, start, first column, end, packed, is_last
    index = done = 0  # the span, and how many of its slots earlier pieces took
    while index < spans:
        columns = listed = _ZERO
        while index < spans and columns < _FULL and listed < _PIECES_SIZE:
            span = agents.spans[index]
            i, start = span.slot, span.start + done
            stop = min(span.stop, start + _LONGEST_PIECE)
            end, packed = _lay_out(batch, work, i, start, stop, columns)
            is_last = stop == span.stop
            pieces[listed], pieces[listed + 1], pieces[listed + 2] = i, start, columns
            pieces[listed + 3], pieces[listed + 4], pieces[listed + 5] = end, packed, is_last
            columns, listed = end, listed + _PIECE_FIELDS
            index, done = (index + 1, 0) if is_last else (index, done + _LONGEST_PIECE)

        columns = _padded(batch, columns)
        if careful:  # as a constant, it costs the usual case nothing
            formula(batch.table, columns, batch.values, _YES)
        else:
            formula(batch.table, columns, batch.values, _NO)

        for at in range(0, listed, _PIECE_FIELDS):
            i, start, first, end = pieces[at], pieces[at + 1], pieces[at + 2], pieces[at + 3]
            if pieces[at + 4]:
                _add_packed(batch, work, start, first, end)
            else:
                _add_whole(batch, work, start, first, end)
            if pieces[at + 5]:
                _end_span(batch, work, i)


@inlined
def _work(a: Agents, setup: Setup, partners: Pointer, lanes: Pointer) -> _Work:
    for lane in range(_LANES_SIZE):
        lanes[lane] = 0.0
    x, y, by_values, limit = pointer(a.x), pointer(a.y), pointer(a.by_values), _squared_limit(setup.cutoff)
    inputs = _pointers(a.vx, a.vy, a.ex, a.ey, a.weight_x, a.weight_y)
    sums = _pointers(a.sum_x, a.sum_y, a.by_vx, a.by_vy, a.by_ex, a.by_ey)
    return _Work(x, y, inputs, sums, by_values, partners, lanes, setup.period, limit)


@inlined
def _pointers(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats, f: Floats) -> tuple[Pointer, ...]:
    return pointer(a), pointer(b), pointer(c), pointer(d), pointer(e), pointer(f)


@inlined
def _squared_limit(cutoff: float) -> float:
    """The least number whose root, as it is rounded, reaches the cut-off."""
    limit = cutoff * cutoff
    while math.sqrt(limit) >= cutoff:
        limit = np.nextafter(limit, 0.0)
    while math.sqrt(limit) < cutoff:
        limit = np.nextafter(limit, math.inf)
    return limit


@inlined
def _separation(work: _Work, zx: Vector, zy: Vector, lanes: int) -> tuple[Vector, Vector, Vector]:
    """`zx` to the nearest image, the squared distance, and which of the first `lanes` are in range."""
    if work.period > 0:
        zx = zx - work.period * rint(zx * (1 / work.period))
    square = zx * zx + zy * zy
    return zx, square, first_lanes(lanes) & (square < work.limit)


@inlined
def _lay_out(batch: Batch, work: _Work, i: int, start: int, stop: int, first: int) -> tuple[int, bool]:
    """Fill columns from `first` on for i and these slots. Returns their end, and whether they are packed."""
    whole = (stop - start + WIDTH - 1) & -WIDTH
    if work.limit < math.inf:
        x, y, end = work.x[i], work.y[i], first
        for j in range(start, stop, WIDTH):
            _, square, is_near = _separation(work, x - load(work.x, j), y - load(work.y, j), stop - j)
            end += list_lanes(work.partners, end, is_near & (square > 0.0), j)
        if 4 * (end - first) < 3 * whole:  # else packing costs more than it saves
            list_lanes(work.partners, end, first_lanes(0), start)  # the last vector reads beyond the end
            _fill(batch, work, i, start, first, end - first, _YES)
            return end, True
    _fill(batch, work, i, start, first, stop - start, _NO)
    return first + whole, False


@inlined
def _fill(batch: Batch, work: _Work, i: int, start: int, first: int, count: int, packed: bool) -> None:
    table, reads = batch.table, batch.reads
    for offset in range(0, count, WIDTH):
        column = first + offset
        place = work.partners, column, start + offset, packed
        zy = work.y[i] - _of_partners(work.y, place)
        zx, square, is_near = _separation(work, work.x[i] - _of_partners(work.x, place), zy, count - offset)
        distance = sqrt(where(is_near, square, 0.0))
        store(table, ZX * ROW + column, zx)
        store(table, ZY * ROW + column, zy)
        store(table, DISTANCE * ROW + column, distance)
        if reads >> INVERSE & 1:
            store(table, INVERSE * ROW + column, 1.0 / distance)
        for k in range(_QUANTITIES):
            if reads >> (OWN + k) & 1:
                store(table, (OWN + k) * ROW + column, broadcast(work.inputs[k][i]))
            if reads >> (OTHER + k) & 1:
                store(table, (OTHER + k) * ROW + column, _of_partners(work.inputs[k], place))


@inlined
def _of_partners(quantity: Pointer, place: tuple[Pointer, int, int, bool]) -> Vector:
    partners, column, j, packed = place
    return pick(quantity, partners, column) if packed else load(quantity, j)


@inlined
def _padded(batch: Batch, columns: int) -> int:
    """Round up to whole wide vectors. What the stack held may be subnormal, which is slow to compute with."""
    for row in range(TO_OWN):
        if batch.reads >> row & 1:
            for column in range(0, WIDE, WIDTH):
                store(batch.table, row * ROW + columns + column, broadcast(0.0))
    return (columns + WIDE - 1) & -WIDE


@inlined
def _add_whole(batch: Batch, work: _Work, start: int, first: int, end: int) -> None:
    table = batch.table
    for column in range(first, end, WIDTH):
        is_pair = load(table, DISTANCE * ROW + column) > 0.0
        for k in range(_QUANTITIES):
            if batch.writes >> (TO_OWN + k) & 1:
                add_at(work.lanes, k * WIDTH, where(is_pair, load(table, (TO_OWN + k) * ROW + column), 0.0))
            if batch.writes >> (TO_OTHER + k) & 1:
                terms = where(is_pair, load(table, (TO_OTHER + k) * ROW + column), 0.0)
                add_at(work.sums[k], start + column - first, terms)
        for k in range(len(batch.sloped)):
            if batch.sloped[k]:
                terms = where(is_pair, load(table, (TO_VALUES + k) * ROW + column), 0.0)
                add_at(work.by_values, k * WIDTH, terms)


@inlined
def _add_packed(batch: Batch, work: _Work, start: int, first: int, end: int) -> None:
    table = batch.table
    for column in range(first, end):
        j = work.partners[column]
        lane = (j - start) & (WIDTH - 1)
        for k in range(_QUANTITIES):
            if batch.writes >> (TO_OWN + k) & 1:
                work.lanes[k * WIDTH + lane] += table[(TO_OWN + k) * ROW + column]
            if batch.writes >> (TO_OTHER + k) & 1:
                work.sums[k][j] += table[(TO_OTHER + k) * ROW + column]
        for k in range(len(batch.sloped)):
            if batch.sloped[k]:
                work.by_values[k * WIDTH + lane] += table[(TO_VALUES + k) * ROW + column]


@inlined
def _end_span(batch: Batch, work: _Work, i: int) -> None:
    for k in range(_QUANTITIES):
        if batch.writes >> (TO_OWN + k) & 1:
            work.sums[k][i] += lane_sum(load(work.lanes, k * WIDTH))
            store(work.lanes, k * WIDTH, broadcast(0.0))
