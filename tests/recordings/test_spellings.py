"""A file as people really save it reads as the clean one does."""

import random
import tracemalloc

import numpy as np
import pytest
from walks import HEADER, ROWS, assert_walk, save, spell

from pedlib import read_trajectories, summarise

CLEAN = HEADER + spell()
CSV = "id,time,frame,x_m,y_m\n" + spell("{id},{t},{frame},{x},{y}")
GERMAN = "ID;ZEIT;X [M];Y [M]\n" + spell("{id};{t};{x};{y}").replace(".", ",")
SHUFFLED = random.Random(1).sample(ROWS, len(ROWS))
RATE = "# framerate: 25\n"

pytestmark = pytest.mark.usefixtures("either_parser")

SELF_CONTAINED = {
    "clean": CLEAN,
    "cm": CLEAN[: len(HEADER)].replace("/m", "/cm") + spell(scale=100),
    "mm": CLEAN[: len(HEADER)].replace("/m", "/mm") + spell(scale=1000),
    "tight rate": "# Framerate:25fps\n# recorded in May\n# x/m\n" + spell(),
    "decimal rate": "#framerate: 25.00\n#X,Y,Z: the agents coordinates (in metres)\n" + spell(),
    "other units and rates": "# video framerate: 50\n# run_50fps.mp4\n# height in cm\n" + CLEAN,
    "unit line": RATE + "# unit: cm\n# speeds in m/s\n" + spell(scale=100),
    "rate in prose": "# filmed at 25 fps, positions in centimetres\n" + spell(scale=100),
    "eight columns": RATE
    + "# <number> <frame> <x> [in m] <y> [in m] <z> [in m] <rot> [in rad] <id> <flag>\n"
    + spell("{id}\t{frame}\t{x}\t{y}\t1.7\t0.1\t99\t1"),
    "order in a comment": RATE + "# columns: frame, id, x/m, y/m\n" + spell("{frame} {id} {x} {y}"),
    "more columns than names": HEADER + spell("{id} {frame} {x} {y} 1.7 12"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Latin-1": ("# Jülich, 20 °C\n" + CLEAN).encode("latin-1"),
    "mixed encodings": "id,time,x_m,y_m\n".encode("utf-8-sig")
    + spell("Zoë{id},{t},{x},{y}", ROWS[:9]).encode("cp1252")
    + spell("Zoë{id},{t},{x},{y}", ROWS[9:]).encode(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "no final line break": CSV.rstrip(),
    "blank rows": CSV.replace("\n", "\n\n , ,,,\n"),
    "titles": "Run 3 of 12, x and y by camera 2\nExported,2024-05-03\n\n" + CSV,
    "title without a header": "Corridor run\n" + CLEAN,
    "settings above the header": "fps;25;;\nunit;m;;\nid;frame;x;y\n" + spell("{id};{frame};{x};{y}"),
    "title with numbers": "Run,3,2024,5,12,7\n" + CSV,
    "title with numbers above comments": "Run 3 2024\n" + CLEAN,
    "title as wide as the table": "Corridor run with students\n" + CLEAN,
    "unit in brackets": RATE + "# a corridor (in metres)\n# body height (in cm)\n" + spell(),
    "upper case": CSV.upper(),
    "decimal commas": GERMAN,
    "decimal commas between blanks": HEADER + spell().replace(".", ","),
    "quoted decimal commas": "id,time,x_m,y_m\n" + spell('{id},"{t}","{x}","{y}"').replace(".", ","),
    "thousands and decimals": "id;t;x_mm;y_mm\n" + spell("{id};{t};{x:,.1f};{y:,.1f}", scale=1000),
    "typographic minus": HEADER + spell("{id} {frame} {x:.3f} {y:.3f}").replace("-", "−"),
    "shuffled": HEADER + spell(rows=SHUFFLED),
    "joined halves": HEADER + spell(rows=ROWS[:70]) + "\ufeff" + HEADER + spell(rows=ROWS[60:]),
    "joined CSV": CSV + CSV.upper(),
    "TSV": "Track ID\tTime (s)\tPos X (m)\tPos Y (m)\tnote\n" + spell("ped {id}\t{t}\t{x}\t{y}\t"),
    "aligned": "id   t [s]   x [m]   y [m]\n" + spell("{id:3} {t:8} {x:8} {y:8}"),
    "pandas index": ",pedID,time,xCenter_m,yCenter_m\n" + spell("{row},{id},{t},{x},{y}"),
    "R row names": '"id" "time" "x_m" "y_m"\n' + spell('"{row}" {id} {t} {x} {y}'),
    "row numbers": "No.,Person,t,x_m,y_m\n" + spell("{row},{id},{t},{x},{y}"),
    "quoted notes": "id,note,t,x_m,y_m\n" + spell('"{id}","tall, ""red""\nhat",{t},{x},{y}'),
    "comments through a spreadsheet": '"# framerate: 25, as filmed",,,\nid,frame,x/m,y/m\n'
    + spell("{id},{frame},{x},{y}"),
    "row of units": "t,id,name,x,y\ns,,,m,m\n" + spell("{t},{id},someone,{x},{y}"),
    "unit column": "id,t,x,y,unit\n" + spell("{id},{t},{x},{y},cm", scale=100),
    "trailing separators": CSV.replace("\n", ",\n"),
    "totals": CSV + "Total,200,5000,12,190\n",
    "ids as floats": HEADER + spell("{id:.7e} {frame:.7e} {x} {y}"),
    "milliseconds": "id,time_ms,x_m,y_m\n" + spell("{id},{t:.0f},{x},{y}", fps=0.025),
    "durations": "id,time,x_m,y_m\n" + spell("{id},0 days 00:00:{t:09.6f},{x},{y}"),
    "east and north": "time,id,v_east,v_north,east_m,north_m\n" + spell("{t},{id},1,0,{x},{y}"),
    "clock times": "id,time,x_m,y_m\n" + spell("{id},00:00:{t:05.2f},{x},{y}"),
    "frames with thousands marks and no decimals": "id;frame;x_m;y_m;fps\n"
    + spell("{id};{frame},000;{x};{y};25").replace(".", ","),
    "a moment without people": "id,time,x_m,y_m\n,0.0,,\n" + spell("{id},{t},{x},{y}"),
    "empty times": CSV.replace(",0.48,", ",,"),
    "Vadere time steps": RATE
    + "# unit: m\ntimeStep pedestrianId x-PID1 y-PID1\n"
    + spell("{frame} {id} {x} {y}"),
}


@pytest.mark.parametrize("content", SELF_CONTAINED.values(), ids=SELF_CONTAINED)
def test_spelling_reads_as_the_clean_file(tmp_path, content):
    assert_walk(read_trajectories(save(tmp_path, content)))


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (spell("{frame} {id} {x} {y}"), "frame,id,x,y"),
        (spell("{t},{id},{x},1.7,{y}"), ["time", "id", "x", "-", "y"]),
        ("who,when,east,north\n" + spell("{id},{frame},{x},{y}"), "id,frame,x,y"),
        ("id,track_id,frame,x,y\n" + spell("{row},{id},{frame},{x},{y}"), "id=track_id"),
        ("id,frame,x,y,z\n" + spell("{id},{frame},{x},0,{y}"), {"y": "z"}),
        ("id,t,x,y\n" + spell("{id},{frame},{x},{y}"), "id,frame,x,y"),
        ("id,frame,x (px),y (px),a,b\n" + spell("{id},{frame},5,6,{x},{y}"), "x=a,y=b"),
    ],
)
def test_columns_settle_the_order(tmp_path, content, columns):
    assert_walk(read_trajectories(save(tmp_path, content), "m", 25, columns))


