"""What a column of heights tells: that the floor's axes are x and z, or that there are storeys or stairs.

The model is flat, so the heights themselves are not kept.
"""

from typing import NamedTuple

import numpy as np

from pedlib.recordings.columns import PER_METRE
from pedlib.trajectories import Concern, Floats, Ints, Trajectories

_STOREY = 2.2  # metres: more than any two people differ by, head or foot
_STEEPEST = 0.9  # the rise of a stair for each metre of floor
_NEAR = 2.0  # metres: people this far apart on the plan still push each other
_SAMPLE = 10_000  # rows
_COMPARED = 1500  # rows, each with all the others
FLAT = "The model is flat, so people would push each other through the floor."
_LOWEST_HEAD, _HIGHEST_HEAD = 0.5, 2.3  # metres above the floor, from a toddler's to the tallest


class Heights(NamedTuple):
    """An even sample of the rows that have a height. All lengths are in metres."""

    person: Ints
    place: Floats
    z: Floats
    per_metre: float  # of the unit in which the file gives z


def sample_heights(table: Trajectories, z: Floats, own_unit: str | None, unit: str | None) -> Heights | None:
    """None if the column holds next to nothing. It is in the `unit` of x and y, unless it has its own."""
    known = np.flatnonzero(np.abs(z) < 1e9)
    known = known[:: 1 + len(known) // _SAMPLE]
    per_metre = PER_METRE.get(own_unit or "") or PER_METRE.get(unit or "", 1)
    if own_unit not in PER_METRE and per_metre == 1 and _are_heads(z[known] / 100):
        per_metre = 100  # people often note body heights in centimetres
    if len(known) < 2:
        return None
    return Heights(table.person[known], table.position[known], z[known] / per_metre, per_metre)


def _are_heads(values: Floats) -> bool:
    return bool(np.all((values > _LOWEST_HEAD) & (values < _HIGHEST_HEAD)))


def y_is_the_height(heights: Heights) -> bool:
    """Whether z is an axis of the floor, as in game engines and motion capture."""
    x, y = heights.place.T
    z = heights.z
    y_is_level = np.ptp(y) < 0.3 or (_are_heads(y) and not _climbs(heights, y, 0.2).any())
    z_is_wide = np.ptp(z) > max(0.3, 1.5 * np.ptp(y))
    are_body_heights = z.min() > 0.45 * z.max() and _are_heads(z)
    are_storeys = np.ptp(y) > 0.3 and np.diff(np.sort(z)).max() > _STOREY
    # On a stair people climb, and everyone at the same x is at the same height.
    follows_x = np.mean(np.abs(np.diff(z[np.argsort(x, kind="stable")]))) < 0.1 * np.ptp(z)
    is_stair = follows_x and np.ptp(z) < _STEEPEST * np.ptp(x) and _climbs(heights, z, np.ptp(z) / 4).any()
    return bool(y_is_level and z_is_wide and not (are_body_heights or are_storeys or is_stair))


def judge_heights(heights: Heights, name: str) -> tuple[Concern, ...]:
    """Warn of storeys, which make a fit meaningless, and of slopes. `name` is that of the column."""
    z = heights.z
    name = name if name.isalnum() else "z"
    gap = _storey_height(heights.place, z) if np.ptp(z) > _STOREY else 0
    is_unnamed = name.isdecimal()  # such a column may hold anything, such as a direction
    if gap and not (is_unnamed and gap > 12):
        text = f"People walk on two or more levels, about {gap:.1f} m apart in column {name}. {FLAT}"
        low, high = _busiest_level(z)
        on_level = (z >= low) & (z <= high)
        if not _storey_height(heights.place[on_level], z[on_level]):
            span = f"{low * heights.per_metre:g}..{high * heights.per_metre:g}"
            text += f" Pick one level, as with --select {name}={span}."
        return (Concern(code="levels_by_height", text=text, prevents=None if is_unnamed else "fit"),)
    slopes = _climbs(heights, z, 0.5)
    many_climb = np.mean(slopes > 0) >= 0.2
    if is_unnamed or not many_climb:
        return ()
    slope = np.median(slopes[slopes > 0])
    if slope < _STEEPEST:
        text = (
            f"People go up or down a slope of about {np.degrees(np.arctan(slope)):.0f}°, as on a stair. The "
            "model is flat: distances and speeds are those on the plan, and a fit holds for this slope alone."
        )
        return (Concern(code="slope", text=text),)
    return ()


def _storey_height(place: Floats, z: Floats) -> float:
    """How far people are above others who are near them on the plan. 0 if hardly anyone is."""
    sample = np.linspace(0, len(z) - 1, min(len(z), _COMPARED)).astype(int)
    x, y = place[sample].T
    height = z[sample]
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    above = np.abs(height[:, None] - height)
    stacked = (apart < _NEAR) & (above > np.maximum(_STOREY, 0.5 + _STEEPEST * apart))
    return float(np.quantile(above[stacked], 0.1)) if stacked.any(axis=1).mean() > 0.05 else 0.0


def _busiest_level(z: Floats) -> tuple[float, float]:
    """The span of one metre in height that holds the most rows."""
    ordered = np.sort(z)
    within = np.searchsorted(ordered, ordered + 0.6, "right") - np.arange(len(z))
    low = round(float(ordered[within.argmax()]) - 0.2, 1)
    return low, low + 1


def _climbs(heights: Heights, z: Floats, least: float) -> Floats:
    """For each person, the rise for each metre between the ends of their track; 0 if it is below `least`."""
    first = np.flatnonzero(np.append(True, np.diff(heights.person) != 0))
    last = np.append(first[1:], len(heights.person)) - 1
    rise = np.abs(z[last] - z[first])
    run = np.hypot(*(heights.place[last] - heights.place[first]).T)
    return np.where((rise > least) & (run > 0), rise / np.maximum(run, 1e-9), 0)
