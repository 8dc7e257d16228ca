"""The few numbers by which a simulated crowd is held against a recorded one."""

import math

import numpy as np
from scipy.spatial import KDTree

from pedlib._support.records import Record
from pedlib.errors import InputError
from pedlib.measures.neighbours import nearest_neighbour_distances
from pedlib.measures.passing import passing_side
from pedlib.trajectories import Floats, OneOrSeveral, Trajectories, as_tables, with_frames_apart

TOO_CLOSE = 0.3  # metres between two centres, at which bodies overlap
_RADIUS = 1.0  # metres, of the circle in which density is counted
_FEWEST_SIGHTINGS = 50  # at a density, for its mean speed to be reported


class SpeedCurve(Record):
    """Mean speed against density.

    Attributes:
        density: In people a square metre: those within 1 m of someone, themselves included, over that
            circle's area. It needs no floor plan, but is too low beside a wall or a periodic end.
        speed: The mean speed at each of these densities, in m/s.
    """

    density: list[float]
    speed: list[float]


class CrowdStatistics(Record):
    """The result of :func:`crowd_statistics`, with None for what cannot be measured. It is also a dictionary.

    Attributes:
        too_close: The share of the time that people have someone within 0.3 m.
        nearest: The median distance to the nearest person, in metres.
        speed: The mean speed, in m/s.
        keep_right: The share of head-on pairs that keep right. See :func:`passing_side`.
        keep_right_low: The lower end of its 95 % interval.
        keep_right_high: The upper end.
        keep_right_chance: The share that would keep right if no one dodged.
        encounters: The number of those pairs.
        speed_by_density: A :class:`SpeedCurve`.
    """

    too_close: float
    nearest: float | None
    speed: float | None
    keep_right: float | None
    keep_right_low: float
    keep_right_high: float
    keep_right_chance: float | None = None
    encounters: int
    speed_by_density: SpeedCurve


def crowd_statistics(data: OneOrSeveral, like: OneOrSeveral | None = None) -> CrowdStatistics:
    """How near people come, how fast they walk, and on which side they pass.

    Args:
        data: A recording or a simulated run, or a list of them to pool.
        like: If `data` is a prediction, the recording that it matches. See :func:`passing_side`.

    Returns:
        The :class:`CrowdStatistics`.

    Example:
        >>> crowd = pedlib.measures.crowd_statistics(pedlib.load_recording("synthetic_counterflow.txt"))
        >>> round(crowd.speed, 1)
        1.2
    """
    import pandas as pd  # here, as `pedlib simulate` loads this file and needs no tables

    tables = as_tables(data)
    if not tables:
        raise InputError("data is an empty list. Give at least one recording or run.")
    columns = [
        {"nearest": nearest_neighbour_distances(table), "density": _density(table), "speed": table.speeds()}
        for table in tables
    ]
    rows = pd.concat(map(pd.DataFrame, columns), ignore_index=True)
    classes = rows.groupby("density", as_index=False).agg(speed=("speed", "mean"), samples=("speed", "count"))
    classes = classes[classes["samples"] >= _FEWEST_SIGHTINGS]
    side = passing_side(tables, like=like)
    return CrowdStatistics(
        too_close=float((rows["nearest"] < TOO_CLOSE).mean()),
        nearest=_known(rows["nearest"].dropna().median()),
        speed=_known(rows["speed"].mean()),
        keep_right=_known(side.keep_right),
        keep_right_low=side.low,
        keep_right_high=side.high,
        keep_right_chance=_known(side.chance),
        encounters=side.encounters,
        speed_by_density=SpeedCurve(density=classes["density"].tolist(), speed=classes["speed"].tolist()),
    )


def _density(table: Trajectories) -> Floats:
    points = with_frames_apart(table.position, table.frame)
    nearby = KDTree(points, balanced_tree=False).query_ball_point(points, _RADIUS, return_length=True)
    return nearby / (math.pi * _RADIUS**2)


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
