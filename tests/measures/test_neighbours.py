import numpy as np
import pytest
import shapely

from pedlib import Trajectories
from pedlib.measures import nearest_neighbour_distances


@pytest.mark.parametrize(("periodic_x", "expected"), [(False, [2.9, 2.9, 3.9]), (True, [0.2, 2.9, 0.2])])
def test_distances_reach_across_periodic_ends_only(periodic_x, expected):
    options = {"walkable_area": shapely.box(-3, 0, 4, 2), "periodic_x": periodic_x}
    table = Trajectories.from_rows([1, 2, 3], [0, 0, 0], [(-2.9, 1), (0, 1), (3.9, 1)], fps=1, **options)
    assert nearest_neighbour_distances(table) == pytest.approx(expected)


def test_neighbours_are_of_the_same_frame_and_may_coincide():
    table = Trajectories.from_rows([1, 1, 1, 2, 2], [0, 1, 2, 1, 2], [(0, 0)] * 4 + [(3, 4)], fps=1)
    assert nearest_neighbour_distances(table) == pytest.approx([np.nan, 0, 5, 0, 5], nan_ok=True)
