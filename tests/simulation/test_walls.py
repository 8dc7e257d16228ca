"""The walls of a room with exits push, and are never crossed."""

import numpy as np
import pytest
import shapely

import pedlib

HALL = shapely.box(0, 0, 10, 4)
EXIT = shapely.box(9.5, 1, 10, 3)
IDLE = pedlib.Parameters(A=0, R=0, tau=0)


def push(floor, place, strength=1.0):
    """The acceleration of someone who stands there and wants nothing."""
    crowd = pedlib.Crowd([place], [(0, 0)], [(0, 0)])
    run = pedlib.simulate(crowd, IDLE, 0.01, 0.01, pedlib.Room(floor, [EXIT]), wall_strength=strength)
    return run.velocities[1, 0] / 0.01


def test_the_push_is_that_of_the_manual():
    assert push(HALL, (5, 0.3), 2) == pytest.approx([0, 2 * np.exp(-1)], abs=1e-3)
    from_the_joint = np.exp(2 - 2 * np.sqrt(2)) / np.sqrt(2)
    assert push(HALL, (0.2, 0.2)) == pytest.approx([1 - from_the_joint] * 2, abs=1e-3)
    assert push(HALL, (9.4, 2)) == pytest.approx([0, 0], abs=1e-3)  # the wall behind the exit is open


def test_a_wall_pushes_the_same_however_it_is_drawn():
    assert push(HALL.segmentize(0.07), (5, 0.3)) == pytest.approx(push(HALL, (5, 0.3)))
    round_pillar = HALL - shapely.Point(5, 2).buffer(1, quad_segs=64)
    square_pillar = HALL - shapely.box(4, 1.5, 5, 2.5)
    assert push(round_pillar, (3.8, 2)) == pytest.approx([-1, 0], abs=1e-3)
    assert push(square_pillar, (3.88, 2.66)) == pytest.approx([-0.6, 0.8], abs=1e-3)


@pytest.mark.parametrize("origin", [(0, 0), (500_000, 5_600_000)])
def test_no_one_is_thrown_through_a_thin_wall_or_out_of_a_sharp_corner(origin):
    floor = shapely.Polygon([(0, 0), (10, 0), (10, 4), (4, 4)]) - shapely.box(6, -1, 6.001, 3)
    floor, way_out = shapely.transform([floor, EXIT], lambda points: points + origin)
    room = pedlib.Room(floor, [way_out])
    placed = pedlib.random_crowd(room, 60)
    thrown = np.random.default_rng(0).normal(0, 5, (60, 2))
    crowd = pedlib.Crowd(placed.positions, thrown, placed.desired_velocities)
    run = pedlib.simulate(crowd, IDLE.replace(tau=0.3), 10, 0.04, room, wall_strength=0)
    steps = np.stack([run.positions[:-1], run.positions[1:]], axis=2).reshape(-1, 2, 2)
    steps = steps[~np.isnan(steps).any(axis=(1, 2))]
    assert len(steps) > 5000 and shapely.covers(floor, shapely.linestrings(steps)).all()


def test_the_walls_of_a_corridor_push_on_request():
    crowd = pedlib.Crowd([(9.9, 0.2)], [(1, 0)], [(1, 0)])
    plain, pushed = (
        pedlib.simulate(crowd, IDLE, 1, 0.01, pedlib.Corridor(), wall_strength=each) for each in (None, 1)
    )
    assert plain.positions[-1, 0] == pytest.approx([-9.1, 0.2])
    assert pushed.positions[-1, 0, 0] == pytest.approx(-9.1) and pushed.positions[-1, 0, 1] > 0.4


def test_a_run_can_be_repeated_and_knows_its_exits():
    room = pedlib.Room(HALL, [EXIT])
    crowd = pedlib.Crowd([(8, 2), (9.7, 2)], np.zeros((2, 2)), lambda time: np.full((2, 2), 0.9))
    first, again = (pedlib.simulate(crowd, pedlib.Parameters(R=1, A=0), 5, 0.02, room) for _ in range(2))
    table = first.trajectories()
    assert np.array_equal(first.positions, again.positions, equal_nan=True)
    assert shapely.contains_xy(EXIT, *table.position[table.last_row].T).all()
    assert table.frame[table.last_row[1]] == 0 and table.exits == room.exits


@pytest.mark.parametrize(
    ("places", "speed", "domain", "message"),
    [
        ([(2, 2), (2, 2)], 1, pedlib.Room(HALL, [EXIT]), "Persons 0 and 1 enter at"),
        ([(2, 2)], 120, pedlib.Room(HALL, [EXIT]), "cm/s"),
        ([(1, 2)], 1, pedlib.Room(HALL - shapely.box(4, -1, 5, 5), [EXIT]), "Person 0.*cannot reach"),
        ([(1, 2)], 1, pedlib.Room(HALL), "Drop wall_strength"),
    ],
)
def test_refusals(places, speed, domain, message):
    crowd = pedlib.Crowd(places, np.zeros_like(places), np.tile((speed, 0), (len(places), 1)))
    with pytest.raises(pedlib.InputError, match=message):
        pedlib.simulate(crowd, IDLE, 1, domain=domain, wall_strength=1)


@pytest.mark.parametrize("parameters", [pedlib.Parameters(reference_size=84), pedlib.laws.social_force()])
def test_beyond_its_cutoff_a_law_pushes_next_to_nothing(parameters):
    def kick(distance):
        pair = pedlib.Crowd([(0, 0), (distance, 0)], [(1, 0)] * 2, [(1, 0)] * 2)
        return abs(pedlib.simulate(pair, parameters, 0.01, 0.01).velocities[1, 0, 0] - 1) / 0.01

    cutoff = parameters.law.cutoff(parameters)
    assert kick(cutoff) < 1e-4 < kick(cutoff - 0.5)
