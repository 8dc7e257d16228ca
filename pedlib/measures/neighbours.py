"""How far people keep from each other."""

import numpy as np
from scipy.spatial import KDTree

from pedlib.trajectories import (
    FRAMES_APART,
    Floats,
    HasTrajectories,
    Trajectories,
    as_trajectories,
    with_frames_apart,
)


def nearest_neighbour_distances(data: Trajectories | HasTrajectories) -> Floats:
    """How far each person is from the nearest other person, frame by frame.

    Args:
        data: A simulated run or a recording.

    Returns:
        For each row of the trajectories, the distance in metres. It reaches across periodic ends.
        Someone who is alone in a frame gets NaN.
    """
    table = as_trajectories(data)
    shifts = np.zeros((1, 3))
    if table.periodic_x and table.walkable_area is not None:
        left, _, right, _ = table.walkable_area.bounds
        shifts = np.array([[0, 0, 0], [left - right, 0, 0], [right - left, 0, 0]])
    points = with_frames_apart(table.position, table.frame)
    # Beyond the bound, the nearest point would be in another frame.
    found, who = KDTree(points, balanced_tree=False).query(
        points + shifts[:, None], k=2, distance_upper_bound=FRAMES_APART
    )
    is_self = who == np.arange(len(table))[:, None]
    distances = np.where(is_self, np.inf, found).min(axis=(0, 2))
    return np.where(np.isfinite(distances), distances, np.nan)
