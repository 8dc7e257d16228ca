"""Awkward files are read rightly, warned of or refused, and every command says the same of them.

The files in `inputs/` are made up, after trouble that users of tools in this field have reported.
"""

import html
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from walks import HEADER, ROWS, assert_walk, save, spell

import pedlib
from pedlib._support.files import shipped_root
from pedlib.cli import main

INPUTS = Path(__file__).with_name("inputs")


def run(command, arguments, *more):
    name, *options = shlex.split(str(arguments))
    return CliRunner().invoke(main, [command, str(INPUTS / name), *options, *map(str, more)])


def facts(arguments):
    result = run("inspect", arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("arguments", "people", "fps", "synthetic"),
    [
        ("viswalk.pp", 4, 5, True),
        ("dates_day_first.csv", 4, 5, False),
        ("sumo_fcd.csv --unit m", 4, 5, True),
        ("crowdit.csv.gz --unit m", 4, 5, True),
        ("trajnet.ndjson --unit m --fps 5", 4, 5, False),
        ("wide.csv --unit m", 4, 5, False),
        ("one_person.csv --unit m", 1, 5, False),
        ("jupedsim_writer.h5", 4, 5, True),
    ],
)
def test_reads_with_no_warning(arguments, people, fps, synthetic):
    found = facts(arguments)
    assert (found["people"], found["rows"], found["fps"]) == (people, 21 * people, fps)
    assert (found["source"]["synthetic"], found["warnings"]) == (synthetic, [])
    assert found["median_speed"] == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("arguments", "rows", "fps", "x_range", "synthetic", "codes"),
    [
        ("velocity_first.csv --unit m", 366, 10, (1.03, 9.19), False, []),
        ("viswalk_front.pp", 186, 5, (0.43, 8.59), True, []),
        ("viswalk_center.pp", 186, 5, (0.43, 8.59), True, []),
        ("sumo_plain_header.csv --unit m", 186, 5, (1.03, 9.19), True, []),
        ("pixel_columns.csv --fps 10 --scale 0.02", 366, 10, (1.03, 9.19), False, []),
        ("mot_ignored.txt --fps 10 --scale 0.02", 366, 10, (1.03, 9.19), False, ["ignored_boxes"]),
        ("file_per_frame.zip --unit m", 186, 5, (1.03, 9.19), False, []),
        ("file_per_frame_bare.zip --unit m --fps 5 --columns id,x,y", 186, 5, (1.05, 8.5), False, []),
        ("month_name.csv", 186, 5, (1.03, 9.19), False, []),
        ("timedelta.csv", 186, 5, (1.03, 9.19), False, []),
        ("unseen_repeated.csv", 183, 5, (1.03, 9.19), False, []),
        ("id_decimal.csv", 186, 5, (1.03, 9.19), False, []),
    ],
)
def test_six_walkers_as_other_tools_write_them(arguments, rows, fps, x_range, synthetic, codes):
    found = facts(arguments)
    assert (found["people"], found["rows"], found["fps"]) == (6, rows, fps)
    assert (found["source"]["synthetic"], found["warning_codes"]) == (synthetic, codes)
    assert (found["median_speed"], *found["x_range"]) == pytest.approx((1.2, *x_range), abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("mot_ignored.txt --fps 10 --scale 0.02", "183 rows, with the ids 7, 8, 9"),
        ("id_case.csv", "The ids 'P1' and 'p1' count as two people"),
        ("unseen_repeated.csv", "3 frames unseen within tracks, 3 rows without a position"),
        ("merged_runs.csv.gz", "--select run=1"),
        ("person_blocks.csv", "line 35, 'Person 2' seems to begin a section for another person"),
        ("pixel_columns.csv --fps 10 --unit cm", "pixel_x and pixel_y, are in pixels"),
        ("frames_as_seconds.txt --columns time,id,x,y --unit m", "Whole numbers may be frames"),
    ],
)
def test_says_what_it_saw(arguments, words):
    assert words in " ".join(run("inspect", arguments).output.split())


