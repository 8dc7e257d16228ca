from dataclasses import replace

import numpy as np
import pytest

from pedlib import Crowd, InputError, Parameters, Trajectories, simulate, sweep
from pedlib.measures import FinalLanes, final_lanes, lanes


def walking(positions, velocities, seconds=1):
    """People who walk straight, seen once a second."""
    frames = np.arange(seconds + 1)
    rows = np.asarray(positions, float) + frames[:, None, None] * np.asarray(velocities, float)
    ids = np.tile(np.arange(len(positions)), len(frames))
    return Trajectories.from_rows(ids, frames.repeat(len(positions)), rows.reshape(-1, 2), fps=1)


def clean_lanes(count, each=12, spacing=0.9):
    rng = np.random.default_rng(count)
    lane = np.arange(count).repeat(each)
    positions = np.c_[rng.uniform(-10, 10, len(lane)), spacing * lane + rng.uniform(-0.2, 0.2, len(lane))]
    return positions, np.c_[(-1.0) ** lane, 0 * lane]


def turned(points, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ np.array([[cos, sin], [-sin, cos]])


@pytest.mark.parametrize("degrees", [0, 90, 30])
@pytest.mark.parametrize("count", range(1, 9))
def test_clean_lanes_are_counted_in_any_direction(count, degrees):
    positions, velocities = clean_lanes(count)
    result = final_lanes(walking(turned(positions, degrees), turned(velocities, degrees)))
    assert (result["count"], result["order"], result["formed"]) == (count, 1, count > 1)
    assert result["spacing"] == pytest.approx(0.9 if count > 1 else np.nan, abs=0.1, nan_ok=True)


@pytest.mark.parametrize("count", [2, 5, 8])
def test_diagonal_stripes_are_counted_with_their_spacing(count):
    positions, signs = clean_lanes(count, spacing=1.4)
    result = final_lanes(walking(turned(positions, -45), np.where(signs[:, :1] > 0, [1, 0], [0, 1])))
    assert (result["count"], result["order"]) == (count, 1)
    assert result["spacing"] == pytest.approx(1.4, abs=0.1)


def test_a_stray_lowers_the_order_but_makes_no_lane():
    positions, velocities = clean_lanes(4)
    velocities[15] *= -1
    result = final_lanes(walking(positions, velocities))
    assert result["count"] == 4
    assert 0.9 < result["order"] < 1


def test_order_and_chance_of_a_crowd_small_enough_to_count_by_hand():
    # Strips join the pairs (0, 1), (1, 2) and (3, 4), of which two go the same way.
    positions = [(0, 0), (1, 0.2), (2, 0.4), (3, 2), (4, 2.1)]
    first = lanes(walking(positions, [(1, 0), (1, 0), (-1, 0), (-1, 0), (-1, 0)])).iloc[0]
    assert first["order"] == pytest.approx(2 / 3)
    assert first["chance"] == pytest.approx((2 * 1 + 3 * 2) / (5 * 4))


@pytest.mark.parametrize("forward", [40, 64])
def test_shuffled_directions_give_the_chance_level(forward):
    rng = np.random.default_rng(0)
    positions, _ = clean_lanes(4, each=20)
    velocities = np.where(np.arange(80)[:, None] < forward, [1, 0], [-1, 0])
    results = [final_lanes(walking(positions, rng.permutation(velocities))) for _ in range(100)]
    assert np.mean([result["order"] for result in results]) == pytest.approx(results[0]["chance"], abs=0.01)
    assert not any(result["formed"] for result in results)


def test_one_person_is_one_lane_at_the_chance_level():
    assert lanes(walking([(0, 0)], [(1, 0)]))[["count", "order", "chance"]].values.tolist() == [[1, 1, 1]] * 2


def test_people_who_share_no_strip_show_no_order():
    result = final_lanes(walking([(0, 0), (0, 1), (0, 2)], [(1, 0), (-1, 0), (1, 0)]))
    assert (result["count"], result["order"]) == (0, result["chance"])


def test_people_who_stand_are_left_out():
    positions, velocities = clean_lanes(3)
    velocities[::4] = 0
    first = lanes(walking(positions, velocities)).iloc[0]
    assert (first["people"], first["count"], first["order"]) == (27, 3, 1)


def test_final_lanes_looks_only_at_the_end():
    # Two lanes that merge from the first second to the fourth.
    table = walking([(0, 0), (0, 1)] * 4, [(1, 0), (-1, 0)] * 4, seconds=10)
    merged = (table.frame >= 1) & (table.frame <= 4)
    table = replace(table, position=np.where(merged[:, None], table.position * (1, 0), table.position))
    assert lanes(table)["count"].tolist() == [2] + [0] * 4 + [2] * 6
    assert final_lanes(table, last=5)["count"] == 2
    assert final_lanes(table, last=7)["count"] == 1.5


def test_final_lanes_is_a_dictionary_with_attributes():
    result = final_lanes(walking(*clean_lanes(3)))
    assert isinstance(result, FinalLanes)
    assert list(result) == ["count", "spacing", "order", "chance", "formed"]
    assert {name: getattr(result, name) for name in result} == result


def test_a_sweep_makes_columns_of_final_lanes():
    def measure(seed, wanted):
        return final_lanes(walking(*clean_lanes(wanted)))

    table = sweep(measure, {"wanted": [1, 3]}, n_jobs=1, progress=False)
    assert table["count"].tolist() == [1, 3]
    assert table["formed"].tolist() == [False, True]


def test_simulated_people_belong_to_the_stream_that_they_want_to_follow():
    positions, desired = clean_lanes(4)
    drifting = Crowd(positions, np.abs(desired), desired)
    run = simulate(drifting, Parameters(A=0, R=0), duration=0.1)
    assert set(lanes(run)["count"]) == {4}


def test_four_streams_need_a_direction():
    table = walking(np.zeros((4, 2)), [(1, 0), (0, 1), (-1, 0), (0, -1)])
    with pytest.raises(InputError, match="along="):
        lanes(table)
    assert len(lanes(table, along=(1, 1))) == 2


@pytest.mark.parametrize("options", [{"along": (0, 0)}, {"along": "x"}, {"along": (1, 0, 0)}, {"reach": 0}])
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        lanes(walking([(0, 0)], [(1, 0)]), **options)


def test_a_crowd_that_stands_is_refused():
    with pytest.raises(InputError, match="No one walks"):
        lanes(walking([(0, 0)], [(0, 0)]))
