"""`pedlib inspect`, as a user calls it."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from walks import HEADER, ROWS, save, spell

import pedlib
from pedlib.cli import main


def inspect(*arguments):
    return CliRunner().invoke(main, ["inspect", *map(str, arguments)])


def test_json_holds_the_facts_and_nothing_else(tmp_path):
    path = save(tmp_path, spell("{frame} {id} {x} {y}", scale=100))
    facts = json.loads(
        inspect(path, "--unit", "cm", "--fps", 25, "--columns", "frame,id,x,y", "--json").stdout
    )
    assert (facts["people"], facts["rows"], facts["fps"], facts["duration"]) == (3, 120, 25, 2.36)
    assert facts["x_range"] + facts["y_range"] == pytest.approx([-1, 1.45, 0.77, 2.388])
    assert facts["median_speed"] == pytest.approx(1.251, abs=1e-3)
    assert [(stream["people"], round(stream["heading"])) for stream in facts["streams"]] == [(2, 2), (1, 178)]
    assert facts["warnings"] == []


def test_text_says_where_unit_and_rate_came_from(tmp_path):
    output = inspect(save(tmp_path, "# framerate: 25\n" + spell()), "--unit", "m").stdout
    assert "25 fps, from the header" in output and "m, from the argument" in output


def test_jump_is_reported(tmp_path):
    output = inspect(save(tmp_path, HEADER + spell(rows=[*ROWS, (1, 50, -9999, -9999)]))).stdout
    assert "1 jump of" in output


@pytest.mark.parametrize("rows", [ROWS[:1], [(who, 0, who, 1) for who in range(9)]])
def test_one_row_or_one_frame_prints(tmp_path, rows):
    path = save(tmp_path, spell(rows=rows))
    assert "unknown" in inspect(path, "--unit", "m", "--fps", 25).stdout
    assert json.loads(inspect(path, "--unit", "m", "--fps", 25, "--json").stdout)["median_speed"] is None


def test_refusal_has_status_2_and_an_empty_standard_output(tmp_path):
    result = inspect(save(tmp_path, spell()), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--unit" in result.stderr


def test_catalogue_name_loads_unless_a_file_has_it(tmp_path, monkeypatch, recording_path):
    name = "uo-050-180-180.txt"
    monkeypatch.setenv("PEDLIB_DATA", str(recording_path(name).parent.resolve()))
    monkeypatch.chdir(tmp_path)
    assert "16 fps, from the catalogue" in inspect(name).stdout
    assert json.loads(inspect(name, "--unit", "cm", "--json").stdout)["walkable_area"] > 0
    assert "says 16 fps" in inspect(name, "--fps", 25).stderr
    save(tmp_path, HEADER + spell(), name)
    assert json.loads(inspect(name, "--json").stdout)["people"] == 3


def test_a_summary_takes_plain_streams_and_warnings():
    summary = pedlib.summarise(pedlib.load_recording("synthetic_counterflow.txt"))
    mine = replace(summary, streams=summary.to_dict()["streams"], warnings=["Mine."])
    assert str(mine).startswith(str(summary)) and mine.to_dict()["warning_codes"] == ["unknown"]


def test_yaml_takes_a_summarys_parts_in_a_program_that_uses_nothing_else():
    path = Path(__file__).parent / "inputs" / "zero_for_unseen.csv"
    program = (
        "import sys, pedlib, yaml; summary = pedlib.summarise(pedlib.read_trajectories(sys.argv[1])); "
        "print(yaml.safe_dump([summary.streams, summary.warnings]))"
    )
    printed = subprocess.run([sys.executable, "-c", program, path], capture_output=True, check=True).stdout
    facts = json.loads(inspect(path, "--json").stdout)
    assert facts["warnings"] and yaml.safe_load(printed) == [facts["streams"], facts["warnings"]]