def test_source_says_where_unit_and_rate_came_from(tmp_path):
    stated = read_trajectories(save(tmp_path, CSV, "a.csv"), unit="m", fps=25).source
    given = read_trajectories(save(tmp_path, spell(scale=100)), unit="cm", fps=25).source
    assert (stated.name, stated.format, stated.unit_from, stated.fps_from) == (
        "a.csv",
        "CSV",
        "header",
        "times",
    )
    assert (given.unit, given.unit_from, given.fps_from) == ("cm", "argument", "argument")


@pytest.mark.parametrize("fps", [2.5, 12.5, 16, 30000 / 1001, 30, 100 / 3, 60])
@pytest.mark.parametrize("form", ["{id},{t:.3f},{x},{y}", "{id},{t:.3f},{x},{y},{frame}"])
def test_rate_comes_from_rounded_times(tmp_path, fps, form):
    rows = [(who, frame, frame / 100, who) for who in (1, 2) for frame in range(900 * who, 900 * who + 500)]
    names = "id,time,x,y,frame" if "frame" in form else "id,time,x,y"
    table = read_trajectories(save(tmp_path, f"{names}\n{spell(form, rows, fps=fps)}"), unit="m")
    assert_walk(table, rows, fps=pytest.approx(fps, rel=1e-6))


