"""How far people keep from each other."""

import numpy as np
from scipy.spatial import KDTree

from pedlib.trajectories import Floats, HasTrajectories, Trajectories, as_trajectories, rows_by_frame


def nearest_neighbour_distances(data: Trajectories | HasTrajectories) -> Floats:
    """For each row of the trajectories, the distance in metres to the nearest other person in that frame.

    Distances reach across periodic ends. Someone who is alone in a frame gets NaN.
    """
    table = as_trajectories(data)
    shifts = np.zeros((1, 2))
    if table.periodic_x and table.walkable_area is not None:
        left, _, right, _ = table.walkable_area.bounds
        shifts = np.array([[0, 0], [left - right, 0], [right - left, 0]])
    distances = np.full(len(table), np.nan)
    for rows in rows_by_frame(table.frame):
        if len(rows) > 1:
            here = table.position[rows]
            found, who = KDTree(here).query(here + shifts[:, None], k=2)
            is_self = who == np.arange(len(rows))[:, None]
            distances[rows] = np.where(is_self, np.inf, found).min(axis=(0, 2))
    return distances