@pytest.mark.parametrize("names", ["x_px,y_px", "u_px,v_px", "PixelX,PixelY", "xpix,ypix", "img_x,img_y"])
def test_pixels_are_known_by_their_names(tmp_path, names):
    path = save(tmp_path, (INPUTS / "pixel_columns.csv").read_text().replace("pixel_x,pixel_y", names))
    with pytest.raises(pedlib.InputError, match="are in pixels") as refusal:
        pedlib.read_trajectories(path, fps=10)
    assert "cm" not in str(refusal.value).partition("Its positions")[2]
    np.testing.assert_allclose(pedlib.read_trajectories(path, fps=10, scale=0.02).speeds(), 1.2)


@pytest.mark.parametrize(
    ("name", "options", "old", "new"),
    [
        ("mot_ignored.txt", "--fps 10 --scale 0.02", ",", ";"),
        ("sumo_cars.csv", "--unit m", "timestep_time", "Timestep Time"),
        ("id_case.csv", "", "P", "\N{FULLWIDTH LATIN SMALL LETTER P}"),
    ],
)
def test_another_spelling_of_a_dialect_is_known_too(tmp_path, name, options, old, new):
    path = save(tmp_path, (INPUTS / name).read_text().replace(old, new))
    usual, other = facts(f"{name} {options}"), facts(f"{path} {options}")
    assert (other["rows"], other["warning_codes"]) == (usual["rows"], usual["warning_codes"])
    assert other["source"]["format"] == usual["source"]["format"]


@pytest.mark.parametrize(
    ("kinds", "kept"),
    [
        (["adult", "elderly_person"], None),
        (["pedestrian", "child", "elderly"], None),
        (["Man", "Person with wheelchair"], None),
        (["pedestrian", "rickshaw"], "pedestrian"),
        (["pedestrian", "child", "pedelec"], "pedestrian,child"),
        (["man", "woman", "car"], "man,woman"),
    ],
)
def test_advice_on_kinds_keeps_all_people(tmp_path, kinds, kept):
    text = warnings_of(save(tmp_path, crowd(category=kinds).to_csv(index=False)))
    assert text.endswith(f"--select category={kept}.") if kept else text == ""


@pytest.mark.parametrize(
    ("eighth", "options"),
    [("person", {"scale": 0.02}), ("{x}", {"unit": "m", "columns": "frame,id,-,-,-,-,-,x,y"})],
)
def test_an_eighth_column_that_holds_no_classes_drops_no_box(tmp_path, eighth, options):
    content = spell("{frame},{id},{x},{y},24,80,1," + eighth + ",{y}")
    assert len(pedlib.read_trajectories(save(tmp_path, content), fps=25, **options)) == len(ROWS)


def test_names_of_last_resort_give_way_to_the_usual_ones(tmp_path):
    content = "id,frame,east,north,pixel_x,pixel_y,x,y\n" + spell("{id},{frame},1,2,3,4,{x},{y}")
    assert_walk(pedlib.read_trajectories(save(tmp_path, content), "m", 25))


def test_sumo_with_columns_for_people_and_for_cars(tmp_path):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_type;person_id;person_x;person_y\n"
    content = header + spell("{t};car;{x};9;DEFAULT_VEHTYPE;;;\n{t};;;;;p{id};{x};{y}")
    table = pedlib.read_trajectories(save(tmp_path, content), "m")
    assert_walk(table)
    assert table.source.concerns == ()


