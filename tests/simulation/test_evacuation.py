"""`pedlib.evacuate` and `pedlib simulate`."""

import dataclasses
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pedpy
import pytest
import shapely
from click.testing import CliRunner
from shapely import box
from shapely.affinity import translate

import pedlib
from pedlib import InputError, Room, evacuate
from pedlib._support.files import shipped_root
from pedlib.cli import main
from pedlib.outcomes.parts import Trial, sampled_spacing, spread_of

HALL = Room(box(0, 0, 10, 4), exits=[box(9.5, 1, 10, 3)])
DOOR = Room(box(0, 0, 6, 6) | box(6, 2.5, 6.5, 3.5) | box(6.5, 0, 12, 6), exits=[box(11.5, 0, 12, 6)])
START = box(0, 0, 4, 4)
GRID = np.array([(1 + 0.7 * i, 1.2 + 0.7 * j) for i in range(5) for j in range(6)])
THIRTY = GRID + np.random.default_rng(0).uniform(-0.1, 0.1, GRID.shape)
REFERENCE = Path(__file__).parents[1] / "reference"


def codes(run):
    return [warning.code for warning in run.warnings]


def arguments(*more, room=HALL, start=START, people=12):
    shapes = ["--floor", room.area.wkt, "--start", start.wkt, *(f"--exit={each.wkt}" for each in room.exits)]
    return ["simulate", *shapes, "--people", str(people), *map(str, more)]


def simulate(*more, **scene):
    return CliRunner().invoke(main, arguments(*more, **scene))


def test_a_run_stops_when_the_last_has_left():
    run = evacuate(HALL, [(1, 1.5), (5, 2.5)], speed=1.2, time_limit=60)
    assert 8.5 / 1.2 < run.time_to_empty == run.left_at[0] < 9.5
    assert 4.5 / 1.2 < run.time_for_half == run.left_at[1] < 6
    assert run.still_inside == [] and run.spread is None and run.too_close == 0
    table = run.trajectories()
    assert table.source.synthetic
    np.testing.assert_allclose(table.time[table.last_row], run.left_at, atol=1 / table.fps)
    assert shapely.intersects_xy(HALL.exits[0], table.position[table.last_row]).all()


def test_at_the_time_limit_it_says_who_is_still_inside_and_gives_no_time():
    run = evacuate(DOOR, THIRTY, speed=1.2, time_limit=5)
    assert run.time_to_empty is None and run.time_for_half is None
    assert "30 of 30 people are still inside" in str(run) and "still_inside" in codes(run)
    table = run.trajectories()
    places = [(each.x, each.y) for each in run.still_inside]
    np.testing.assert_allclose(places, table.position[table.last_row], atol=0.15)
    assert f"person 0 at ({places[0][0]:.2f}, {places[0][1]:.2f})" in run.warnings[0]
    assert json.loads(run.to_json())["left_at"] == [None] * 30


def test_the_time_step_hardly_matters():
    runs = [evacuate(DOOR, THIRTY, speed=1.2, dt=dt) for dt in (0.005, 0.02, 0.05)]
    assert all(run.time_to_empty for run in runs)
    halves = [run.time_for_half for run in runs]
    assert max(halves) < 1.1 * min(halves)
    assert not any("people_overlap" in codes(run) for run in runs)


def test_a_crowd_far_away_changes_no_path():
    near = box(-10, -3, 10, 3)
    room = Room(near | box(1000, 0, 1020, 20), exits=[box(9.5, -3, 10, 3), box(1019, 0, 1020, 20)])
    pair = [(0, 0), (0.45, 0.05)]
    others = [(1001 + i, 1 + j) for i in range(7) for j in range(14)]
    for fit in (None, REFERENCE / "fit_format_4.json"):
        alone, among = (evacuate(room, people, fit=fit).trajectories() for people in (pair, pair + others))
        np.testing.assert_allclose(among.position[among.person < 2], alone.position, atol=1e-9)


def test_each_exit_has_its_own_count_and_flow():
    room = Room(box(0, 0, 20, 4), exits=[box(0, 0, 0.5, 4), box(19.5, 0, 20, 4), box(9, 0, 9.2, 0.2)])
    run = evacuate(room, [(2, 2), (3, 2), (4, 3), (18, 2)])
    assert [use.people for use in run.exits] == [3, 1, 0]
    assert run.exits[0].rate == pytest.approx(2 / (run.left_at[2] - run.left_at[0]))
    assert run.exits[1].rate is run.exits[2].steady_rate is None


def test_several_seeds_are_the_runs_of_those_seeds():
    runs = evacuate(HALL, 12, START, seed=4, seeds=3)
    singles = [evacuate(HALL, 12, START, seed) for seed in (4, 5, 6)]
    times = [single.time_to_empty for single in singles]
    assert [(trial.seed, trial.time_to_empty) for trial in runs.trials] == list(
        zip((4, 5, 6), times, strict=True)
    )
    expected = {
        "mean": np.mean(times),
        "deviation": np.std(times, ddof=1),
        "shortest": min(times),
        "longest": max(times),
    }
    assert runs.spread == pytest.approx(expected) and runs.spread.deviation > 0
    np.testing.assert_array_equal(runs.trajectories().position, singles[0].trajectories().position)


