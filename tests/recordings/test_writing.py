"""Export and conversion: PedPy and pedlib read back what was written."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pedpy
import pytest
import shapely
from walks import HEADER, ROWS, assert_walk, save, spell

import pedlib
from pedlib import InputError, read_trajectories, write_trajectories
from pedlib.recordings import writer
from pedlib.trajectories import Source

FLOOR = shapely.box(-3, 0, 3, 4).difference(shapely.box(0, 3, 1, 3.5))
FRAME = pd.DataFrame(ROWS, columns=["id", "frame", "x", "y"])
SUFFIXES = [".txt", ".csv", ".sqlite"]


@pytest.fixture
def walk():
    return pedlib.from_dataframe(FRAME, unit="m", fps=25, walkable_area=FLOOR)


@pytest.mark.parametrize("synthetic", [False, True])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_origin_and_floor_survive(tmp_path, walk, suffix, synthetic):
    walk = replace(walk, source=Source(synthetic=synthetic), periodic_x=True)
    back = read_trajectories(write_trajectories(walk, tmp_path / f"walk{suffix}"))
    assert_walk(back)
    assert back.source.synthetic == synthetic
    if suffix != ".csv":
        assert back.walkable_area.equals(FLOOR) and back.periodic_x


def test_unknown_floor_stays_unknown_although_sqlite_needs_one(tmp_path, walk):
    path = write_trajectories(replace(walk, walkable_area=None), tmp_path / "walk.sqlite")
    floor = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=path).polygon
    assert shapely.contains_xy(floor, *walk.position.T).all()
    assert read_trajectories(path).walkable_area is None


@pytest.mark.parametrize(("suffix", "kind"), [(".txt", "txt"), (".sqlite", "jupedsim_sqlite")])
def test_pedpy_reads_ours_whole(tmp_path, walk, suffix, kind):
    source = Source(name="framerate 3 in cm", synthetic=True)
    walk = replace(walk, ids=np.array(["a", "b", "c"]), fps=100 / 3, source=source)
    path = write_trajectories(walk, tmp_path / f"walk{suffix}")
    theirs = getattr(pedpy, f"load_trajectory_from_{kind}")(trajectory_file=path)
    assert_walk(pedlib.from_pedpy(theirs), fps=100 / 3)


@pytest.mark.parametrize(
    "labels",
    [["=1+1", "@SUM(A1)", "anna"], ["'=x", "+49", "-5"], ["\t=1", "007", "7"], ["NA", "nan", "null"]],
)
def test_ids_stay_text_in_a_spreadsheet_and_read_back_unchanged(tmp_path, walk, labels):
    path = write_trajectories(replace(walk, ids=np.array(labels, object)), tmp_path / "walk.csv")
    assert not pd.read_csv(path, dtype=str)["id"].str.match(r"[-=+@\s]").any()
    back = read_trajectories(path)
    assert_walk(back)
    assert back.ids.tolist() == labels


def test_released_export_keeps_its_apostrophes_and_formulas(tmp_path):
    content = "frame,id,time_s,x_m,y_m,fps\n0,'=a,0.0,0,1,25.0\n0,=a,0.0,2,1,25.0\n"
    assert read_trajectories(save(tmp_path, content)).ids.tolist() == ["'=a", "=a"]


def test_wrapping_run_is_written_without_jumps(tmp_path):
    velocity = [[1.0, 0.0]]
    run = pedlib.simulate(
        pedlib.Crowd([[9.0, 3.0]], velocity, velocity), pedlib.Parameters(), 2, domain=pedlib.Corridor()
    )
    summary = pedlib.summarise(read_trajectories(write_trajectories(run, tmp_path / "run.txt")))
    assert (summary.people, summary.jumps, summary.source.synthetic) == (2, 0, True)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(("speed", "store_every"), [(1.3, 160), (1.3, 800), (5, 160)])
def test_walking_away_from_the_origin_loses_no_row(tmp_path, suffix, speed, store_every):
    velocity = [[speed, 0], [0, 0], [0, 0]]
    crowd = pedlib.Crowd([[0, 0], [3, 8], [-3, 8]], velocity, velocity)
    run = pedlib.simulate(crowd, pedlib.Parameters(), 10, store_every=store_every)
    back = read_trajectories(write_trajectories(run, tmp_path / f"run{suffix}"))
    np.testing.assert_array_equal(back.position, run.trajectories().position)
    assert back.source.concerns == ()


def test_interrupted_write_keeps_the_old_file(tmp_path, walk, monkeypatch):
    def interrupted(*columns):
        yield 1, 2, 3.0, 4.0
        raise KeyboardInterrupt

    path = save(tmp_path, "old")
    monkeypatch.setattr(writer, "_rows", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_trajectories(walk, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_unknown_ending_and_impossible_path(tmp_path, walk):
    with pytest.raises(InputError, match=r"\.txt, \.csv or \.sqlite"):
        write_trajectories(walk, tmp_path / "walk.xlsx")
    with pytest.raises(InputError, match="Cannot write"):
        write_trajectories(walk, save(tmp_path, "a file") / "walk.txt")


@pytest.mark.parametrize(
    "table",
    [
        FRAME.set_index(["id", "frame"]),
        FRAME.convert_dtypes(),
        FRAME.astype(str),
        FRAME.astype(float),
        FRAME.assign(id=("p" + FRAME.id.astype(str)).astype("category")).sample(frac=1, random_state=0),
        FRAME.assign(time=pd.to_timedelta(FRAME.frame * 40, unit="ms")).drop(columns="frame"),
    ],
)
def test_dataframes_of_many_kinds(table):
    assert_walk(pedlib.from_dataframe(table, unit="m", fps=25))


def test_dataframe_and_pedpy_round_trips(walk):
    assert_walk(pedlib.from_dataframe(pedlib.to_dataframe(walk), unit="m"))
    back = pedlib.from_pedpy(pedlib.to_pedpy(walk), pedpy.WalkableArea(FLOOR))
    assert_walk(back)
    assert back.walkable_area.equals(FLOOR)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FRAME, {"fps": 25}, "unit="),
        (FRAME.astype(object).replace(-0.9, "left"), {"unit": "m", "fps": 25}, "position 2, the x column"),
        (FRAME.iloc[:0], {"unit": "m", "fps": 25}, "no rows"),
        ("walk.txt", {}, "read_trajectories"),
    ],
)
def test_faulty_dataframe(table, options, message):
    with pytest.raises(InputError, match=message):
        pedlib.from_dataframe(table, **options)


def test_reading_and_writing_need_neither_pedpy_nor_numba(tmp_path):
    script = (
        "import sys; sys.modules.update(pedpy=None, numba=None); import pedlib\n"
        "table = pedlib.read_trajectories(sys.argv[1]); pedlib.summarise(table); pedlib.to_dataframe(table)\n"
        "pedlib.write_trajectories(table, sys.argv[1] + '.sqlite'); pedlib.to_pedpy(table)"
    )
    command = [sys.executable, "-c", script, save(tmp_path, HEADER + spell())]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stderr.endswith("InputError: to_pedpy needs PedPy. Install it with: pip install pedpy\n")
