"""The side on which people pass, and the statistics of a crowd, on crowds whose answer is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pedlib
from pedlib.measures import PassingSide, crowd_statistics, passing_side

RIGHT, LEFT = 1, -1


def encounters(sides, start_offset=0.0, fps=10, end=10):
    """One pair after another walks at each other along x at 1 m/s, and steps aside from 2 m apart."""
    time = np.arange(end * fps + 1) / fps
    aside = np.interp(time, [4, 4.7, 5.3, 6], [0, 0.3, 0.3, 0])
    ids = []
    frames = []
    places = []
    for pair, side in enumerate(sides):
        eastward = np.column_stack([time - 5, start_offset / 2 - side * aside])
        for person, track in enumerate((eastward, -eastward)):
            ids += [2 * pair + person] * len(time)
            frames += list(pair * 20 * fps + np.arange(len(time)))
            places.append(track)
    return pedlib.Trajectories.from_rows(ids, frames, np.vstack(places), fps)


@pytest.mark.parametrize("fps", [2, 25])
@pytest.mark.parametrize("start_offset", [-0.2, 0, 0.2])
def test_share_is_that_of_the_constructed_encounters(fps, start_offset):
    side = passing_side(encounters([RIGHT, RIGHT, LEFT, RIGHT] * 10, start_offset, fps))
    assert (side["keep_right"], side["encounters"]) == (0.75, 40)
    assert 0.5 < side["low"] < 0.75 < side["high"] < 0.9


@pytest.mark.parametrize(
    "crowd",
    [encounters([RIGHT], start_offset=0.6), encounters([RIGHT], end=4), encounters([0])],
    ids=["not in line", "never seen to pass", "straight through"],
)
def test_no_encounter_gives_no_share(crowd):
    side = passing_side(crowd)
    assert (side["low"], side["high"], side["encounters"]) == (0, 1, 0)
    assert math.isnan(side["keep_right"])
    assert math.isnan(side["chance"])


@pytest.mark.parametrize("sides", [[RIGHT, LEFT], [0]], ids=["with encounters", "without"])
def test_the_result_is_a_dictionary_with_attributes(sides):
    side = passing_side(encounters(sides))
    assert isinstance(side, PassingSide)
    assert list(side) == ["keep_right", "low", "high", "encounters", "chance"]
    assert all(getattr(side, name) is value for name, value in side.items())


def test_every_encounter_counts_where_there_are_many_for_each_person():
    """Two files of 30 people pass each other, so that each meets all of the other file."""
    frames = np.arange(200)
    eastward = [np.column_stack([0.1 * frames - 2 - 0.2 * place, np.full(200, -0.1)]) for place in range(30)]
    places = np.vstack(eastward + [-track for track in eastward])
    table = pedlib.Trajectories.from_rows(np.arange(60).repeat(200), np.tile(frames, 60), places, 10)
    side = passing_side(table, along=(1, 0))
    assert (side.keep_right, side.encounters) == (1, 900)


@pytest.mark.parametrize(
    ("lanes_apart", "chance"), [(0.5, (0.75, 0.95)), (0, (0.45, 0.55)), (-0.5, (0.05, 0.25))]
)
def test_strangers_who_wander_about_their_lanes_keep_right_as_often_as_chance(lanes_apart, chance):
    random = np.random.default_rng(1)
    people = 400
    steps = 100
    wander = 0.25 * random.normal(size=(people, steps))
    for step in range(1, steps):  # it fades in about a second
        wander[:, step] = 0.9 * wander[:, step - 1] + math.sqrt(1 - 0.9**2) * wander[:, step]
    way = np.where(random.random((people, 1)) < 0.5, 1, -1)
    places = np.stack([way * np.linspace(-5, 5, steps), wander - way * lanes_apart / 2], axis=-1)
    frames = random.integers(0, 1500, (people, 1)) + np.arange(steps)
    ids = np.repeat(np.arange(people), steps)
    side = passing_side(pedlib.Trajectories.from_rows(ids, frames.ravel(), places.reshape(-1, 2), 10), (1, 0))
    least, most = chance
    assert least < side["chance"] < most
    assert side["low"] < side["chance"] < side["high"]


@pytest.mark.parametrize("lam", [0.25, -0.25])
def test_simulated_crowd_takes_the_side_of_lam_and_a_mirror_swaps_it(lam):
    table = pedlib.synthetic_counterflow(pedlib.Parameters(lam=lam, reference_size=20), 90).trajectories()
    side = passing_side(table)
    assert side["low"] > 0.5 if lam > 0 else side["high"] < 0.5
    assert np.sign(lam) * (side["keep_right"] - side["chance"]) > 0.05

    def transformed(matrix):
        return passing_side(
            replace(table, position=table.position @ matrix, velocity=table.velocity @ matrix)
        )

    assert transformed(np.array([[0.6, 0.8], [-0.8, 0.6]])) == pytest.approx(side)
    opposite = {"keep_right": 1 - side["keep_right"], "low": 1 - side["high"], "high": 1 - side["low"]}
    opposite["chance"] = 1 - side["chance"]
    assert transformed(np.diag([1, -1])) == pytest.approx(side | opposite)


def test_interval_widens_where_encounters_agree_in_spells():
    mixed = passing_side(encounters([RIGHT, LEFT] * 30))
    spells = passing_side(encounters([RIGHT] * 30 + [LEFT] * 30))
    assert mixed["keep_right"] == spells["keep_right"] == 0.5
    assert spells["high"] - spells["low"] > 2 * (mixed["high"] - mixed["low"])


def test_prediction_is_measured_along_the_corridor_of_its_recording():
    """These two drift to their right all the way, so along their own slant they are never in line."""
    recorded = encounters([LEFT])
    x = recorded.position[:, 0]
    eastward = np.where(recorded.person == 0, 1, -1)
    drifting = replace(recorded, position=np.column_stack([x, -0.2 * (x + 1.25 * eastward)]))
    assert passing_side(drifting)["encounters"] == 0
    assert passing_side(drifting, like=recorded)["keep_right"] == 1
    assert passing_side(recorded, along=(0, 1))["encounters"] == 0
    with pytest.raises(pedlib.InputError, match="row for row"):
        passing_side(drifting, like=encounters([LEFT, LEFT]))


def test_ids_that_alternate_between_two_large_streams_hide_neither():
    table = encounters([RIGHT] * 200, fps=2)
    assert pedlib.find_streams(table).sizes.tolist() == [200, 200]
    assert passing_side(table)["encounters"] == 200


@pytest.mark.parametrize("first", [0, 1, 9])
def test_a_stream_of_a_tenth_of_the_people_is_found_whatever_their_ids(first):
    velocities = np.tile([1.3, 0], (400, 1))
    velocities[first::10] *= -1
    crowd = pedlib.Crowd(np.outer(np.arange(400), [0, 1]), velocities, velocities)
    run = pedlib.simulate(crowd, pedlib.Parameters(A=0, R=0), 0.1)
    assert pedlib.find_streams(run).sizes.tolist() == [360, 40]


def test_several_crowds_are_pooled():
    side = passing_side([encounters([RIGHT] * 3), encounters([LEFT])])
    assert (side["keep_right"], side["encounters"]) == (0.75, 4)


@pytest.mark.parametrize(
    ("name", "along", "share", "chance"),
    [("bi_corr_400_b_03.txt", (1, 0), 0.61, 0.55), ("bo-360-160-160.txt", (0, 1), 0.94, 0.68)],
)
def test_real_corridors_keep_right_whether_their_axis_is_given_or_found(
    recording_path, name, along, share, chance
):
    recording_path(name)
    table = pedlib.load_recording(name)
    assert passing_side(table, along)["keep_right"] == pytest.approx(share, abs=0.015)
    assert passing_side(table)["keep_right"] == pytest.approx(share, abs=0.06)
    assert passing_side(table)["chance"] == pytest.approx(chance, abs=0.04)


def test_statistics_of_a_pair_and_a_loner_who_walk_abreast():
    frames = np.tile(np.arange(100), 3)
    places = np.column_stack([frames * 0.15, np.repeat([0, 0.2, 3], 100)])
    found = crowd_statistics(pedlib.Trajectories.from_rows(np.repeat([0, 1, 2], 100), frames, places, 10))
    assert [found[name] for name in ("too_close", "nearest", "speed")] == pytest.approx([2 / 3, 0.2, 1.5])
    assert found["keep_right"] is None
    assert found["speed_by_density"]["density"] == pytest.approx([1 / math.pi, 2 / math.pi])