@pytest.mark.parametrize(
    ("arguments", "cause", "known_to_the_user", "people", "speed"),
    [
        ("frame_first_pairs.txt", "frame,id,x,y.*no unit.*no frame rate", "--unit m --fps 25", 8, 1.25),
        ("frames_as_seconds.txt", "frame,id,x,y.*no unit.*no frame rate", "--unit m --fps 2.5", 6, 1.2),
        ("mot_boxes.txt", "pixels.*Columns 8 and 9", "--unit m --fps 10", 4, 1.2),
        ("y_up_corridor.csv", "y may be the height.*y=z_m", "", 4, 1.2),
        ("atc_style.csv", "time,id,x,y.*no unit", "--unit mm --fps 25", 3, 1.2),
        ("file_per_frame_bare.zip", "each file is a person.*each is a frame", "--unit m --fps 5", 6, 1.2),
    ],
)
def test_refusal_names_the_columns_that_the_file_is_evidence_for(
    arguments, cause, known_to_the_user, people, speed
):
    refusal = run("inspect", arguments)
    assert refusal.exit_code == 2 and re.search(cause, refusal.stderr)
    columns = re.findall(r"--columns \S+,\w+(?:=\w+)?", refusal.stderr)[-1]
    found = facts(f"{arguments} {columns} {known_to_the_user}")
    assert (found["people"], found["warnings"]) == (people, [])
    assert found["median_speed"] == pytest.approx(speed, abs=0.015)


@pytest.mark.parametrize(
    "arguments",
    ["degrees_crowd.csv", "every_3rd_frame.csv", "frames_as_seconds.txt", "pixel_columns.csv --fps 10"],
)
def test_no_unit_or_rate_is_picked(arguments):
    refusal = run("inspect", arguments)
    assert refusal.exit_code == 2 and not re.search(r"--unit (c|m)?m\b|--fps \d|time,id", refusal.stderr)


def test_refusal_shows_the_first_rows_and_each_columns_range_and_step():
    message, _, table = run("inspect", "every_3rd_frame.csv").stderr.partition("\n\n")
    assert "no unit" in message and "no frame rate" in message
    title, *lines = table.splitlines()
    shown = {line[:10].strip(): line[10:].split() for line in lines}
    assert "366 rows" in title and shown["column"] == ["frame", "id", "x", "y"]
    assert shown["row 2"] == ["3", "1", "1.202", "0.700"]
    assert (shown["lowest"], shown["highest"]) == (["0", "1", "1.026", "0.7"], ["255", "6", "9.19", "4.2"])
    assert (shown["step"][:2], shown["distinct"][:2]) == (["3", "1"], ["86", "6"])


def test_what_is_shown_cannot_steer_a_terminal(tmp_path):
    content = "id,frame,x,y,note\n" + spell("{id},{frame},{x},{y},\x1b[2J" + "long" * 500)
    with pytest.raises(pedlib.InputError) as refusal:
        pedlib.read_trajectories(save(tmp_path, content))
    assert "\x1b" not in str(refusal.value) and "?[2Jlong" in str(refusal.value)
    assert len(str(refusal.value)) < 1500


def test_thousands_marks_are_named():
    assert "may mark thousands" in run("inspect", "thousands_points_mm.csv").stderr


def test_eth_recording_with_the_frame_first(tmp_path, recording_path):
    table = pedlib.read_trajectories(recording_path("eth_obsmat.txt"), fps=15)
    path = tmp_path / "eth.txt"
    rows = pedlib.to_dataframe(table).sort_values(["frame", "id"])[["frame", "id", "x", "y"]]
    rows.to_csv(path, sep="\t", header=False, index=False)
    with pytest.raises(pedlib.InputError, match="with --columns frame,id,x,y"):
        pedlib.read_trajectories(path, unit="m", fps=15)


