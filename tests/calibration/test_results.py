"""The report, and the command."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner

import pedlib
from pedlib.calibration.split import first_held_out_frame
from pedlib.cli import main
from pedlib.fits.records import Stage
from pedlib.plots.style import styled_figure
from pedlib.report import page

SAVED = Path(__file__).parents[1] / "reference" / "fit_format_1.json"
NAME = "synthetic_counterflow.txt"


@pytest.fixture(scope="module")
def fit():
    return pedlib.Fit.load(SAVED)


def test_a_report_leaves_the_callers_figure_to_be_shown(fit, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.append(data["image/png"]))
    figure, _ = pedlib.plots.subplots(figsize=(1, 1))
    pedlib.write_report(fit, pedlib.load_recording(NAME), tmp_path)
    pedlib.plots.film(pedlib.synthetic_counterflow(duration=1), "A film.", frames=2)
    pedlib.plots.show("Mine.")
    assert shown == [pedlib.plots.png(figure)]


def test_the_training_cost_has_a_stretch_for_each_window_length_relative_to_its_start(fit):
    stages = [(1.0, [4.0, 2.0]), (2.0, [50.0, 55.0]), (1.0, [1.0]), (4.0, [0.0])]
    history = [Stage(window=window, cost=cost) for window, cost in stages]
    _, axis = styled_figure()
    pedlib.plots.cost_history(axis, replace(fit, history=history))
    assert [line.get_ydata().round().tolist() for line in axis.lines] == [[100, 50, 25], [100, 110], [100]]
    assert [label.get_text() for label in axis.get_xticklabels()] == ["1 s", "2 s", "4 s"]
    assert [text.get_text() for text in axis.texts] == ["\N{MINUS SIGN}75 %", "+10 %", "0 %"]


def test_report_is_self_contained_and_keeps_names_as_text(fit, tmp_path):
    name = '</title><script>alert(1)</script> $x^$ {{ 7*7 }} "&'
    named = replace(fit, data=fit.data | {"name": name})
    report = BeautifulSoup(
        pedlib.write_report(named, pedlib.load_recording(NAME), tmp_path).read_text("utf-8"), "html.parser"
    )
    assert name in report.h1.text and "synthetic" in report.h1.text
    assert not report("script") and "<script" not in named._repr_html_()
    assert [image["src"][:14] for image in report("img")] == [
        "data:image/png",
        "data:image/png",
        "data:image/gif",
        "data:image/png",
    ]


@pytest.mark.parametrize(("owner", "step"), [(pedlib.Fit, "to_json"), (page, "render")])
def test_interruption_leaves_the_earlier_results_or_the_new_fit(fit, tmp_path, monkeypatch, owner, step):
    def interrupt(*_):
        raise KeyboardInterrupt

    earlier = {"fit.json": "earlier fit", "report.html": "earlier report"}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(owner, step, interrupt)
    with pytest.raises(KeyboardInterrupt):
        pedlib.write_report(fit, pedlib.load_recording(NAME), tmp_path)
    left = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert left == (earlier if step == "to_json" else {"fit.json": fit.to_json() + "\n"})


def test_pause_where_the_held_out_part_begins_loses_nothing(tmp_path):
    table = pedlib.load_recording(NAME)
    paused = replace(table, frame=table.frame + 1200 * (table.frame > first_held_out_frame(table)))
    fit = pedlib.calibrate(paused, windows=(1, 2), walls=None)
    assert "data:image/gif" in pedlib.write_report(fit, paused, tmp_path).read_text("utf-8")
    assert pedlib.Fit.load(tmp_path / "fit.json") == fit


def test_command_prints_one_json_object_and_writes_the_same(tmp_path):
    options = "--json --free lam,R --start A 2 --bound R 1 50 --stream 1.2 0 --stream -1.2 0"
    arguments = [
        "calibrate",
        NAME,
        *options.split(),
        "--walls",
        "POINT (0 9)",
        "--out",
        str(tmp_path / "new"),
    ]
    printed = json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)
    assert printed == json.loads((tmp_path / "new" / "fit.json").read_text())
    assert printed["parameters"]["A"] == 2 and printed["parameters"]["R"] == pytest.approx(15, rel=0.1)
    assert printed["walls"] == [[0, 9, 0, 0]] and list(printed["intervals"]) == ["lam", "R"]
    assert printed["data"]["sha256"] == pedlib.load_recording(NAME).source.sha256
    assert (tmp_path / "new" / "report.html").is_file()


@pytest.mark.parametrize("options", [["--free", "A,R,d"], ["--walls", "LINE"], ["--out", f"{SAVED}/below"]])
def test_command_refuses_with_status_2(options):
    result = CliRunner().invoke(main, ["calibrate", NAME, *options], catch_exceptions=False)
    assert result.exit_code == 2 and not result.stdout and "Error" in result.stderr
