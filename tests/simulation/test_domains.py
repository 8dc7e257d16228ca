from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import pedlib

FREE = pedlib.Parameters(A=0, R=0, tau=0)


def test_pair_across_the_seam_feels_its_true_distance():
    velocities, parameters = [[-0.5, 0.1], [0.5, 0]], pedlib.Parameters()
    seam = pedlib.Crowd([[-2.9, 1], [3.9, 1]], velocities, velocities)
    plain = pedlib.Crowd([[4.1, 1], [3.9, 1]], velocities, velocities)
    expected = pedlib.simulate(plain, parameters, 0.1).velocities
    assert_allclose(
        pedlib.simulate(seam, parameters, 0.1, domain=pedlib.Corridor((-3, 4))).velocities, expected
    )
    far = pedlib.simulate(seam, parameters, 0.1, domain=pedlib.Corridor((-3, 4), nearest_image=False))
    assert_allclose(far.velocities[-1], velocities, atol=0.01)


def test_wrapping_gives_a_new_id_and_no_jump():
    velocities = [[1, 0], [0, 0], [-1, 0]]
    crowd = pedlib.Crowd([[3.5, 1], [0, 2], [-2.5, 3]], velocities, velocities)
    table = pedlib.simulate(crowd, FREE, 9, domain=pedlib.Corridor((-3, 4)), store_every=8).trajectories()
    assert table.ids.tolist() == list(range(7))
    steps = np.linalg.norm(np.diff(table.position, axis=0), axis=1)[np.diff(table.person) == 0]
    assert steps.max() * table.fps == pytest.approx(1)


def test_wall_mirrors_the_path():
    crowd = pedlib.Crowd([[0, 0.505]], [[1, -1]], [[1, -1]])
    run = pedlib.simulate(crowd, FREE, 1, 0.01, pedlib.Corridor())
    assert_allclose([run.positions[-1, 0], run.velocities[-1, 0]], [[1, 0.495], [1, 1]], atol=1e-8)


def test_crossing_wraps_each_along_their_own_axis():
    crowd = pedlib.Crowd([[4.5, 4.5]] * 2, [[1, 1]] * 2, [[1, 0], [0, 1]])
    run = pedlib.simulate(crowd, FREE, 1, 0.01, pedlib.Crossing())
    assert_allclose(run.positions[-1], [[-4.5, 4.5], [4.5, -4.5]], atol=1e-8)


@pytest.mark.parametrize("domain", [pedlib.Corridor((0, 6), (0, 2)), pedlib.Crossing((0, 4), (0, 4))])
def test_dense_crowd_stays_inside(domain):
    run = pedlib.simulate(pedlib.random_crowd(domain), pedlib.Parameters(), 10, domain=domain)
    assert shapely.intersects_xy(domain.area, run.positions.reshape(-1, 2)).all()


@pytest.mark.parametrize("dt", [0.00625, 0.025])
def test_no_one_is_pressed_through_a_thin_wall(dt):
    floor = shapely.box(-5, -3, 5, 3) - shapely.box(0, 0.25, 0.1, 3) - shapely.box(0, -3, 0.1, -0.25)
    places = np.random.default_rng(0).uniform((-4, -2.5), (-0.2, 2.5), (40, 2))
    desired = 3 * ((0.05, 0) - places) / np.linalg.norm(places, axis=1, keepdims=True) + (1, 0)
    run = pedlib.simulate(
        pedlib.Crowd(places, desired, desired), pedlib.Parameters(), 10, dt, pedlib.Room(floor)
    )
    assert shapely.covers(floor, shapely.linestrings(run.positions.transpose(1, 0, 2))).all()
    assert (run.positions[-1, :, 0] > 0.1).any()


@pytest.mark.parametrize("seed", range(4))
def test_holes_and_sharp_corners_hold(seed):
    floor = shapely.Polygon([(0, 0), (9, 0.3), (1, 2), (3, 5), (-2, 4)], [[(0, 2), (0.5, 3), (-0.5, 3)]])
    random = np.random.default_rng(seed)
    places = random.uniform((-2, 0), (9, 5), (150, 2))
    places = np.vstack([places[shapely.contains_xy(floor, places)], [(0, 0)]])
    desired = random.normal(0, 3, places.shape)
    run = pedlib.simulate(
        pedlib.Crowd(places, desired, desired), pedlib.Parameters(), 8, 0.02, pedlib.Room(floor)
    )
    assert shapely.covers(floor.buffer(1e-8), shapely.linestrings(run.positions.transpose(1, 0, 2))).all()


def test_hole_may_touch_the_outline():
    polygon = shapely.Polygon(shapely.box(0, 0, 4, 2).exterior, [shapely.box(1, 0, 2, 0.5).exterior])
    assert pedlib.Room(polygon).area.area == 7.5


@pytest.mark.parametrize("way", [1, -1])
def test_a_coarsely_stored_run_changes_the_id_at_each_wrap_and_nowhere_else(way):
    crowd = pedlib.Crowd([[-9 * way, 3]], [[1.3 * way, 0]], [[1.3 * way, 0]])
    run = pedlib.simulate(crowd, pedlib.Parameters(), 60, domain=pedlib.Corridor(), store_every=1600)
    table = run.trajectories()
    assert (way * table.position[:, 0]).round(6).tolist() in ([-9, 4, -3, x, 3, -4, 9] for x in (10, -10))
    laps = np.rint((-9 + 1.3 * table.time - way * table.position[:, 0]) / 20)
    assert table.ids[table.person].tolist() == laps.tolist()


def test_a_run_that_is_thinned_by_hand_is_read_by_its_jumps_or_refused():
    corridor = pedlib.Corridor()
    crowd = pedlib.random_crowd(corridor, 10, speed=1.3)
    run = pedlib.simulate(crowd, pedlib.Parameters(), 40, domain=corridor, store_every=160)

    def thinned(k):
        return replace(run, positions=run.positions[::k], velocities=run.velocities[::k], interval=k)

    stored = pedlib.simulate(crowd, pedlib.Parameters(), 40, domain=corridor, store_every=320)
    assert np.array_equal(thinned(2).trajectories().person, stored.trajectories().person)
    with pytest.raises(pedlib.InputError, match="store_every"):
        thinned(10).trajectories()


def test_a_run_that_is_reversed_or_cut_by_hand_still_has_no_jump_in_a_track():
    corridor = pedlib.Corridor()
    run = pedlib.simulate(
        pedlib.random_crowd(corridor, 10), pedlib.Parameters(), 20, domain=corridor, store_every=16
    )
    for chosen in (np.s_[::-1], np.s_[:, ::-1], np.s_[:, :3]):
        changed = replace(run, positions=run.positions[chosen], velocities=run.velocities[chosen])
        assert not changed.trajectories().jumps().any()
