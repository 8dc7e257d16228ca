"""The page of `pedlib inspect --out`, and the same picture at the top of a report."""

import base64
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from bs4 import BeautifulSoup
from click.testing import CliRunner

import pedlib
from pedlib import plots
from pedlib.cli import main
from pedlib.report.inspection import write_inspection

NAME = "synthetic_counterflow.txt"
QUICK = {"windows": (1,), "max_iterations": 1, "progress": False}
WALLS = shapely.MultiLineString([[(-6, -1), (6, -1)], [(-6, 5), (6, 5)]])


@pytest.fixture(scope="module")
def recording():
    return pedlib.load_recording(NAME)


def inspect(*arguments):
    return CliRunner().invoke(main, ["inspect", *map(str, arguments)])


def read(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def shows(image, recording, walls=None):
    picture = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
    return picture == plots.png(plots.overview(recording, walls))


def test_the_command_prints_the_same_and_writes_one_page(recording, tmp_path):
    target = tmp_path / "new" / "inspect.html"
    result = inspect(NAME, "--out", target.parent)
    assert result.stdout == inspect(NAME).stdout and result.stderr == f"Wrote {target}.\n"
    assert list(target.parent.iterdir()) == [target]
    page = read(target)
    assert page.h1.text == f"Inspection of {NAME} (synthetic data)" and "no warnings" in page.p.text
    assert shows(page.img, recording) and len(page(src=True)) == 1 and not page("script")
    printed = [line[12:] for line in result.stdout.splitlines()[1:]]
    assert [fact.text for fact in page("dd")][1:] == printed and printed[0].startswith("96, at most")


def test_json_stays_one_object(tmp_path):
    result = inspect(NAME, "--json", "--out", tmp_path)
    assert json.loads(result.stdout)["people"] == 96 and result.stderr.startswith("Wrote")


def test_an_unwritable_folder_is_refused_before_reading(tmp_path):
    (tmp_path / "file").touch()
    result = inspect(tmp_path / "missing.csv", "--out", tmp_path / "file" / "below")
    assert result.exit_code and "no writable folder" in result.stderr and not result.stdout


def test_warnings_come_first_and_only_once(recording, tmp_path):
    wrong = replace(recording, position=100 * recording.position)
    summary = pedlib.summarise(wrong)
    page = read(write_inspection(summary, wrong, tmp_path, WALLS))
    assert [each.name for each in page.body(recursive=False)] == ["h1", "p", "p", "figure", "h2", "dl"]
    assert [each.text for each in page(class_="warning")] == [f"Warning: {text}" for text in summary.warnings]
    assert page.text.count("no walking pace") == 1 and shows(page.img, wrong, WALLS)


@pytest.mark.parametrize("name", ["<img src=x>", "run_$1_$2", '" onerror="x {{ 7*7 }} &amp;'])
def test_file_and_column_names_stay_text(name, tmp_path):
    file = tmp_path / f"{name}.csv"
    file.write_text("id,time_s,x_m,y_m\n1,0,0,0\n1,0.5,0.6,0\n")
    assert inspect(file, "--out", tmp_path).exit_code == 0
    page = read(tmp_path / "inspect.html")
    assert page.h1.text == page.title.text == f"Inspection of {file.name}"
    [image] = page("img")
    assert set(image.attrs) == {"src", "alt"} and file.name in image["alt"]

    table = pedlib.read_trajectories(file)
    summary = replace(
        pedlib.summarise(table),
        source=replace(table.source, unit_from=f"column {name}"),
        warnings=[pedlib.Caveat("odd", f"The column {name} is odd.")],
    )
    page = read(write_inspection(summary, table, tmp_path))
    assert len(page("img")) == 1 and name in page.find(class_="warning").text and name in page.dl.text


def test_a_failure_leaves_the_earlier_page(recording, tmp_path):
    (tmp_path / "inspect.html").write_text("earlier")
    with pytest.raises(pedlib.InputError):
        write_inspection(pedlib.summarise(recording), recording, tmp_path, walls=3)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_reports_open_with_the_picture_and_the_walls_of_the_fit(recording, tmp_path):
    short = recording.between(0, 20)
    comparison = pedlib.compare(short, laws=["paper", "social-force"], walls=WALLS, **QUICK)
    for result in (comparison, comparison.first):
        page = read(pedlib.write_report(result, short, tmp_path))
        before = {each["class"][0] for each in page.figure.find_previous_siblings() if each.name != "h1"}
        assert before - {"warning"} == {"headline"} and not page.figure.find_next_siblings(class_="warning")
        assert (
            shows(page.img, short, pedlib.Obstacles.along(WALLS)) and "fixed agents" in page.figcaption.text
        )


def test_a_series_has_a_picture_a_run_and_folds_all_but_the_first(recording, tmp_path):
    runs = [
        replace(recording.between(start, start + 15), source=replace(recording.source, name=f"<i>{start}"))
        for start in (0, 15, 30)
    ]
    walls = [shapely.LineString([(-6, y), (6, y)]) for y in (5, 6, 7)]
    fit = pedlib.calibrate(runs[:2], test=runs[2:], walls=walls, **QUICK)
    stranger = replace(runs[0].between(0, 2), position=np.flip(runs[0].between(0, 2).position, axis=1))
    page = read(pedlib.write_report(fit, [*runs, stranger], tmp_path))
    folded = page("details")
    assert [each.summary.text for each in folded] == [f"The same for <i>{start}" for start in (15, 30, 0)]
    assert not page("i") and not page("details", open=True) and not page.img.find_parent("details")
    for image, run, wall in zip([page.img, folded[0].img, folded[1].img], runs, walls, strict=True):
        assert shows(image, run, pedlib.Obstacles.along(wall))
    assert shows(folded[2].img, stranger)  # the fit has no walls for it


def test_a_report_shows_the_floor_and_exit_that_only_the_fit_was_given(recording, tmp_path, monkeypatch):
    rightwards = recording.position[recording.last_row, 0] > recording.position[recording.first_row, 0]
    one_way = recording.select(rightwards[recording.person]).between(0, 20)
    floor, door = shapely.box(-7, -1, 7, 6), shapely.box(6.5, -1, 7, 6)
    fit = pedlib.calibrate(one_way, walls=floor, exits=door, **QUICK)
    drawn, overview = [], plots.overview
    monkeypatch.setattr(plots, "overview", lambda table, walls: drawn.append(table) or overview(table, walls))
    pedlib.write_report(fit, one_way, tmp_path)
    [table] = drawn
    assert table.walkable_area.equals(floor) and [each.equals(door) for each in table.exits] == [True]