@pytest.mark.parametrize(
    "moment",
    [
        "2024-05-13T10:00:{t:06.3f}Z",
        "2024-05-13T12:00:{t:06.3f}+02:00",
        "2024/05/13 10:00:{t:06.3f}",
        "13.05.2024 10:00:{t:06.3f}",
        "13/5/24 10:00:{t:06.3f}",
        "5/13/2024 10:00:{t:06.3f} AM",
        "13 May 2024 10:00:{t:06.3f}",
        "2024-May-13 10:00:{t:06.3f}",
        "13-MAY-2024 10:00:{t:06.3f}",
        '"Mon, May 13, 2024 10:00:{t:06.3f} AM"',
        "Mon May 13 10:00:{t:06.3f} 2024",
    ],
)
def test_dates_as_times(tmp_path, moment):
    content = "id,timestamp,x,y\n" + spell("{id}," + moment + ",{x},{y}")
    table = read_trajectories(save(tmp_path, content), unit="m")
    assert_walk(table, [(who, frame + 1715594400 * 25, x, y) for who, frame, x, y in ROWS])


@pytest.mark.parametrize(
    "moments",
    [
        ("01/02/2025 10:00:00", "01/02/2025 10:00:01", "01/02/2025 10:00:02"),
        ("12/01/2025 23:59:59", "13/01/2025 00:00:00", "13/01/2025 00:00:01"),
        ("23:59:59", "00:00:00", "00:00:01"),
    ],
)
def test_midnight_and_an_order_of_day_and_month_that_does_not_matter(tmp_path, moments):
    content = "id,time,x_m,y_m\n" + "".join(f"1,{moment},{k},5\n" for k, moment in enumerate(moments))
    table = read_trajectories(save(tmp_path, content))
    assert (table.duration, table.position[:, 0].tolist()) == (2, [0, 1, 2])


def test_uneven_times_are_interpolated_but_not_across_a_gap(tmp_path):
    times = np.cumsum(np.random.default_rng(0).uniform(0.03, 0.1, 200))
    times[100:] += 5
    path = save(tmp_path, "id,t,x,y\n" + "".join(f"1,{t},{1.2 * t},0\n" for t in times))
    with pytest.raises(ValueError, match="--fps"):
        read_trajectories(path, unit="m")
    table = read_trajectories(path, unit="m", fps=10)
    np.testing.assert_allclose(table.position[:, 0], 1.2 * table.time)
    assert table.ids.tolist() == [1, 1]


@pytest.mark.parametrize("blank", ["", "NaN", "NA", "#N/A"])
def test_empty_position_is_unseen_and_counted(tmp_path, blank):
    table = read_trajectories(save(tmp_path, CSV.replace("1,0.48,12,-0.9,", f"1,0.48,12,{blank},")))
    assert_walk(table, [row for row in ROWS if row[:2] != (1, 12)])
    assert table.source.unseen_rows == 1


@pytest.mark.parametrize(("frames", "gaps", "unseen"), [([0, 1, 2, 5, 6], 1, 2), (range(0, 30, 6), 0, 20)])
def test_missing_frames_are_counted_and_speeds_use_true_time(tmp_path, frames, gaps, unseen):
    table = read_trajectories(save(tmp_path, HEADER + spell(rows=[(1, f, f / 25, 0) for f in frames])))
    np.testing.assert_allclose(table.speeds(), 1)
    assert (summarise(table).gaps, summarise(table).unseen_frames) == (gaps, unseen)


@pytest.mark.parametrize(
    "names", [(0, 7, 10**9), (2**60, 2**60 + 1, 2**60 + 2), ("1.1", "1.10", "1.2"), ("a", "b", "c" * 2000)]
)
def test_any_ids_and_late_frames_cost_no_memory(tmp_path, names):
    late = [(who, frame + 10**9, x, y) for who, frame, x, y in ROWS]
    path = save(tmp_path, HEADER + spell(rows=[(names[who - 1], *rest) for who, *rest in late]))
    read_trajectories(path)  # so that imports and compiled patterns are not counted
    tracemalloc.start()
    table = read_trajectories(path)
    summarise(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_walk(table, late)
    assert table.ids.tolist() == list(names)
    assert peak < 600_000 + 5 * path.stat().st_size
