"""Runs that were merged, twins, own clocks and misplaced walls are noticed. Sound crowds are left alone."""

import html
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

import pedlib
from pedlib.cli import main
from pedlib.experiments import SYNTHETIC
from pedlib.recordings.catalogue import catalogue

INPUTS = Path(__file__).with_name("inputs")
RIGHT_WALLS = "POLYGON((-8 -2,8 -2,8 6,-8 6,-8 -2))"
CODES = {"passing_through", "twin_tracks", "own_clocks", "off_the_floor", "walls_in_another_unit"}
QUICK = {"windows": (1, 2), "max_iterations": 10, "intervals": False, "progress": False}


def run(command, name, *options):
    return CliRunner().invoke(main, [command, str(INPUTS / name), *map(str, options)])


def codes(table, walls=None):
    return [warning.code for warning in pedlib.summarise(table, walls).warnings]


def share_that_overlap(table):
    return np.mean(pedlib.measures.nearest_neighbour_distances(table) < 0.3)


@pytest.fixture(scope="module")
def clean():
    return pedlib.read_trajectories(INPUTS / "clean_crowd.csv")


@pytest.mark.parametrize("options", [[], ["--walls", RIGHT_WALLS]])
def test_the_control_draws_no_warning(options):
    assert json.loads(run("inspect", "clean_crowd.csv", *options, "--json").stdout)["warnings"] == []
    fit = json.loads(run("calibrate", "clean_crowd.csv", *options, "--json").stdout)
    assert fit["warnings"] == [] and fit["parameters"]["R"] == pytest.approx(15, abs=1.5)


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("merged_runs_renumbered.csv.gz", "passing_through", "walk through each other.*several runs"),
        ("twin_tracks.csv", "twin_tracks", "15 pairs of tracks, such as 1 and 101, .* 4 cm apart"),
    ],
)
def test_warning_is_in_every_output_and_no_gain_is_claimed(tmp_path, name, code, words):
    found = json.loads(run("inspect", name, "--json", "--out", tmp_path).stdout)
    [warning] = found["warnings"]
    assert found["warning_codes"] == [code] and re.search(words, warning)
    result = run("calibrate", name, "--json", "--out", tmp_path, "--walls", "none", "--max-iterations", 3)
    fit = json.loads(result.stdout)
    assert result.output.startswith(f"Warning: {warning}") and warning in fit["warnings"]
    assert not fit["gain"]["suitable_data"]
    for page in "inspect.html", "report.html":
        assert warning in html.unescape((tmp_path / page).read_text(encoding="utf-8"))


def test_dropping_one_of_each_twin_gives_the_crowd_back(clean):
    [warning] = pedlib.summarise(pedlib.read_trajectories(INPUTS / "twin_tracks.csv")).warnings
    [select] = shlex.split(warning.partition("--select")[2].rstrip("."))
    mended = pedlib.read_trajectories(INPUTS / "twin_tracks.csv", select=select)
    np.testing.assert_array_equal(mended.position, clean.position)


def test_a_column_of_runs_is_named_but_only_bodies_prevent_a_claim(clean):
    merged = pedlib.summarise(pedlib.read_trajectories(INPUTS / "merged_runs.csv.gz")).warnings
    assert [warning.code for warning in merged] == ["runs_by_column", "passing_through"]
    assert re.search("column run .* --select run=1", merged[0])
    one = pedlib.read_trajectories(INPUTS / "merged_runs.csv.gz", select="run=1")
    np.testing.assert_array_equal(one.position, clean.position)
    in_groups = pd.read_csv(INPUTS / "clean_crowd.csv").eval("session = id % 2")
    assert pedlib.calibrate(pedlib.from_dataframe(in_groups), **QUICK).gain.suitable_data


@pytest.mark.parametrize("kept", ["first 1.5 s", "all, from the start"])
def test_twins_that_are_brief_or_are_everyone(kept):
    table = pd.read_csv(INPUTS / "clean_crowd.csv")
    if kept == "first 1.5 s":
        twins = table.groupby("id").head(16)
    else:
        table = twins = table[(table["time_s"] >= 10) & table["id"].isin(table["id"][table["time_s"] == 10])]
    both = pd.concat([table, twins.assign(id=twins["id"] + 100, y_m=twins["y_m"] + 0.04)])
    assert codes(pedlib.from_dataframe(both)) == ["twin_tracks"]


def test_runs_that_use_the_same_ids_are_refused_with_their_column():
    table = pd.read_csv(INPUTS / "merged_runs.csv.gz").rename(columns={"run": "trial_id"})
    table["id"] = table.groupby("trial_id")["id"].rank(method="dense")
    with pytest.raises(pedlib.InputError, match=r"two positions.*--select trial_id=1"):
        pedlib.from_dataframe(table)


def test_runs_that_follow_each_other_draw_no_warning():
    table = pd.read_csv(INPUTS / "merged_runs.csv.gz")
    table["time_s"] += 30.1 * table["run"]
    assert codes(pedlib.from_dataframe(table)) == []


@pytest.mark.parametrize(
    ("name", "walls", "code", "words"),
    [
        ("own_clock.csv", None, "own_clocks", "each track seems to have its own clock"),
        (
            "clean_crowd.csv",
            "walls_in_cm.wkt",
            "walls_in_another_unit",
            "span 1600 m and the people 11 m.* cm",
        ),
        (
            "clean_crowd.csv",
            "walls_shifted.wkt",
            "off_the_floor",
            "75 % .* outside .* -5.74 to 5.69.* 0 to 16",
        ),
    ],
)
@pytest.mark.parametrize("spell", [Path.read_text, str], ids=["text", "file"])
def test_a_meaningless_fit_is_refused_before_it_starts(monkeypatch, name, walls, code, words, spell):
    monkeypatch.delattr("pedlib.calibrator.make_optimiser")
    options = ["--walls", spell(INPUTS / walls)] if walls else []
    found = json.loads(run("inspect", name, *options, "--json").stdout)
    assert found["warning_codes"] == [code] and re.search(words, found["warnings"][0])
    refusal = run("calibrate", name, *options)
    assert refusal.exit_code == 2 and found["warnings"][0] in refusal.stderr