@pytest.mark.parametrize(
    ("arguments", "warning", "remedy", "people"),
    [
        (
            "every_10th_frame.txt --columns frame,id,x,y --unit m --fps 2.5",
            "2.5 may be the rate of the rows",
            "--fps 25",
            4,
        ),
        ("degrees_crowd.csv --unit m", "look like degrees", "--unit degrees", 36),
        ("two_storeys.txt", "two or more levels, about 3.5 m", "--select z=-0.2..0.8", 2),
        ("mixed_agents.csv --unit m", "column agent_type", "--select agent_type=pedestrian", 4),
        ("three_types.csv --unit m", "lists car, rickshaw", "--select type=pedestrian", 6),
        ("sumo_cars.csv --unit m", "column vehicle_type", "--select vehicle_type=DEFAULT_PEDTYPE", 6),
        ("every_3rd_frame.csv --unit m --fps 10", "10 may be the rate of the rows", "--fps 30", 6),
    ],
)
def test_warning_names_a_remedy_that_works(arguments, warning, remedy, people):
    [text] = facts(arguments)["warnings"]
    assert warning in text and remedy in text
    mended = facts(f"{arguments} {remedy}")
    assert (mended["people"], mended["warnings"]) == (people, [])
    assert mended["median_speed"] == pytest.approx(1.2, abs=0.015)


@pytest.mark.parametrize(
    ("name", "warning", "people", "speed"),
    [
        ("stair.txt", "slope of about 30°", 2, 0.6),
        ("oval.txt", "Routes bend or loop", 4, 1),
        ("zero_for_unseen.csv", "(0, 0)", 4, 1.2),
        ("pathfinder_last_step.csv", "between two frames", 3, 1.2),
        ("gap_speed.csv", "comes back", 2, 1.2),
    ],
)
def test_reads_with_a_warning(name, warning, people, speed):
    found = facts(name)
    assert [warning in text for text in found["warnings"]] == [True]
    assert (found["people"], found["jumps"]) == (people, 0)
    np.testing.assert_allclose(pedlib.read_trajectories(INPUTS / name).speeds(), speed, atol=0.02)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("degrees_crowd.csv --unit m", "looks_like_degrees"),
        ("every_10th_frame.txt --columns frame,id,x,y --unit m --fps 0.0001", "rare_sightings"),
        ("every_10th_frame.txt --columns frame,id,x,y --unit m --fps 2.5", "rate_of_rows"),
        ("gap_speed.csv", "returning_ids"),
        ("mixed_agents.csv --unit m", "vehicles_by_column"),
        ("oval.txt", "bent_routes"),
        ("pathfinder_last_step.csv", "rows_between_frames"),
        ("stair.txt", "slope"),
        ("two_storeys.txt", "levels_by_height"),
        ("zero_for_unseen.csv", "stand_in_for_unseen"),
    ],
)
def test_warning_has_its_code(arguments, code):
    assert facts(arguments)["warning_codes"] == [code]


def test_the_book_lists_every_code_and_no_two_warnings_share_one():
    sources = (
        path.read_text(encoding="utf-8") for path in Path(pedlib.__file__).parent.glob("recordings/**/*.py")
    )
    codes = [
        code for text in sources for code in re.findall(r'(?:Concern\(\s*code=|\.warn\(\s*)"(\w+)"', text)
    ]
    page = (shipped_root() / "book" / "formats.md").read_text(encoding="utf-8")
    listed = re.findall(r"(?m)^\| `([a-z_]+)` \|", page)
    assert sorted(listed) == sorted(codes) == sorted(set(codes))


def test_summary_is_typed_and_its_dictionary_plain():
    summary = pedlib.summarise(pedlib.read_trajectories(INPUTS / "zero_for_unseen.csv"))
    assert [warning.code for warning in summary.warnings] == ["stand_in_for_unseen"]
    assert [stream.people for stream in summary.streams] == [2, 2]
    plain = summary.to_dict()
    assert (plain["warnings"], plain["streams"]) == (summary.warnings, summary.streams)
    assert (type(plain["warnings"][0]), type(plain["streams"][0])) == (str, dict)


