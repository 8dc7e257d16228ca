"""Doors and streams, on made-up crowds whose answers are known."""

import numpy as np
import pytest
import shapely

import pedlib
from pedlib.measures import door_statistics, stream_speeds


def files(lanes, gap, speed, people=60):
    """People who walk along x in these lanes, `gap` metres behind each other, seen for -5 < x < 5."""
    person, frame = np.mgrid[: people * len(lanes), :2000]
    x = -5.01 - gap * (person // len(lanes)) + speed * frame / 10
    y = np.array(lanes)[person % len(lanes)]
    seen = np.abs(x) < 5
    return pedlib.Trajectories.from_rows(person[seen], frame[seen], np.column_stack([x[seen], y[seen]]), 10)


def test_a_door():
    crowd = files([0.1, 0.3, 1.0], gap=0.5, speed=0.4)
    found = door_statistics(crowd, [(0, 0), (0, 2)], shapely.box(-3, 0, -1, 2), shapely.box(-4, 0, 4, 2))
    assert found == pytest.approx({"flow": 2.4, "jam": 3, "close": 2 / 3}, rel=0.02)


def test_a_stream():
    curve = stream_speeds(files([0.5, 1.5], gap=0.5, speed=0.7), shapely.box(-2, 0, 2, 2))
    assert curve.density == pytest.approx([2], rel=0.01) and curve.speed == pytest.approx([0.7])


def test_a_line_or_an_area_that_no_one_meets_is_refused():
    crowd, nowhere = files([0.5], gap=1, speed=1), shapely.box(0, 5, 1, 6)
    with pytest.raises(pedlib.InputError, match="Too few people"):
        door_statistics(crowd, [(0, 5), (0, 6)], nowhere, nowhere)
    with pytest.raises(pedlib.InputError, match="No one"):
        stream_speeds(crowd, nowhere)


def test_only_a_law_whose_forces_do_not_cancel_slows_an_endless_stream():
    walking = {"speed": 1.3, "dt": 0.04, "wall_strength": 1}
    sparse, dense = (pedlib.corridor_speed(pedlib.laws.crowding(), each, **walking) for each in (0.2, 3))
    assert 1.2 < sparse < 1.3 and dense < 0.8
    assert pedlib.corridor_speed(pedlib.Parameters(), 3, **walking) == pytest.approx(1.3)
