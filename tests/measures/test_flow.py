"""Counting people across a line."""

import numpy as np
import pedpy
import pytest
import shapely

import pedlib
from pedlib.measures import flow

LINE = [(0, -1), (0, 1)]


def walks(*tracks, y=0.0, apart=0, fps=1, **facts):
    """One person for each list of x, each `apart` frames after the one before. None is a frame unseen."""
    rows = [
        (who, who * apart + frame, (x, y))
        for who, track in enumerate(tracks)
        for frame, x in enumerate(track)
        if x is not None
    ]
    return pedlib.Trajectories.from_rows(*zip(*rows, strict=True), fps, **facts)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize(
    ("track", "times"),
    [
        ([2, 1, 0, 0, 0, -1], [4]),
        ([2, 1, 0, 1, 2], []),
        ([2, 1, 0], []),
        ([0, 1, 2], []),
        ([-1, 0.02, -0.02, 0.02, 1], [1 / 1.02]),
        ([-1, 1, -1], []),
        ([-1.5, None, 1.5], [1]),
    ],
)
def test_one_person_passes_once_or_not_at_all(track, times, mirror):
    passed = flow(walks([x and mirror * x for x in track]), LINE)
    assert passed.people == len(times)
    assert passed.times.tolist() == pytest.approx(times)
    assert passed.rate is passed.specific is passed.steady is passed.steady_rate is None


def test_a_line_ends_and_its_pieces_share_no_one():
    assert flow(walks([-1, 1], y=3), LINE).people == 0
    at_the_joint = walks([-1, 1], y=1)
    for lower in (LINE, LINE[::-1]):
        for upper in ([(0, 1), (0, 3)], [(0, 3), (0, 1)]):
            assert flow(at_the_joint, lower).people + flow(at_the_joint, upper).people == 1


def test_directions_are_apart_and_swap_with_the_ends():
    table = walks([-1, 1], [1, -1], [-3, 1])
    there, back = flow(table, LINE), flow(table, shapely.LineString(LINE[::-1]))
    assert (there.to_right, there.to_left) == (back.to_left, back.to_right) == (2, 1)
    assert there.times.tolist() == back.times.tolist() == [0.5, 0.5, 0.75]


def test_no_one_crosses_between_two_people_or_in_a_jump():
    assert flow(walks([-2, -1], [1, 2], apart=2), LINE).people == 0
    assert flow(walks([-2, -1], [0, 1], apart=2), LINE).people == 0
    ring = {"walkable_area": shapely.box(-3, -1, 3, 1), "periodic_x": True}
    assert flow(walks([1.5, 2.5, -2.5, -1.5], **ring), LINE).people == 0
    assert flow(walks([2.4, 2.5, -2.5, -2.4], fps=10), LINE).people == 0


def test_each_lap_counts():
    ring = {"walkable_area": shapely.box(-3, -1, 3, 1), "periodic_x": True}
    assert flow(walks([-2.5, -0.5, 0.5, 2.5] * 3, **ring), LINE).times.tolist() == [1.5, 5.5, 9.5]


def test_rates():
    passed = flow(walks(*[[-1, 1]] * 11, apart=2), LINE)
    assert (passed.people, passed.rate, passed.specific) == (11, 0.5, 0.25)
    assert (passed.steady, passed.steady_rate, passed.steady_specific) == ((2.5, 18.5), 0.5, 0.25)
    assert flow(walks([-1, 1], [-1, 1]), LINE).rate is None


def test_a_straggler_lowers_the_rate_but_not_the_steady_one():
    passed = flow(walks(*[[-1, 1]] * 10, [-1] * 81 + [1], apart=2), LINE)
    assert (passed.rate, passed.steady_rate) == (0.1, 0.5)


@pytest.mark.parametrize(
    "line",
    [[(0, 1), (0, 1)], [0, 1], "door", [(0, 0), (1, np.nan)], shapely.box(0, 0, 1, 1), shapely.LineString()],
)
def test_what_is_no_line_is_refused(line):
    with pytest.raises(pedlib.InputError, match=r"two (different )?points"):
        flow(walks([-1, 1]), line)


def assert_as_in_pedpy(table, line):
    """PedPy gives the first frame beyond the line."""
    _, theirs = pedpy.compute_n_t(
        traj_data=pedlib.to_pedpy(table), measurement_line=pedpy.MeasurementLine(line)
    )
    ours = flow(table, line)
    assert ours.people == len(theirs) > 50
    np.testing.assert_allclose(np.sort(theirs["frame"]) - ours.times * table.fps, 0.5, atol=0.501)


def test_a_made_up_crowd_is_counted_as_in_pedpy():
    assert_as_in_pedpy(pedlib.load_recording("synthetic_counterflow.txt"), [(-0.3, 0.5), (0.4, 3.5)])


@pytest.mark.parametrize(("name", "width", "specific"), [("b090", 0.9, 1.75), ("b120", 1.2, 1.90)])
def test_a_real_door_is_counted_as_in_pedpy(recording_path, name, width, specific):
    table = pedlib.load_recording(recording_path(f"{name}_combined.txt").name)
    line = [(-width / 2, 0.5), (width / 2, 0.5)]
    assert_as_in_pedpy(table, line)
    assert flow(table, line).steady_specific == pytest.approx(specific, abs=0.01)
