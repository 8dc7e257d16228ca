"""The plain records that kernels take."""

from typing import NamedTuple

import numpy as np

from pedlib.trajectories import Floats, Ints


class Law(NamedTuple):
    """The seven parameters, in the order of every gradient, and the N of 1/N."""

    lam: float
    A: float
    R: float
    a: float
    r: float
    d: float
    tau: float
    size: float


class Scene(NamedTuple):
    """Who takes part, and how finely their pairs and time are resolved."""

    first: Ints  # person i takes the steps k with first[i] <= k < last[i]
    last: Ints
    obstacles: Floats  # a row of x, y, vx, vy for each
    dt: float
    cutoff: float  # infinite for all pairs
    period: float  # distances along x are to the nearest image of this period; 0 for plain distances
    social: bool = True  # false for the baseline in which people feel obstacles but not each other


class Boundary(NamedTuple):
    """Reflective walls and periodic ends."""

    walls: Floats  # a row of x, y, unit tangent x, y and length for each; the inside is on the left
    blocks: np.ndarray  # (people, walls): whether that wall reflects that person
    wraps: np.ndarray  # (people, 2): whether that person is periodic along that axis
    low: Floats  # the corner and the size of the periodic box
    size: Floats


class Sightings(NamedTuple):
    """Observed positions, sorted by step, with their weights in the cost."""

    step: Ints
    person: Ints
    position: Floats
    weight: Floats


class Agents(NamedTuple):
    """Work space: the obstacles and people present in one step, an array for each quantity."""

    who: Ints  # the person in each slot; obstacle k is -1 - k
    spans: Ints  # rows (i, start, stop): slot i meets the slots from start to stop; each pair occurs once
    x: Floats
    y: Floats
    vx: Floats
    vy: Floats
    moving: Floats  # 1 or 0
    heading: Floats
    cos: Floats  # of lam * heading, and 0 for someone who stands
    sin: Floats
    sum_x: Floats  # sums over pairs: the force going forward, derivatives by position going backward
    sum_y: Floats
    sum_heading: Floats
    weight_x: Floats  # going backward, the derivative of the cost by the summed force
    weight_y: Floats