@pytest.mark.parametrize("command", ["calibrate", "compare"])
@pytest.mark.parametrize(
    "arguments",
    [
        "degrees_crowd.csv --unit m",
        "two_storeys.txt",
        "every_10th_frame.txt --columns frame,id,x,y --unit m --fps 0.0001",
    ],
)
def test_meaningless_fit_is_refused_in_the_words_of_inspect(command, arguments):
    result = run(command, arguments)
    assert result.exit_code == 2 and "--force" in result.stderr
    assert facts(arguments)["warnings"][0] in result.stderr


@pytest.mark.parametrize("arguments", ["oval.txt", "two_storeys.txt --force"])
def test_warning_reaches_the_terminal_the_fit_and_the_report(tmp_path, arguments):
    [warning] = facts(arguments.split()[0])["warnings"]
    result = run("calibrate", arguments, "--json", "--out", tmp_path)
    fit = json.loads(result.stdout)
    assert warning in fit["warnings"] and not fit["beats_baselines"]
    assert warning in html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert result.output.startswith(f"Warning: {warning}")


def test_no_gain_is_claimed_where_routes_bend():
    crowd = pedlib.load_recording("synthetic_counterflow.txt")
    [bend] = pedlib.recordings.plausibility.judge(pedlib.read_trajectories(INPUTS / "oval.txt"))
    fit = pedlib.calibrate(replace(crowd, source=replace(crowd.source, concerns=(bend,))), progress=False)
    assert fit.gain["low"] > 0 and fit.gain["value"] > fit.gain["on_placebos"]
    assert not fit.beats_baselines and "does not suit the model" in fit.headline


def test_someone_who_comes_back_is_fitted_as_a_new_person(tmp_path):
    same, new = (pedlib.read_trajectories(INPUTS / f"comes_back{end}.csv") for end in ("", "_new_ids"))
    fits = [pedlib.calibrate(table, progress=False) for table in (same, new)]
    assert same.people == new.people == 72
    assert fits[0].held_out_error == pytest.approx(fits[1].held_out_error, abs=1e-3)
    again = pedlib.read_trajectories(pedlib.write_trajectories(same, tmp_path / "again.txt"))
    assert again.ids.tolist() == same.ids.tolist()


def test_each_track_of_a_label_keeps_its_own_desired_velocity():
    errors = []
    for name in ("comes_back.csv", "comes_back_new_ids.csv"):
        table = pedlib.read_trajectories(INPUTS / name)
        own = table.velocities()[table.first_row]
        fit = pedlib.calibrate(table, desired_velocities=own, walls="none", progress=False)
        errors.append(fit.held_out_error["no_interaction"])
    assert errors[0] == pytest.approx(errors[1])


