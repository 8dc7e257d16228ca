"""Calibrating on floors with exits."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from crowds import CROWDING, SPEED, WALL, door, queue, walk_out

import pedlib
from pedlib.calibration.gauges import Door, Stream, find_gauge
from pedlib.calibration.rooms import recorded_room, with_rooms
from pedlib.cli import main

CORNER = pedlib.Room(shapely.box(0, 0, 10, 2) | shapely.box(8, 0, 10, 8), exits=[shapely.box(8, 7.5, 10, 8)])
QUICK = {"law": "crowding", "free": ["hold", "tau"], "windows": (1, 2), "dt": 0.04, "progress": False}
FLAGS = ["--law", "crowding", "--free", "hold", "--dt", "0.08", "--max-iterations", "2", "--json"]


def given(room):
    return {"walls": room.area, "exits": room.exits}


def codes(fit):
    return {warning.code for warning in fit.warnings}


def mean_error(fit, recording):
    predicted, recorded = pedlib.predict(fit, recording, window=2)
    return np.linalg.norm(predicted.position - recorded.position, axis=1).mean()


@pytest.fixture(scope="module")
def bend():
    return walk_out(CORNER, shapely.box(0, 0, 5, 2), 40, enter=np.arange(40) * 0.5)


@pytest.fixture(scope="module")
def fit(bend):
    return pedlib.calibrate(bend, start={"body": 0.15, "drag": 0.8}, **given(CORNER), **QUICK)


def test_a_bent_route_with_its_exit_gives_the_truth_and_no_warning(fit):
    assert fit.parameters.hold == pytest.approx(CROWDING["hold"], rel=0.15)
    assert fit.parameters.tau == pytest.approx(CROWDING["tau"], rel=0.15)
    assert fit.walking_speed == pytest.approx(SPEED, rel=0.03)
    assert fit.wall_strength.value == pytest.approx(WALL, rel=0.15)
    assert fit.beats_baselines and not codes(fit) & {"bent_routes", "off_route"}
    assert fit.flow_stage is None and "no fitted recording has a jam" in " ".join(fit.notes)


def test_without_the_exit_the_warning_says_how_to_give_it(bend):
    [warning] = [each for each in pedlib.summarise(bend).warnings if each.code == "bent_routes"]
    assert "--exit" in warning and "--walls" in warning


def test_a_saved_fit_predicts_in_its_own_room(fit, bend, tmp_path):
    report = pedlib.write_report(fit, bend, tmp_path)
    assert "wall strength" in report.read_text("utf-8")
    assert mean_error(pedlib.Fit.load(tmp_path / "fit.json"), bend) == pytest.approx(
        fit.held_out_error.fitted
    )


def test_the_baselines_follow_the_same_routes(fit, bend):
    straight = pedlib.calibrate(bend, walls="none", max_iterations=3, **QUICK)
    assert fit.held_out_error.tuned < 0.5 * straight.held_out_error.tuned


def test_an_exit_that_people_walk_away_from_claims_no_gain(bend):
    behind = {"walls": CORNER.area, "exits": shapely.box(0, 0, 0.1, 2)}
    fit = pedlib.calibrate(bend, max_iterations=1, **behind, **QUICK)
    assert "off_route" in codes(fit) and not fit.gain.suitable_data


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"walls": "auto"}, "Exits need a floor"),
        ({"walls": shapely.LineString([(0, 0), (1, 0)])}, "polygon"),
        ({"walls": [CORNER.area] * 2}, "2 times for 1 recording"),
        ({"exits": shapely.box(20, 20, 21, 21)}, "xit 1"),
        ({"exits": "file"}, "own floors"),
        ({"walls": shapely.box(8, 6, 10, 8)}, "off the floor"),
        ({"streams": [(1, 0)]}, "routes give the directions"),
    ],
)
def test_refusals(bend, changes, message):
    with pytest.raises(pedlib.InputError, match=message):
        pedlib.calibrate(bend, **given(CORNER) | QUICK | changes)


def test_each_recording_of_a_series_has_its_own_floor(bend, tmp_path):
    runs = {"bend": (bend, CORNER), "door": (queue(people=25), door())}
    arguments = []
    for name, (recording, room) in runs.items():
        pedlib.write_trajectories(recording, tmp_path / f"{name}.txt")
        (tmp_path / f"{name}.wkt").write_text(room.area.wkt)
        arguments += [
            f"{tmp_path / name}.txt",
            "--walls",
            f"{tmp_path / name}.wkt",
            "--exit",
            room.exits[0].wkt,
        ]
    result = CliRunner().invoke(main, ["calibrate", *arguments, *FLAGS])
    assert result.exit_code == 0 and "Warning" not in result.stderr, result.output
    for stored, (_, room) in zip(json.loads(result.stdout)["rooms"], runs.values(), strict=True):
        assert shapely.from_wkt(stored["floor"]).equals(room.area)
        assert [shapely.from_wkt(each).equals(room.exits[0]) for each in stored["exits"]] == [True]

    compared = CliRunner().invoke(main, ["compare", *arguments, "--law", "paper", *FLAGS[4:]])
    assert compared.exit_code == 0 and "along the routes" in compared.stdout, compared.output


def test_one_recording_of_a_series_can_keep_its_own_room(bend):
    own = replace(queue(people=25), walkable_area=door().area, exits=door().exits)
    placed = with_rooms([bend, own], [CORNER.area, "file"], [CORNER.exits[0], "file"])
    assert [table.walkable_area.area for table in placed] == [CORNER.area.area, door().area.area]
    assert placed[1].exits[0].equals(door().exits[0])


def test_a_new_run_is_predicted_on_its_own_floor(fit):
    own = replace(queue(people=25), walkable_area=door().area, exits=door().exits)
    assert mean_error(fit, own) < 0.1


def test_the_floor_of_another_door_is_noticed():
    with pytest.raises(pedlib.InputError, match="of the people step off the floor"):
        pedlib.calibrate(queue(width=2), **given(door(0.9)), **QUICK)
    options = QUICK | {"free": ["tau"], "max_iterations": 1}
    assert "door_too_wide" in codes(pedlib.calibrate(queue(width=0.7), **given(door(1.8)), **options))


def test_a_speed_at_which_no_one_walks_is_warned_of(fit, bend):
    sluggish = {"free": ["body"], "start": {"hold": 2, "far": 5, "ease": 0}}
    assert "unlikely_speed" in codes(pedlib.calibrate(bend, **given(CORNER), **QUICK | sluggish))
    assert "unlikely_speed" not in codes(fit)


def test_walls_that_cross_themselves_are_refused():
    bow_tie = "POLYGON((-8 -2,8 6,8 -2,-8 6,-8 -2))"
    result = CliRunner().invoke(main, ["calibrate", "synthetic_counterflow.txt", "--walls", bow_tie])
    assert result.exit_code == 2 and "crosses itself" in result.output


def test_a_long_step_that_moves_the_fit_is_warned_of():
    recording = pedlib.as_tracked(pedlib.synthetic_counterflow(duration=24))
    options = {"walls": None, "windows": (1, 2, 4), "progress": False}
    assert "step_moves_fit" in codes(pedlib.calibrate(recording, dt=0.1, **options))


def test_the_catalogue_s_exits_are_used_only_where_a_route_bends(recording_path):
    names = "uo-100-300-300.txt", "eo-240-100-240_combined_MB.txt"
    corridor, corner = (recording_path(name) and pedlib.load_recording(name) for name in names)
    assert not with_rooms([corridor], "auto", "auto")[0].exits
    assert with_rooms([corridor], "auto", "file")[0].exits
    assert all(table.exits for table in with_rooms([corridor, corner], "auto", "auto"))
    assert not with_rooms([corridor, corner], "auto", "auto", fitted=1)[0].exits
    assert not with_rooms([corner], "auto", "none")[0].exits

    entrance = recorded_room(corner).entrances
    assert entrance.bounds == pytest.approx((4.5, -2.4, 4.5, 0), abs=0.02)
    stream = find_gauge(corridor, recorded_room(corridor))
    assert isinstance(stream, Stream) and stream.width == 3


def test_a_head_over_a_wall_starts_on_the_floor(bend):
    seen = recorded_room(replace(bend, walkable_area=CORNER.area, exits=CORNER.exits))
    places = np.array([(4, 1), (4, 2.1), (9, 8.5)])
    assert seen.out_of_walls(places).tolist() == [[4, 1], [4, 1.98], [9, 8.5]]


@pytest.mark.parametrize("angle", [0, 130])
def test_a_door_is_found_whichever_way_it_faces(angle):
    turn = np.radians(angle)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    floor, way_out = shapely.transform([door().area, *door().exits], lambda points: points @ rotation)
    upright = queue()
    turned = replace(upright, position=upright.position @ rotation, walkable_area=floor, exits=(way_out,))
    gauge = find_gauge(turned, recorded_room(turned))
    expected = pedlib.measures.door_statistics(
        upright, [(-0.5, 0.5), (0.5, 0.5)], shapely.box(-1, -2, 1, -0.5), door().area
    )
    assert isinstance(gauge, Door) and gauge.people == 60
    assert gauge.statistics == pytest.approx(expected, rel=0.05)


def test_the_stage_on_flows_mends_the_flow_of_a_law_that_is_wrong():
    recording = queue()
    options = given(door()) | QUICK | {"start": {"drag": 2.5, "far": 1.5}, "test": [queue(seed=1)]}
    fit = pedlib.calibrate(recording, **options)
    stage = fit.flow_stage

    def miss(when):
        return sum(
            np.log(each[when] / each.recorded) ** 2 for each in stage.readings if each.measure != "close"
        )

    assert miss("after") < 0.5 * miss("before")
    assert stage.path_cost_after > stage.path_cost_before
    assert all(low <= fit.parameters.values[name] <= high for name, (low, high) in fit.intervals.items())
    assert mean_error(fit, queue(seed=1)) == pytest.approx(fit.held_out_error.fitted)

    on_paths = pedlib.calibrate(recording, flow_stage=False, **options)
    assert on_paths.flow_stage is None and on_paths.parameters.values == stage.parameters_before
    assert [on_paths.held_out_error.fitted] == pytest.approx(stage.held_out_error_before)
