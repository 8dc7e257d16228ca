"""Cell lists: with a cut-off, meet only those in neighbouring cells."""

import numpy as np

from pedlib.simulation.kernels.compiling import allocating, inlined
from pedlib.simulation.kernels.records import Agents, Scene
from pedlib.trajectories import Floats, Ints

SPANS_PER_AGENT = 4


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


@allocating
def sort_into_cells(agents: Agents, count: int, scene: Scene) -> int:
    """Reorder the agents by cell, list the spans that each must meet, and return how many there are."""
    column_of, columns = _bins(agents.x[:count], scene.period, scene.cutoff, count)
    row_of, rows = _bins(agents.y[:count], 0.0, scene.cutoff, 16 * count // columns)

    start = np.zeros(rows * columns + 1, np.int64)
    destination = np.empty(count, np.int64)
    for slot in range(count):
        cell = row_of[slot] * columns + column_of[slot]
        destination[slot] = start[cell + 1]
        start[cell + 1] += 1
    for cell in range(rows * columns):
        start[cell + 1] += start[cell]
    for slot in range(count):
        destination[slot] += start[row_of[slot] * columns + column_of[slot]]
    for quantity in (agents.x, agents.y, agents.vx, agents.vy):
        _permute(quantity, destination)
    _permute(agents.who, destination)

    # Cells of a row are contiguous. Each agent meets those before it in its own and the left cell, and
    # the three cells below; the other neighbours meet it in their turn.
    table, spans, seam = agents.spans, 0, scene.period > 0 and columns > 1
    for cell in range(rows * columns):
        column, below = cell % columns, cell - columns
        left, right = min(column, 1), min(columns - 1 - column, 1)
        for i in range(start[cell], start[cell + 1]):
            spans = add_span(table, spans, i, start[cell - left], i)
            if seam and not left:
                spans = add_span(table, spans, i, start[cell + columns - 1], start[cell + columns])
            if below >= 0:
                spans = add_span(table, spans, i, start[below - left], start[below + right + 1])
                if seam and not (left and right):
                    across = below + (columns - 1) * (right - left)
                    spans = add_span(table, spans, i, start[across], start[across + 1])
    return spans


@inlined
def add_span(table: Ints, spans: int, i: int, start: int, stop: int) -> int:
    table[spans, 0], table[spans, 1], table[spans, 2] = i, start, stop
    return spans + (stop > start)