def test_a_floor_with_exits_is_checked_too():
    options = ["--walls", INPUTS / "walls_in_cm.wkt", "--exit", shapely.box(700, -200, 800, 600).wkt]
    for command in "inspect", "calibrate":
        assert "walls span 1600 m" in run(command, "clean_crowd.csv", *options).output


SIDES = shapely.MultiLineString([[(-6, -1), (6, -1)], [(-6, 5), (6, 5)]])


@pytest.mark.parametrize(
    ("walls", "expected"),
    [
        (SIDES, []),
        (SIDES.buffer(0.1), []),
        (shapely.Point(0, 4.7).buffer(0.2), []),
        (shapely.box(-100, -100, 100, 100), []),
        (shapely.transform(SIDES, lambda corners: 1000 * corners), ["walls_in_another_unit"]),
        (shapely.transform(SIDES, lambda corners: corners + 500), ["off_the_floor"]),
        (shapely.transform(SIDES, lambda corners: corners[:, ::-1]), ["off_the_floor"]),
        (shapely.box(-8, 0.6, 8, 8.6), ["off_the_floor"]),
        (shapely.box(-4, -2, 12, 6), ["off_the_floor"]),
        (shapely.box(-250, -2, 250, 6), []),
        (shapely.box(-8, -4, 8, -2) | shapely.box(-8, 6, 8, 8), []),
    ],
    ids=[
        "lines",
        "thick",
        "pillar",
        "large hall",
        "mm",
        "far off",
        "axes swapped",
        "up",
        "right",
        "street",
        "solid",
    ],
)
def test_walls_of_every_shape(clean, walls, expected):
    assert codes(clean, walls) == expected


@pytest.mark.parametrize(
    ("walls", "words"),
    [
        (shapely.box(92, 98, 108, 106), "100 % of the positions"),
        (shapely.box(-6000, -200, 6000, 600), "seem to be in cm"),
        (shapely.box(-8000, -2000, 8000, 6000), "seem to be in mm"),
    ],
)
def test_walls_that_cannot_be_meant_are_refused(clean, walls, words):
    with pytest.raises(pedlib.InputError, match=words):
        pedlib.calibrate(clean, walls=walls, **QUICK)


def test_a_files_own_floor_is_warned_of_but_refuses_only_a_fit_that_uses_it(clean):
    table = replace(clean, walkable_area=shapely.box(0, 2, 16, 10))
    assert [warning.code for warning in pedlib.calibrate(table, **QUICK).warnings] == ["off_the_floor"]
    with pytest.raises(pedlib.InputError, match="75 % of the positions"):
        pedlib.calibrate(table, walls="file", **QUICK)


@pytest.mark.parametrize("name", [name for name, entry in catalogue().items() if entry.sha256])
def test_no_catalogued_recording_draws_a_warning_but_each_does_when_laid_over_itself(recording_path, name):
    recording_path(name)
    table = pedlib.load_recording(name)
    assert not CODES & set(codes(table))
    if not table.source.synthetic:
        once = pedlib.to_dataframe(table).drop(columns="time")
        later = once["frame"] + table.frame_step * round(17 * table.fps / table.frame_step)
        twice = pd.concat([once, once.assign(id=once["id"] + 10_000, frame=later)])
        assert "passing_through" in codes(pedlib.from_dataframe(twice, "m", table.fps))


@pytest.mark.parametrize("noise", [0, 0.01, 0.03])
@pytest.mark.parametrize(("changes", "rate"), [({"R": 3}, 2), ({"lam": 1}, 2), ({"R": 10}, 4)])
def test_soft_bodies_that_overlap_draw_no_warning(clean, changes, rate, noise):
    crowds = [pedlib.synthetic_counterflow(SYNTHETIC.replace(**changes), 30, rate, seed) for seed in range(3)]
    tables = [pedlib.as_tracked(crowd, noise) for crowd in crowds]
    assert max(map(share_that_overlap, tables)) > 1.5 * share_that_overlap(clean)
    assert [codes(table) for table in tables] == [[]] * 3


def test_a_crowd_that_starts_at_random_places_has_one_clock():
    corridor = pedlib.Corridor()
    crowd = pedlib.random_crowd(corridor, 300, seed=0)
    run = pedlib.simulate(crowd, pedlib.Parameters(), 2, domain=corridor, store_every=16)
    assert "own_clocks" not in codes(pedlib.as_tracked(run))


def test_the_check_can_be_switched_off_so_that_the_test_itself_is_tried():
    [strangers] = pedlib.synthetic_strangers(1, people=250)
    on, off = (
        pedlib.calibrate(strangers, walls="none", check_bodies=check, **QUICK) for check in (True, False)
    )
    assert on.warnings[0].code == "passing_through" and not on.gain.suitable_data
    assert off.warnings == on.warnings[1:] and off.gain.suitable_data


def test_a_heap_of_people_takes_no_more_than_linear_memory():
    people = 30_000
    table = pedlib.Trajectories.from_rows(np.arange(people), np.zeros(people), np.ones((people, 2)), 10)
    assert codes(table) == ["own_clocks"]
