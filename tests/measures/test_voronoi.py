import numpy as np
import pytest
import shapely

from pedlib import InputError
from pedlib.measures import voronoi_cells

ROOM = shapely.box(0, 0, 4, 2)


def with_obstacle(*bounds):
    return shapely.Polygon(ROOM.exterior, [shapely.box(*bounds).exterior])


@pytest.mark.parametrize(
    ("positions", "areas"),
    [
        ([], []),
        ([(1, 1)], [8]),
        ([(1, 1), (3, 1)], [4, 4]),
        ([(3, 1), (0.5, 1), (1.5, 1)], [3.5, 2, 2.5]),
        ([(1, 1), (1, 1)], [4, 4]),
        ([(1, 1), (3, 1), (1, 1 + 1e-12)], [2, 4, 2]),
        ([(0, 0), (4, 2)], [4, 4]),
    ],
)
def test_few_collinear_and_coincident_people(positions, areas):
    cells = voronoi_cells(positions, ROOM)
    assert cells.areas == pytest.approx(areas)
    assert cells.densities == pytest.approx(1 / np.array(areas))
    assert cells.outside == 0


def test_cells_continue_across_a_periodic_seam():
    cells = voronoi_cells([(0.1, 1), (1, 1), (3.5, 1)], ROOM, periodic_x=True)
    assert cells.areas == pytest.approx([1.5, 3.4, 3.1])
    assert cells.polygons[0].contains(shapely.Point(3.9, 1))
    assert shapely.union_all(cells.polygons).symmetric_difference(ROOM).area < 1e-8


def test_the_two_ends_are_one_place():
    assert voronoi_cells([(0, 1), (4, 1)], ROOM, periodic_x=True).areas == pytest.approx([4, 4])


@pytest.mark.parametrize("periodic_x", [False, True])
@pytest.mark.parametrize("on_a_grid", [False, True])
def test_any_crowd_shares_the_whole_floor(periodic_x, on_a_grid):
    rng = np.random.default_rng(1)
    room = shapely.box(-3.1, 0.1, 4.3, 2.7)
    for people in rng.integers(1, 60, 60):
        positions = rng.uniform((-3.1, 0.1), (4.3, 2.7), (people, 2))
        # A grid brings coincident people, people on the walls, and four people on one circle.
        cells = voronoi_cells(positions.round(1) if on_a_grid else positions, room, periodic_x)
        assert (cells.areas > 0).all()
        assert cells.areas.sum() == pytest.approx(room.area)


@pytest.mark.parametrize("stray", [(1, -0.02), (2, 1)])
def test_someone_in_a_wall_or_obstacle_is_counted_and_gets_no_cell(stray):
    cells = voronoi_cells([(1, 1), stray, (3, 1)], with_obstacle(1.5, 0.5, 2.5, 1.5))
    assert cells.outside == 1
    assert cells.polygons[1] is None
    assert cells.areas == pytest.approx([3.5, np.nan, 3.5], nan_ok=True)


@pytest.mark.parametrize("periodic_x", [False, True])
def test_an_obstacle_may_touch_the_outline(periodic_x):
    cells = voronoi_cells([(0.5, 1), (3, 1)], with_obstacle(1, 0, 2, 0.5), periodic_x)
    assert cells.areas.sum() == pytest.approx(7.5)


def test_floor_behind_a_wall_is_not_part_of_a_cell():
    assert voronoi_cells([(0.5, 1)], with_obstacle(1, 0, 2, 2)).areas == pytest.approx([2])


@pytest.mark.parametrize(
    "area", [(0, 0, 4, 2), shapely.Polygon(), shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])]
)
def test_what_is_no_floor_is_refused(area):
    with pytest.raises(InputError, match="area"):
        voronoi_cells([(1, 1)], area)


def test_map_coordinates_lose_no_accuracy():
    far = np.array([360_000, 5_640_000])
    cells = voronoi_cells(
        far + np.array([(1, 1), (1.5, 1), (3, 1)]), shapely.box(*far, *(far + ROOM.bounds[2:]))
    )
    assert cells.areas == pytest.approx([2.5, 2, 3.5])


@pytest.mark.parametrize("periodic", [False, True])
def test_cutoff_keeps_the_empty_floor_out_of_a_cell(periodic):
    cells = voronoi_cells([[0, 0], [1, 0], [20, 0]], shapely.box(-50, -50, 50, 50), periodic, cutoff=1)
    beyond_the_middle = np.pi / 3 - np.sqrt(3) / 4  # of a unit circle, past a line 0.5 m from its centre
    np.testing.assert_allclose(cells.areas, np.pi - beyond_the_middle * np.array([1, 1, 0]), rtol=1e-3)
