"""Floors on which simulators get stuck, from the drawing to the last person out."""

import numpy as np
import pytest
import shapely
from shapely import Point, Polygon, box
from shapely.affinity import rotate, scale, translate

from pedlib import InputError, Room, evacuate

SPEED = 1.2
L = Polygon([(0, 0), (10, 0), (10, 10), (8, 10), (8, 2), (0, 2)])
L_EXIT = box(8, 9.5, 10, 10)
HALL = box(0, 0, 10, 4)
HALL_EXIT = box(9.5, 1, 10, 3)
DOOR = box(0, 0, 6, 6) | box(6, 2.5, 6.5, 3.5) | box(6.5, 0, 12, 6)
DOOR_EXIT = box(11.5, 0, 12, 6)
CUP = box(0, 0, 12, 8) - (box(5, 2, 8, 6) - box(5, 2.2, 7.8, 5.8))
CUP_EXIT = box(11.5, 3, 12, 5)
SLIT = box(0, 0, 5, 4) | box(5, 1.99, 5.2, 2.01) | box(5.2, 0, 20, 4)
ZIGZAG = box(0, 0, 12, 6) - box(4, 0, 4.02, 4.5) - box(6, 1.5, 6.02, 6) - box(8, 0, 8.02, 4.5)
PILLAR = HALL - Point(5, 2).buffer(0.5)


def on_a_map(shape):
    return translate(rotate(shape, 30, origin=(0, 0)), 512_345, 5_612_345)


def mirrored(shape):
    return scale(shape, -1, 1, origin=(0, 0))


def assert_all_leave_and_no_one_crosses_a_wall(run):
    assert run.still_inside == []
    table = run.trajectories()
    paths = shapely.linestrings(table.position, indices=table.person)
    # A straight line between two frames may shave a corner, but not cross the zigzag's walls of 2 cm.
    assert shapely.covers(run.room.area.buffer(0.005), paths).all()


ALONE = {
    "corner": (L, L_EXIT, (1, 1), 17),
    "mirrored corner": (mirrored(L), mirrored(L_EXIT), (-1, 1), 17),
    "corner with its exit moved": (L, translate(L_EXIT, 1e-4, 1e-4), (1, 1), 17),
    "before a cup": (CUP, CUP_EXIT, (1, 4), 17),
    "in a cup": (CUP, CUP_EXIT, (7, 4), 17),
    "in a door": (DOOR, DOOR_EXIT, (6.25, 3), 7),
    "just past its middle": (DOOR, DOOR_EXIT, (6.2501, 3), 7),
    "beside a slit": (SLIT | box(5, 3, 5.2, 4), box(19, 0, 20, 4), (1, 2), 19),
    "pillar dead ahead": (PILLAR, HALL_EXIT, (1, 2), 13),
    "square pillar dead ahead": (HALL - box(4, 1, 6, 3), HALL_EXIT, (1, 2), 14),
    "zigzag": (ZIGZAG, box(11.5, 0, 12, 6), (1, 1), 27),
    "exit half beyond the wall": (HALL, box(9.5, 1, 10.5, 3), (1, 2), 10),
}


@pytest.mark.parametrize("name", ALONE)
def test_one_person_leaves_in_good_time(name):
    floor, way_out, place, seconds = ALONE[name]
    run = evacuate(Room(floor, [way_out]), [place], speed=SPEED)
    assert_all_leave_and_no_one_crosses_a_wall(run)
    assert run.time_to_empty < seconds


def test_the_inner_corner_is_not_touched():
    run = evacuate(Room(L, [L_EXIT]), [(1, 1)], speed=SPEED)
    assert Point(8, 2).distance(shapely.LineString(run.trajectories().position)) > 0.05


@pytest.mark.xfail(reason="People are slow to start and to turn, and take about 15 s.")
@pytest.mark.parametrize("place", [(1, 4), (7, 4)])
def test_the_way_round_a_cup_takes_little_longer_than_the_shortest(place):
    assert evacuate(Room(CUP, [CUP_EXIT]), [place], speed=SPEED).time_to_empty < 14


CROWDS = {
    "corner": (L, [L_EXIT], box(0.3, 0.3, 5, 1.7), 20),
    "zigzag": (ZIGZAG, [box(11.5, 0, 12, 6)], box(0, 0, 4, 6), 60),
    "pillar": (PILLAR, [HALL_EXIT], box(0, 0, 4, 4), 40),
    "cup": (CUP, [CUP_EXIT], box(0, 0, 7.8, 8), 100),
    "two exits": (box(0, 0, 20, 6), [box(0, 2, 0.5, 4), box(19.5, 2, 20, 4)], box(6, 0, 14, 6), 80),
    "long passage": (box(0, 0, 150, 2), [box(149, 0, 150, 2)], box(0, 0, 15, 2), 50),
    "map coordinates": (on_a_map(DOOR), [on_a_map(DOOR_EXIT)], on_a_map(box(0, 0, 5, 6)), 50),
}


@pytest.mark.parametrize("name", CROWDS)
def test_a_crowd_leaves(name):
    floor, exits, start, people = CROWDS[name]
    run = evacuate(Room(floor, exits), people, start)
    assert_all_leave_and_no_one_crosses_a_wall(run)
    assert min(use.people for use in run.exits) > people / 4
    assert "people_overlap" not in [warning.code for warning in run.warnings]


def test_midway_between_two_exits_one_is_chosen():
    room = Room(box(0, 0, 20, 4), [box(0, 0, 0.5, 4), box(19.5, 0, 20, 4)])
    assert evacuate(room, [(10, 2)], speed=SPEED).time_to_empty < 12


def test_no_one_steps_over_a_thin_exit():
    places = [(1 + 0.537 * i, 0.5 + j) for i in range(3) for j in range(4)]
    run = evacuate(Room(HALL, [box(8, 0, 8.01, 4)]), places, speed=SPEED, dt=0.1)
    assert run.time_to_empty < 12
    assert run.trajectories().position[:, 0].max() < 8.01 + 0.15


def test_someone_who_starts_in_the_exit_leaves_at_once():
    run = evacuate(Room(HALL, [HALL_EXIT]), [(9.7, 2), (1, 2)])
    assert run.left_at[0] <= run.dt and run.exits[0].people == 2
    assert np.isfinite(run.left_at).all()


@pytest.mark.parametrize(
    ("floor", "way_out", "message"),
    [
        (SLIT, box(19, 0, 20, 4), "Person 0.*wide enough"),
        (HALL - box(4, -1, 5, 5), HALL_EXIT, "Person 0.*exit"),
        (HALL, box(11, 1, 12, 3), "Exit 1"),
        (HALL, Polygon(), "Exit 1"),
        (HALL - box(4, 1, 6, 3), box(4.5, 1.5, 5.5, 2.5), "Exit 1"),
        (box(3, 0, 10, 4), HALL_EXIT, "Person 0"),
    ],
)
def test_what_cannot_be_reached_is_refused_by_name(floor, way_out, message):
    with pytest.raises(InputError, match=message):
        evacuate(Room(floor, [way_out]), [(1, 2)])
