import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from shapely import affinity, box

import pedlib
from pedlib import InputError, Room
from pedlib.placing import capacity, place_people

EXIT = box(9.5, 1, 10, 3)
HALL = Room(box(0, 0, 10, 4), EXIT)
PILLAR = Room(HALL.area - box(4, 1, 6, 3), EXIT)
SLIT = Room(HALL.area - box(5, 0, 5.2, 1.99) - box(5, 2.01, 5.2, 4), EXIT)
PASSAGE = affinity.translate(affinity.rotate(box(0, 0, 100, 0.5), 33), 500_000, 5_600_000)


@pytest.mark.parametrize(
    ("room", "start", "people"),
    [
        (PILLAR, box(3, -1, 7, 5), 20),
        (HALL, box(0, 0, 8, 4), 160),
        (HALL, box(0, 0, 2, 2), capacity(HALL, box(0, 0, 2, 2))),
        (HALL, box(8, 0, 10, 4), 20),
        (HALL, box(1, 1, 1.01, 1.01), 1),
        (SLIT, box(5.1, 0, 9, 4), 20),
        (Room(PASSAGE), PASSAGE, 200),
        (Room(box(0, 0, 60, 60)), box(0, 0, 50, 50), 10_000),
        (Room(box(0, 0, 10_000, 4000)), box(0, 0, 8000, 4000), 50),
    ],
)
def test_all_stand_in_the_start_area_a_body_apart_and_clear_of_walls(room, start, people):
    places = place_people(room, people, start, 0)
    assert places.shape == (people, 2)
    assert shapely.intersects_xy(start & room.area, places).all()
    assert shapely.distance(room.area.boundary, shapely.points(places)).min() >= 0.2
    assert not KDTree(places).query_pairs(0.4)


@pytest.mark.parametrize("people", [1, 20, 100])
def test_seed_fixes_the_places(people):
    first, again, other = (place_people(PILLAR, people, None, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.median(KDTree(first).query(other)[0]) > 0.05


@pytest.mark.parametrize("people", [400, 2000])
def test_people_are_spread_evenly_and_not_in_rows(people):
    places = place_people(Room(box(-1, -1, 21, 21)), people, box(0, 0, 20, 20), 0)
    counts, *_ = np.histogram2d(*places.T, bins=2, range=[(0, 20)] * 2)
    assert np.abs(counts - people / 4).max() < 3 * np.sqrt(people / 4)
    assert len(np.unique(places[:, 1].round(6))) > 0.8 * people


def test_one_more_than_fit_is_refused_with_their_number():
    most = capacity(HALL, box(0, 0, 2, 2))
    assert 20 <= most <= 30
    for people in (most + 1, 200, 10**12):
        with pytest.raises(InputError, match=f"too small.*about {most} fit"):
            place_people(HALL, people, box(0, 0, 2, 2), 0)


@pytest.mark.parametrize(
    ("room", "start", "reason"),
    [
        (HALL, box(20, 0, 22, 4), "start area.*is off the floor"),
        (HALL, box(0, 0, 10, 0.1), "about 0 fit"),
        (SLIT, box(0, 0, 2, 4), "reached from the start area.*wide enough for a body"),
        (SLIT, None, r"a part of the start area, around \(2.5"),
        (Room(HALL.area - box(4, -1, 5, 5), EXIT), box(3, 0, 7, 4), "a part of the start area"),
        (HALL, "POINT(1 1)", "start must be a polygon"),
    ],
)
def test_bad_start_area_is_refused(room, start, reason):
    with pytest.raises(InputError, match=reason):
        place_people(room, 5, start, 0)


def test_crowd_in_a_room_stands_still_outside_the_exits_and_faces_the_way_out():
    room = Room(HALL.area, box(5, 0, 10, 4))
    crowd = pedlib.random_crowd(room, 40, speed=1.2)
    assert crowd.positions[:, 0].max() < 5 and not crowd.velocities.any()
    assert np.allclose(crowd.desired_velocities, (1.2, 0), atol=0.1)
    assert pedlib.random_crowd(room, 5, start=box(0, 0, 2, 4).wkt).positions[:, 0].max() <= 2


@pytest.mark.parametrize(
    ("domain", "options", "reason"),
    [
        (Room(HALL.area), {}, "Room with exits"),
        (HALL, {"gap": 1}, "give start instead"),
        (HALL, {"speed": 0}, "speed must be above 0"),
        (pedlib.Corridor(), {"start": EXIT}, "start is for a Room"),
    ],
)
def test_options_that_do_not_suit_the_domain_are_refused(domain, options, reason):
    with pytest.raises(InputError, match=reason):
        pedlib.random_crowd(domain, 5, **options)
