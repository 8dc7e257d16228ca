"""Gather those who are present in a step, and list the pairs among them."""

import math

import numpy as np

from pedlib.kernels.compiling import allocating, inlined
from pedlib.kernels.records import SPAN, Agents, Law, Setup
from pedlib.kernels.simd import WIDTH, broadcast, store
from pedlib.trajectories import Floats, Ints

_SPANS_PER_AGENT = 4  # its own row of cells and the row below, each perhaps also across the periodic seam
_CACHE_LINE = 64  # bytes


@allocating
def _aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line, so that no SIMD vector straddles two."""
    padded = np.zeros(count + WIDTH)
    skip = -np.int64(padded.ctypes.data) % _CACHE_LINE // padded.itemsize
    return padded[skip : skip + count]


@allocating
def work_space(setup: Setup, law: Law) -> Agents:
    # The last SIMD vector of a span may reach past the last agent.
    slots = ((len(setup.enter) + len(setup.obstacles)) // WIDTH + 2) * WIDTH
    return Agents(
        who=np.zeros(slots, np.int64),
        spans=np.empty(_SPANS_PER_AGENT * slots, SPAN),
        x=_aligned_zeros(slots),
        y=_aligned_zeros(slots),
        vx=_aligned_zeros(slots),
        vy=_aligned_zeros(slots),
        sum_x=_aligned_zeros(slots),
        sum_y=_aligned_zeros(slots),
        by_vx=_aligned_zeros(slots),
        by_vy=_aligned_zeros(slots),
        weight_x=_aligned_zeros(slots),
        weight_y=_aligned_zeros(slots),
        moving=_aligned_zeros(slots),
        heading=_aligned_zeros(slots),
        cos=_aligned_zeros(slots),
        sin=_aligned_zeros(slots),
        by_heading=_aligned_zeros(slots),
        ex=_aligned_zeros(slots),
        ey=_aligned_zeros(slots),
        by_ex=_aligned_zeros(slots),
        by_ey=_aligned_zeros(slots),
        by_values=_aligned_zeros(len(law.values) * WIDTH),
    )


@inlined
def gather(
    agents: Agents, setup: Setup, law: Law, step: int, x: Floats, v: Floats, w: Floats, dt: float
) -> tuple[int, int]:
    """Fill the work space for one step, and return the numbers of agents and of spans.

    People are put where the forces act on them: after half a drift, and after relaxing for `dt`. With
    ``dt = 0`` that leaves x and v as they are.
    """
    count = fixed = len(setup.obstacles)
    for slot in range(fixed):
        obstacle = setup.obstacles[slot]
        agents.who[slot] = -1
        agents.x[slot], agents.y[slot] = obstacle.x, obstacle.y
        agents.vx[slot], agents.vy[slot] = obstacle.vx, obstacle.vy
    pull = dt * law.values[law.tau_place]
    damping = 1 / (1 + pull)
    for i in range(len(x)):
        if setup.enter[i] <= step < setup.leave[i]:
            agents.who[count] = i
            agents.x[count] = x[i, 0] + dt / 2 * v[i, 0]
            agents.y[count] = x[i, 1] + dt / 2 * v[i, 1]
            agents.vx[count] = (v[i, 0] + pull * w[i, 0]) * damping
            agents.vy[count] = (v[i, 1] + pull * w[i, 1]) * damping
            count += 1

    spans = 0
    if setup.cutoff < math.inf and count > fixed and setup.interacting:
        spans = _pair_by_cells(agents, count, setup)
    else:
        for slot in range(fixed, count):
            spans = _add_span(agents.spans, spans, slot, 0, slot if setup.interacting else fixed)

    for j in range(0, count, WIDTH):
        store(agents.sum_x, j, broadcast(0.0))
        store(agents.sum_y, j, broadcast(0.0))
    return count, spans


@inlined
def _add_span(table: np.ndarray, spans: int, slot: int, start: int, stop: int) -> int:
    """Append a span to the first `spans` of the table unless it is empty, and return the new number."""
    span = table[spans]
    span.slot, span.start, span.stop = slot, start, stop
    return spans + (stop > start)


@allocating
def _pair_by_cells(agents: Agents, count: int, setup: Setup) -> int:
    """Cell lists: sort the agents into cells no smaller than the cut-off, and pair neighbouring cells."""
    column_of, columns = _bins(agents.x[:count], setup.period, setup.cutoff, count)
    row_of, rows = _bins(agents.y[:count], 0.0, setup.cutoff, 16 * count // columns)

    # A counting sort, after which a cell's agents are in the slots from start[cell] to start[cell + 1].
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
    table, spans, has_seam = agents.spans, 0, setup.period > 0 and columns > 1
    for cell in range(rows * columns):
        column, below = cell % columns, cell - columns
        left, right = min(column, 1), min(columns - 1 - column, 1)  # 1 if there is a cell on that side
        for slot in range(start[cell], start[cell + 1]):
            spans = _add_span(table, spans, slot, start[cell - left], slot)
            if has_seam and not left:
                spans = _add_span(table, spans, slot, start[cell + columns - 1], start[cell + columns])
            if below >= 0:
                spans = _add_span(table, spans, slot, start[below - left], start[below + right + 1])
                if has_seam and not (left and right):
                    across = below + (columns - 1) * (right - left)
                    spans = _add_span(table, spans, slot, start[across], start[across + 1])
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