def test_a_run_that_does_not_end_leaves_no_mean():
    assert (
        spread_of([Trial(1, np.array([3.0])), Trial(2, np.array([4.0])), Trial(3, np.array([np.nan]))])
        is None
    )
    runs = evacuate(HALL, 12, START, seeds=3, time_limit=2)
    assert "in 3 of 3" in runs.headline and "seeds 2 and 3" in runs.warnings[1]


def test_a_long_run_is_sampled_evenly_for_its_spacing():
    frames = np.arange(40_000)
    rows = [np.column_stack([0 * frames, 0 * frames + y]) for y in (0, np.where(frames < 10_000, 0.29, 0.31))]
    table = pedlib.Trajectories.from_rows(np.repeat([0, 1], 40_000), np.tile(frames, 2), np.vstack(rows), 12)
    assert np.mean(sampled_spacing(table) < 0.3) == 0.25


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("fit_*.json")), ids=lambda path: path.stem)
def test_every_saved_fit_empties_a_room(path, tmp_path):
    run = evacuate(HALL, 5, START, fit=path)
    assert run.time_to_empty and run.speed == pedlib.Fit.load(path).walking_speed
    assert run.fit.flow_stage or "flow_not_fitted" in codes(run)
    assert run.fit.wall_strength or "walls_not_fitted" in codes(run)
    assert pedlib.write_evacuation(run, tmp_path).is_file()


def test_the_shipped_fits_pass_the_checks_of_a_saved_one():
    paths = list((shipped_root() / "data" / "fits").glob("*.json"))
    assert paths
    for path in paths:
        assert pedlib.Fit.load(path).to_json() == pedlib.fits.shipped_fit(path.stem).to_json()


def test_a_law_under_which_people_overlap_is_warned_of():
    soft = pedlib.Parameters(R=15, r=0.3, reference_size=84)
    fit = dataclasses.replace(pedlib.Fit.load(REFERENCE / "fit_format_4.json"), parameters=soft)
    run = evacuate(DOOR, THIRTY, fit=fit, speed=1.2)
    assert run.too_close > 0.05 and "people_overlap" in codes(run)


def test_an_exit_in_the_doorway_is_warned_of():
    start = box(0, 0, 5, 6)
    in_the_door = evacuate(Room(DOOR.area, [box(6, 2.5, 6.5, 3.5)]), 60, start)
    behind_it = evacuate(DOOR, 60, start)
    assert (in_the_door.exits[0].width, behind_it.exits[0].width) == (1, 6)
    assert "exit_too_fast" in codes(in_the_door) and "exit_too_fast" not in codes(behind_it)


@pytest.mark.parametrize(
    "room", [Room(DOOR.area, [box(7, 0, 12, 6)]), Room(box(0, 0, 8, 8), [box(7, 2.5, 8, 5.5)])]
)
def test_so_is_one_just_behind_it_or_one_that_juts_into_the_room(room):
    assert "exit_too_fast" in codes(evacuate(room, 60, box(0, 0, 5, 6)))


def test_a_floor_in_centimetres_is_warned_of():
    room = Room(box(0, 0, 800, 400), [box(750, 100, 800, 300)])
    assert "vast_floor" in codes(evacuate(room, 2, box(600, 0, 700, 400)))
    assert "vast_floor" not in codes(evacuate(HALL, 2, START))


def test_a_fit_s_own_doubts_are_passed_on():
    doubts = [pedlib.Caveat("flows_missed", "Far off."), pedlib.Caveat("few_runs", "Few.")]
    run = evacuate(HALL, 1, START, fit=dataclasses.replace(pedlib.fits.shipped_fit(), warnings=doubts))
    assert codes(run) == ["doubtful_fit"] and run.warnings[0].endswith("Far off.")


def test_a_floor_that_is_nearly_all_exit_is_empty_at_once():
    run = evacuate(Room(HALL.area, [box(1, 0, 10, 4)]), 30, box(2, 0, 10, 4))
    assert run.time_to_empty <= run.dt and run.exits[0].rate is None


def test_a_long_step_is_warned_of():
    assert "long_step" in codes(evacuate(HALL, 1, START, dt=0.1))
    assert "long_step" not in codes(evacuate(HALL, 1, START))


