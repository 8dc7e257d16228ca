import numpy as np
import pytest
from numpy.testing import assert_allclose

import pedlib

START = pedlib.Parameters(**pedlib.paper.START)


@pytest.fixture(scope="module")
def recording():
    return pedlib.load_recording("synthetic_counterflow.txt")


@pytest.fixture(scope="module")
def cost(recording):
    return pedlib.paper_window(recording, 20)


def test_window_holds_those_present_at_the_start_while_they_are_seen(recording, cost):
    present = recording.person[recording.frame == 400]
    present = present[recording.frame[recording.last_row[present]] > 400]
    expected = np.full((161, recording.people, 2), np.nan)
    part = (recording.frame >= 400) & (recording.frame <= 560)
    expected[recording.frame[part] - 400, recording.person[part]] = recording.position[part]
    assert_allclose(cost.observed[::8], expected[:, present], atol=1e-8)


def test_a_given_speed_replaces_the_measured_one_and_keeps_the_directions(recording, cost):
    measured, given = cost.crowd, pedlib.paper_window(recording, 20, speed=0.7).crowd
    speeds = np.linalg.norm(measured.velocities, axis=1, keepdims=True)
    assert abs(speeds - 0.7).min() > 0.1
    for velocity in (given.velocities, given.desired_velocities):
        assert_allclose(velocity, 0.7 * measured.velocities / speeds, atol=1e-5)
    with pytest.raises(pedlib.InputError, match="speed"):
        pedlib.paper_window(recording, speed=-1)


def test_one_step_with_all_batches_is_a_gradient_step(cost):
    start, sizes = START.replace(A=5), np.array([2, 400, 400])
    gradient = pedlib.continuous_gradient(cost, start)
    step = (
        pedlib.paper_descent(cost, start, step_sizes=sizes, batches=1280, iterations=1).history.diff().iloc[1]
    )
    assert_allclose(step[["lam", "A", "R"]], -sizes * [gradient[name] / 1280 for name in ("lam", "A", "R")])


def test_descent_lowers_the_cost_within_the_box_and_follows_its_seed(cost):
    first, again, other = (
        pedlib.paper_descent(cost, iterations=30, tolerance=0, bounds={"R": (38, 50)}, seed=s)
        for s in (0, 0, 1)
    )
    assert first.history.equals(again.history) and not first.history.equals(other.history)
    assert first.history["cost"].iloc[-1] == cost.value(first.parameters) < cost.value(START)
    assert first.history["R"].min() == 38
    assert len(first.history) == 31 and "30 iterations" in first.stop_reason


def test_descent_stops_at_the_first_small_change(cost):
    descent = pedlib.paper_descent(cost)
    change = descent.history["cost"].pct_change().abs().dropna()
    assert change.iloc[-1] < 0.01 and (change.iloc[:-1] >= 0.01).all() and "0.01" in descent.stop_reason