def test_jump_does_not_enter_a_fit():
    table = pedlib.read_trajectories(INPUTS / "comes_back_new_ids.csv")
    position = table.position.copy()
    for first, last in zip(table.first_row, table.last_row, strict=True):
        position[(first + last) // 2 : last + 1, 1] += 3
    streams = pedlib.find_streams(table).velocities
    fit = pedlib.calibrate(replace(table, position=position), streams=streams, progress=False)
    assert "72 jumps" in fit.warnings[0] and fit.held_out_error["constant_velocity"] < 0.3  # of 3 m


def test_in_a_series_a_warning_names_its_run():
    result = run("calibrate", "comes_back_new_ids.csv", "--test", INPUTS / "oval.txt", "--json")
    assert json.loads(result.stdout)["warnings"][0].startswith("oval.txt: Routes bend")


def test_vehicle_without_a_label_is_found_by_its_speed():
    table = pd.read_csv(INPUTS / "mixed_agents.csv").drop(columns="agent_type")
    [warning] = pedlib.summarise(pedlib.from_dataframe(table, unit="m")).warnings
    assert "--select 'id!=9'" in warning
    assert pedlib.from_dataframe(table, unit="m", select="id!=9").people == 4


@pytest.mark.parametrize("mark", [0, -1, -9999])
def test_any_stand_in_for_unseen_is_left_out(tmp_path, mark):
    hidden = [row for row in ROWS if row[0] == 2 and 30 <= row[1] < 35]
    rows = [(*row[:2], mark, mark) if row in hidden else row for row in ROWS]
    table = pedlib.read_trajectories(save(tmp_path, HEADER + spell(rows=rows)))
    assert_walk(table, [row for row in ROWS if row not in hidden])


def test_walking_through_the_origin_is_no_stand_in(tmp_path):
    rows = [(1, frame, (frame - 20) / 20, 0) for frame in range(40)]
    assert_walk(pedlib.read_trajectories(save(tmp_path, HEADER + spell(rows=rows))), rows)


def among_standing_people(*tracks):
    """These tracks, beside four people who stand for ten frames."""
    tracks = [*tracks, *([(3 * k, 8)] * 10 for k in range(4))]
    rows = [(who, frame, *place) for who, track in enumerate(tracks) for frame, place in enumerate(track)]
    return pd.DataFrame(rows, columns=["id", "frame", "x", "y"], dtype=float)


WALKS = {
    "from it": [(1.25 * k, 0) for k in range(6)],
    "to it": [(1.25 * k, 0) for k in range(-5, 1)],
    "through it": [(1.25 * k, 0) for k in range(-3, 4)],
    "through another such place": [(1.25 * k - 1, -1) for k in range(-3, 4)],
    "one step from it": [(0, 0), (1.25, 0), (1.25, 0)],
    "one step to it": [(1.25, 0), (1.25, 0), (0, 0), (0, 0)],
    "to it and back": [(1.25 * abs(k), 0) for k in range(-3, 4)],
    "running from it": [(5 * k, 0) for k in range(6)],
}


@pytest.mark.parametrize(
    ("factor", "options"), [(1, {"unit": "m"}), (100, {"unit": "cm"}), (100, {"scale": 0.01})]
)
@pytest.mark.parametrize("track", WALKS.values(), ids=WALKS)
def test_long_step_between_rare_sightings_is_no_jump(track, factor, options):
    table = among_standing_people(track)
    table[["x", "y"]] *= factor
    read = pedlib.from_dataframe(table, fps=1, **options)
    assert (len(read), read.source.concerns) == (len(table), ())


def test_long_step_between_uneven_times_is_no_jump():
    table = among_standing_people(WALKS["from it"])
    frame = table.pop("frame")
    table["time_s"] = frame + np.where(frame, np.random.default_rng(0).uniform(-0.3, 0.3, len(table)), 0)
    assert pedlib.from_dataframe(table, unit="m", fps=1).position[0].tolist() == [0, 0]


LOST = {
    "a walker, far from it": [[(20, 1), (21.25, 1), (0, 0), (23.75, 1)]],
    "at the start": [[(0, 0), (5, 1), (5, 1)]],
    "near it, and found in the same place": [[(2, 1), (2, 1), (0, 0), (0, 0), (2, 1)]],
    "near it, two at once": [[(0, 0), (2, 1), (2, 1)], [(0, 0), (1, 2), (1, 2)]],
    "one near it and one far": [[(0, 0), (2, 1), (2, 1)], [(9, 2), (9, 2), (0, 0)]],
}


@pytest.mark.parametrize("fps", [1, 25])
@pytest.mark.parametrize("tracks", LOST.values(), ids=LOST)
def test_stand_in_is_found_however_rare_the_sightings(tracks, fps):
    read = pedlib.from_dataframe(among_standing_people(*tracks), unit="m", fps=fps)
    assert read.source.unseen_rows == sum(track.count((0, 0)) for track in tracks)
    assert [concern.code for concern in read.source.concerns] == ["stand_in_for_unseen"]


def test_a_slow_walker_who_reaches_the_origin_at_a_run_is_lost_there():
    lost = [(3 - 0.2 * k, 0.3) for k in range(4)] + [(0, 0)] * 3
    assert pedlib.from_dataframe(among_standing_people(lost), unit="m", fps=1).source.unseen_rows == 3


@pytest.mark.parametrize("z", ["{id}.5e-1", "1.{id}", "1{id}0", "0"])
def test_body_heights_are_no_storeys(tmp_path, z):
    content = "# framerate: 25\n# id frame x/m y/m z\n" + spell("{id} {frame} {x} {y} " + z)
    if z == "1{id}0":
        content = content.replace(" z\n", " z/cm\n")
    assert pedlib.summarise(pedlib.read_trajectories(save(tmp_path, content))).warnings == []


def crowd(**columns):
    """Eight people in a corridor 2 m wide, with columns that depend on the person."""
    who = np.repeat(np.arange(8), 50)
    frame = np.tile(np.arange(50), 8)
    way = np.where(who % 2, -1, 1)
    table = {"id": who, "frame": frame, "x": way * (0.12 * frame - 3) + 0.1 * who, "y": 0.1 + 0.25 * who}
    return pd.DataFrame(table | {name: np.resize(values, 8)[who] for name, values in columns.items()})


def warnings_of(path, **options):
    return " ".join(pedlib.summarise(pedlib.read_trajectories(path, "m", 10, **options)).warnings)


@pytest.mark.parametrize(
    ("table", "header", "columns", "select"),
    [
        (crowd(z=[0, 3]), False, "id,frame,x,y", "5=-0.2..0.8"),
        (crowd(z=[0, 15]), True, None, "z=-0.2..0.8"),
        (crowd(z=[0, 3]).rename(columns={"y": "z", "z": "y"}), True, "x=x,y=z", "y=-0.2..0.8"),
        (crowd(floor=["ground", "first"]), True, None, "floor=ground"),
    ],
)
def test_storeys_are_found_however_the_file_gives_them(tmp_path, table, header, columns, select):
    path = save(tmp_path, table.to_csv(index=False, header=header))
    assert f"--select {select}" in warnings_of(path, columns=columns)
    assert warnings_of(path, columns=columns, select=select) == ""


def test_heads_of_all_heights_are_told_from_the_floor(tmp_path):
    upright = crowd(z=[1.2, 1.85, 1.7]).rename(columns={"y": "z", "z": "y"})
    with pytest.raises(pedlib.InputError, match="--columns x=x,y=z"):
        warnings_of(save(tmp_path, upright.to_csv(index=False)))
    assert warnings_of(save(tmp_path, crowd(z=[163, 166, 181]).to_csv(index=False))) == ""


def test_people_who_are_never_seen_at_once_are_not_merged():
    table = crowd().rename(columns={"id": "tag"})
    table["time"] = table.pop("frame") / 10 + table["tag"] / 80
    with pytest.raises(pedlib.InputError, match=r"(?s)no column for id.*--columns.*column +tag"):
        pedlib.from_dataframe(table, unit="m")


def test_labels_that_are_equal_as_numbers_are_selected_apart(tmp_path):
    path = save(tmp_path, crowd(run=["1.1", "1.10"]).to_csv(index=False))
    assert pedlib.read_trajectories(path, "m", 10, select="run=1.10").ids.tolist() == [1, 3, 5, 7]


def test_jpscore_is_synthetic(tmp_path):
    path = save(tmp_path, "#description: jpscore (0.9.6)\n" + HEADER + spell())
    assert pedlib.read_trajectories(path).source.synthetic


@pytest.mark.parametrize(
    "name",
    [
        "bi_corr_400_b_03.txt",
        "crossing_90_a_01.csv",
        "crossing_90c03.txt",
        "bot-360-200-200.txt",
        "eth_obsmat.txt",
    ],
)
def test_sound_recordings_get_no_warning(recording_path, name):
    recording_path(name)
    assert pedlib.summarise(pedlib.load_recording(name)).warnings == []