def test_the_default_time_limit_lets_a_slow_walker_through_a_long_passage():
    run = evacuate(Room(box(0, 0, 150, 2), exits=[box(149, 0, 150, 2)]), [(1, 1)], speed=0.3)
    assert 490 < run.time_to_empty < run.time_limit < 1200


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"speed": 120}, "cm/s, give 1.2"),
        ({"speed": 0}, "between 0.1 and 5"),
        ({"people": [(2, 2), (3, 2), (2, 2)], "start": None}, "Persons 0 and 2 stand on one spot"),
        ({"people": [(2, 2)]}, "Leave start out"),
        ({"people": [(2, 2)], "start": None, "seeds": 2}, "every seed gives the same run"),
        ({"people": np.zeros((0, 2)), "start": None}, "no positions"),
        ({"people": 2.5}, "people must be a whole number"),
        ({"people": 200, "start": box(0, 0, 2, 2)}, r"about \d+ fit"),
        ({"start": box(20, 0, 22, 4)}, "off the floor"),
        ({"seeds": 0}, "seeds must be"),
        ({"dt": 0}, "dt must be above 0"),
        ({"time_limit": -1}, "time_limit must be above 0"),
        ({"time_limit": 0.001}, "time_limit = 0.001 s is less than one step"),
        ({"fit": pedlib.Parameters()}, "fit must be a pedlib.Fit"),
        ({"fit": "nowhere.json"}, "Cannot read a fit"),
        ({"room": Room(box(0, 0, 10, 4))}, "with exits"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        evacuate(**{"room": HALL, "people": 5, "start": START} | changes)


def test_the_manual_lists_the_code_of_every_warning():
    source = (shipped_root() / "pedlib" / "outcomes" / "caveats.py").read_text()
    manual = (shipped_root() / "book" / "evacuating.md").read_text()
    table = manual[manual.index("| Code |") :].partition("\n\n")[0]
    listed = re.findall(r"`(\w+)`", "".join(row.split("|")[1] for row in table.splitlines()))
    assert set(re.findall(r'Caveat\(\s*"(\w+)"', source)) == set(listed)


def test_the_printed_time_the_json_and_the_file_agree(tmp_path):
    printed, as_json = simulate(), simulate("--json", "--out", tmp_path)
    time = json.loads(as_json.output)["time_to_empty"]
    assert time == evacuate(HALL, 12, START).time_to_empty
    assert (
        f"empty after {time:.1f} s" in printed.output and "no proof of a building's safety" in printed.output
    )
    table = pedlib.read_trajectories(tmp_path / "trajectories.txt")
    assert table.source.synthetic and table.people == 12
    assert table.duration == pytest.approx(time, abs=1 / table.fps)
    assert f"empty after {time:.1f} s" in (tmp_path / "report.html").read_text()


def test_the_file_holds_the_first_seed_and_opens_in_pedpy_at_map_coordinates(tmp_path):
    floor, way_out, start = (translate(each, 512_345, 5_612_345) for each in (HALL.area, *HALL.exits, START))
    room = Room(floor, [way_out])
    done = simulate("--seed", 3, "--seeds", 2, "--json", "--out", tmp_path, room=room, start=start)
    assert [trial["seed"] for trial in json.loads(done.output)["trials"]] == [3, 4]
    first = evacuate(room, 12, start, seed=3).trajectories()
    theirs = pedpy.load_trajectory_from_txt(trajectory_file=tmp_path / "trajectories.txt")
    assert theirs.frame_rate == pytest.approx(first.fps)
    for read in (pedlib.from_pedpy(theirs), pedlib.read_trajectories(tmp_path / "trajectories.txt")):
        np.testing.assert_allclose(read.position, first.position, rtol=0, atol=1e-4)


def test_shapes_and_the_fit_come_from_files(tmp_path):
    flags = []
    for name, shape in {"floor": HALL.area, "start": START, "exit": HALL.exits[0]}.items():
        (tmp_path / name).write_text(shape.wkt)
        flags += [f"--{name}", str(tmp_path / name)]
    fit = str(REFERENCE / "fit_format_4.json")
    options = ["--people", "3", "--speed", "1", "--dt", "0.01", "--time-limit", "50", "--json"]
    result = json.loads(CliRunner().invoke(main, ["simulate", fit, *flags, *options]).output)
    assert [result[key] for key in ("people", "law", "speed", "dt", "time_limit")] == [
        3,
        "social-force",
        1,
        0.01,
        50,
    ]


def test_the_command_refuses_without_a_traceback_and_looks_at_the_folder_first(tmp_path):
    (tmp_path / "file").touch()
    for done, message in [
        (simulate("--speed", 120), "cm/s"),
        (simulate("--floor", "no.wkt"), "floor is neither"),
        (simulate("--speed", 120, "--out", tmp_path / "file" / "in"), "Cannot write"),
    ]:
        assert done.exit_code == 2 and message in done.output


def test_the_command_loads_no_library_that_only_slows_it(tmp_path):
    command = arguments("--out", tmp_path)
    assert CliRunner().invoke(main, command).exit_code == 0  # compiles the law, which needs SymPy
    script = (
        f"import sys, pedlib.cli; pedlib.cli.main({command!r}, standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"matplotlib", "pandas", "pedpy", "sympy"} & set(loaded.split())
