"""The exits and start areas that the catalogue gives its runs."""

import numpy as np
import pytest
import shapely

import pedlib
from pedlib.recordings.catalogue import catalogue

WITH_EXITS = [name for name, entry in catalogue().items() if entry.exits]
DOOR = "b090_combined.txt"


@pytest.mark.parametrize("name", WITH_EXITS)
def test_people_walk_towards_an_exit_that_lies_on_the_floor(recording_path, name):
    recording_path(name)
    table = pedlib.load_recording(name)
    (way_out,) = table.exits
    assert table.walkable_area.covers(way_out)
    first = shapely.distance(way_out, shapely.points(table.position[table.first_row]))
    last = shapely.distance(way_out, shapely.points(table.position[table.last_row]))
    assert np.median(last) < 1.5 < np.median(first)


def test_exits_stay_with_every_part_and_placebo_of_a_recording(recording_path):
    recording_path(DOOR)
    table = pedlib.open_recording(DOOR)
    assert [way_out.bounds for way_out in table.exits] == [(-3.5, 5.5, 3.5, 6)]
    for made in (
        pedlib.open_recording(DOOR, unit="cm", select="id!=7"),
        table.select(table.position[:, 1] > 0),
        table.between(10, 20),
        table.split_at_jumps(),
        pedlib.placebo(table),
    ):
        assert made.exits == table.exits


def test_a_start_area_lies_on_its_floor_and_a_missing_one_is_refused():
    assert shapely.from_wkt(catalogue()[DOOR].walkable_area).covers(pedlib.start_area(DOOR))
    with pytest.raises(pedlib.InputError, match=f"no start area for eth_obsmat.txt.*{DOOR}"):
        pedlib.start_area("eth_obsmat.txt")
