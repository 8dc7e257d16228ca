"""With a cut-off, find the near pairs without looking at all. Only runs that have one compile this."""

import threading
from functools import cache
from typing import Any

import numpy as np
from numba import types

from pedlib.kernels.compiler import allocating, by_address
from pedlib.kernels.pair_lists import add_span
from pedlib.kernels.records import Agents, Setup
from pedlib.kernels.written_laws import AGENTS, SETUP
from pedlib.trajectories import Floats, Ints

_ONE_AT_A_TIME = threading.Lock()


def search_address() -> int:
    """Where the compiled `pair_by_cells` is."""
    with _ONE_AT_A_TIME:
        return _compiled_search().address


@cache  # which also keeps the machine code alive
def _compiled_search() -> Any:
    return by_address(types.int64(AGENTS, types.int64, SETUP), pair_by_cells)


def pair_by_cells(agents: Agents, count: int, setup: Setup) -> int:
    """Sort the agents into cells no smaller than the cut-off, and pair neighbouring cells."""
    column_of, columns = _bins(agents.x[:count], setup.period, setup.cutoff, count)
    row_of, rows = _bins(agents.y[:count], 0.0, setup.cutoff, 16 * count // columns)

    # A counting sort, after which a cell's agents are in the slots from start[cell] to start[cell + 1].
    start = np.zeros(rows * columns + 1, np.int64)
    destination = np.empty(count, np.int64)
    for slot in range(count):
        cell = row_of[slot] * columns + column_of[slot]
        destination[slot] = start[cell + 1]
        start[cell + 1] += 1
    total = 0
    for cell in range(len(start)):
        total += start[cell]
        start[cell] = total
    for slot in range(count):
        destination[slot] += start[row_of[slot] * columns + column_of[slot]]
    for quantity in (agents.x, agents.y, agents.vx, agents.vy):
        _permute(quantity, destination)
    for labels in (agents.who, row_of, column_of):
        _permute(labels, destination)

    # Cells of a row are contiguous. Each agent meets those before it in its own and the left cell, and
    # the three cells below; the other neighbours meet it in their turn.
    table = agents.spans
    spans = 0
    has_seam = setup.period > 0 and columns > 1
    for slot in range(count):  # and not each cell, since on a large floor most are empty
        column = column_of[slot]
        cell = row_of[slot] * columns + column
        below = cell - columns
        left, right = min(column, 1), min(columns - 1 - column, 1)  # 1 if there is a cell on that side
        spans = add_span(table, spans, slot, start[cell - left], slot)
        if has_seam and not left:
            spans = add_span(table, spans, slot, start[cell + columns - 1], start[cell + columns])
        if below >= 0:
            spans = add_span(table, spans, slot, start[below - left], start[below + right + 1])
            if has_seam and not (left and right):
                across = below + (columns - 1) * (right - left)
                spans = add_span(table, spans, slot, start[across], start[across + 1])
    return spans


@allocating
def _bins(values: Floats, period: float, cutoff: float, most: int) -> tuple[Ints, int]:
    """Cut an axis into at most `most` bins, none narrower than the cut-off."""
    offsets = values % period if period > 0 else values - values.min()
    extent = period if period > 0 else max(offsets.max(), cutoff)
    count = int(max(1.0, min(extent / cutoff, most)))
    if period > 0 and count < 3:
        count = 1  # or one bin would be another's neighbour on both sides
    bins = np.empty(len(values), np.int64)
    for slot in range(len(values)):
        bins[slot] = max(0, min(int(offsets[slot] / extent * count), count - 1))
    return bins, count


@allocating
def _permute(values: np.ndarray, destination: Ints) -> None:
    before = values[: len(destination)].copy()
    for slot in range(len(destination)):
        values[destination[slot]] = before[slot]
