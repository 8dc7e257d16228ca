"""What a column of heights tells: that the floor's axes are x and z, or that there are storeys or stairs.

The model is flat, so the heights themselves are not kept.
"""

import numpy as np

from pedlib.recordings.columns import PER_METRE
from pedlib.recordings.rows import Rows
from pedlib.trajectories import Concern, Floats, Trajectories

_STOREY = 2.2  # metres: more than any two people differ by, head or foot
_STEEPEST = 0.9  # the rise of a stair for each metre of floor
_NEAR = 2.0  # metres: people this far apart on the plan still push each other
_SAMPLE = 1500  # rows


def y_is_the_height(table: Trajectories, z: Floats, rows: Rows, unit: str | None) -> bool:
    """Whether z is an axis of the floor, as in game engines and motion capture."""
    known = np.isfinite(z)
    if not known.any():
        return False
    (x, y), z = table.position[known].T, z[known] / PER_METRE.get(rows.height_unit or str(unit), 1)
    if np.ptp(z) <= 4 * np.ptp(y) or (unit and (np.ptp(z) < 0.3 or np.ptp(y) > 1)):
        return False
    if unit and np.ptp(y) > 0.3 and np.diff(np.sort(z)).max() > _STOREY:  # narrow paths on two storeys
        return False
    are_body_heights = (
        z.min() > 0.45 * z.max() > 0 and np.ptp(z) < 0.2 * np.ptp(x) and not (unit and z.max() > 3)
    )
    # On a stair, everyone at the same x is at the same height.
    along = z[np.argsort(x, kind="stable")]
    is_stair = np.ptp(z) < _STEEPEST * np.ptp(x) and np.mean(np.abs(np.diff(along))) < 0.1 * np.ptp(z)
    return not (are_body_heights or (is_stair and _climbs(table, known, z, 0.25 * np.ptp(z)).any()))


def judge_heights(table: Trajectories, z: Floats, per_metre: float, rows: Rows) -> tuple[Concern, ...]:
    """Warn of storeys, which make a fit meaningless, and of slopes. `z` is in the unit of its file."""
    known = np.isfinite(z) & (np.abs(z) < 1e9)
    if not known.any():
        return ()
    place, z = table.position[known], z[known] / per_metre
    if np.ptp(z) > _STOREY and (gap := _storey_height(place, z)):
        # A fifth column without a name may hold anything, such as a direction.
        is_certain, name = rows.order != "assumed", rows.labels.get("z", "z")
        text = (
            f"People walk on two or more levels, about {gap:.1f} m apart in {name}. The model is flat, so "
            "they would push each other through the floor."
        )
        low, high = _busiest_level(z)
        if not _storey_height(*(values[(z >= low) & (z <= high)] for values in (place, z))):
            text += f" Pick one level, as with --select {name}={low * per_metre:g}..{high * per_metre:g}."
        return (Concern(text, "fit" if is_certain else None),)
    slopes = _climbs(table, known, z, 0.5)
    if np.mean(slopes > 0) >= 0.2 and (slope := np.median(slopes[slopes > 0])) < _STEEPEST:
        return (
            Concern(
                f"People go up or down a slope of about {np.degrees(np.arctan(slope)):.0f}°, as on a stair. "
                "The model is flat: distances and speeds are those on the plan, and a fit holds for this "
                "slope alone."
            ),
        )
    return ()


def _storey_height(place: Floats, z: Floats) -> float:
    """How far people are above others who are near them on the plan. 0 if hardly anyone is."""
    sample = np.linspace(0, len(z) - 1, min(len(z), _SAMPLE)).astype(int)
    (x, y), height = place[sample].T, z[sample]
    apart, above = np.hypot(x[:, None] - x, y[:, None] - y), np.abs(height[:, None] - height)
    stacked = (apart < _NEAR) & (above > np.maximum(_STOREY, 0.5 + _STEEPEST * apart))
    # Heights of hundreds of metres are angles or centimetres, and no building.
    is_building = stacked.any(axis=1).mean() > 0.05 and np.quantile(above[stacked], 0.1) < 12
    return float(np.quantile(above[stacked], 0.1)) if is_building else 0.0


def _busiest_level(z: Floats) -> tuple[float, float]:
    """The span of one metre in height that holds the most rows."""
    ordered = np.sort(z)
    within = np.searchsorted(ordered, ordered + 0.6, "right") - np.arange(len(z))
    low = round(float(ordered[within.argmax()]) - 0.2, 1)
    return low, low + 1


def _climbs(table: Trajectories, known: np.ndarray, z: Floats, least: float) -> Floats:
    """For each person, the rise for each metre between the ends of their track; 0 if it is below `least`."""
    person, place = table.person[known], table.position[known]
    first = np.flatnonzero(np.append(True, np.diff(person) != 0))
    last = np.append(first[1:], len(person)) - 1
    rise, run = np.abs(z[last] - z[first]), np.hypot(*(place[last] - place[first]).T)
    return np.where((rise > least) & (run > 0), rise / np.maximum(run, 1e-9), 0)
