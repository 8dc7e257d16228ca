"""What is ambiguous or damaged is refused, with the cause and what settles it."""

import gzip

import pandas as pd
import pytest
from walks import HEADER, ROWS, save, spell

from pedlib import InputError, read_trajectories, summarise
from pedlib.recordings import sheet

CLEAN = HEADER + spell()
BOTH = {"unit": "m", "fps": 25}
COMMAS = "{id},{frame},{x},{y}"
CSV = "id,frame,x,y\n" + spell(COMMAS)
LONG_CM = spell(rows=[(1, frame, frame / 16 * 1.4, 0) for frame in range(50)], scale=100)
THOUSANDS = "id;frame;x;y\n" + "".join(f"1;{frame};{700 + 51 * frame:,};500\n" for frame in range(20))
UNEVEN = "id,t,x,y\n" + "".join(f"1,{(k / 9) ** 1.5},{(k / 9) ** 1.5},0\n" for k in range(40))

pytestmark = pytest.mark.usefixtures("either_parser")

CASES = {
    "no unit": (LONG_CM, {"fps": 16}, "no unit. Give --unit.*140 m/s as m, 1.4 m/s as cm, 0.14"),
    "no rate": (LONG_CM, {"unit": "cm"}, "no frame rate. Give --fps"),
    "neither": (LONG_CM, {}, "--unit.*--fps"),
    "May is no unit": ("# recorded in May\n# width in m: 4\n" + spell(), {"fps": 25}, "no unit"),
    "unit against header": (CLEAN, {"unit": "cm"}, "--unit says cm, but the header says m"),
    "rate against header": (CLEAN, {"fps": 16}, "--fps says 16, but the header says 25"),
    "rate against times": (
        "id,t,x,y\n" + spell("{id},{t},{x},{y}"),
        {"fps": 50},
        "25 fps, but --fps says 50",
    ),
    "columns against header": (
        CLEAN,
        {"columns": "frame,id,x,y"},
        "is the frame, but the header calls it 'id'",
    ),
    "unit too large": (spell(scale=100), BOTH, "125 m/s. The unit is likely wrong.*1.25 m/s as cm"),
    "header's unit too large": (HEADER + spell(scale=100), {}, "The unit is likely wrong"),
    "unit too small": (spell(), {"unit": "cm", "fps": 25}, "The unit is likely wrong.*1.25 m/s as m,"),
    "swapped": (spell("{frame} {id} {x} {y}"), BOTH, "--columns frame,id,x,y"),
    "swapped and slow": (spell("{frame} {id} {x} {y}"), {"unit": "m", "fps": 1}, "--columns frame,id,x,y"),
    "swapped by the user": (spell(), BOTH | {"columns": "frame,id,x,y"}, "id and frame seem to be swapped"),
    "y is the height": ("id,frame,x,y,z\n" + spell("{id},{frame},{y},1.7,{x}"), BOTH, "height.*--columns"),
    "id counts rows": ("id,track,frame,x,y\n" + spell("{row}," + COMMAS), BOTH, "count rows.*--columns"),
    "two ids": ("id,ped_id,frame,x,y\n" + spell("{row}," + COMMAS), BOTH, "'id' and 'ped_id'.*--columns"),
    "unknown names": ("a,b,c,d\n" + spell(COMMAS), BOTH, "no column for id.*--columns"),
    "too few columns": (spell("{id} {frame} {x}"), BOTH, "3 columns"),
    "pixels": ("id,frame,x_px,y_px\n" + spell(COMMAS), BOTH, "in pixels.*--scale.*--homography"),
    "t counts frames": ("id,t,x,y\n" + spell(COMMAS), {"unit": "m"}, "counts frames"),
    "t in milliseconds": ("id,t,x,y\n" + spell("{id},{t},{x},{y}", fps=0.025), {"unit": "m"}, "time_ms"),
    "times as frames": (spell("{id} {t} {x} {y}"), BOTH, "line 1, the frame is 0.4.*--columns"),
    "a wild time": (
        "id,t,frame,x,y\n" + spell("{id},{t},{frame},{x},{y}").replace("2,0.8,", "2,80,"),
        {"unit": "m"},
        "line 42, the time 80",
    ),
    "halves in two units": (CLEAN + HEADER.replace("/m", "/cm") + "9 1 0 0\n", {}, "two units, cm and m"),
    "halves at two rates": (CLEAN + "# framerate: 16\n9 1 0 0\n", {}, "two frame rates, 16 and 25"),
    "halves in two orders": (CLEAN + "# frame id x y\n1 9 0 0\n", {}, "two orders"),
    "two positions": (CLEAN + "\n# more\n1 11 5 5\n", {}, "Person 1 .* frame 11, on line 4 and line 125"),
    "two positions at a time": (
        "id,t,x_m,y_m\n1,0,0,1\n1,0.2,0.2,1\n1,0.4,0.4,1\n1,0.4,5,5\n",
        {},
        "two positions at frame 2, on line 4 and line 5",
    ),
    "text as a position": (CLEAN.replace("1 12 -0.9", "1 12 left"), {}, "line 5, the x column holds 'left'"),
    "text in the first row": (spell().replace("1 10 -1.0", "1 10 left"), BOTH, "line 1, the x column"),
    "text as a frame": (CSV.replace("1,12,", "1,1_2,"), BOTH, "line 4, the frame column"),
    "text as one id": (CSV.replace("1,12,", "oops,12,"), BOTH, "line 4, the id is 'oops'"),
    "truth values": ("id,frame,x,y\n" + spell("{id},{frame},True,{y}"), BOTH, "line 2, the x column"),
    "a zero byte": (CLEAN.replace("1 12 -0.9", "1 12 -0.\x009"), {}, "line 5, the x column"),
    "a spreadsheet's error first": (
        "frame,id,x,y\n" + spell("{frame},{id},{x},{y}").replace("12,1,", "#DIV/0!,1,"),
        BOTH,
        "line 4, the frame column holds '#DIV/0!'",
    ),
    "text under a wide header": (
        "t,x1,y1,x2,y2\nabout 0,0,0,1,1\n1,1,0,2,1\n",
        BOTH,
        "line 2, the time column",
    ),
    "no id": (CSV.replace("1,12,", ",12,"), BOTH, "line 4, the id is missing"),
    "infinity": (CLEAN.replace("1 12 -0.9", "1 12 inf"), {}, "line 5, x is inf"),
    "cut row": (CLEAN + "3 70 1.5", {}, "line 123, there are 3 cells where 4"),
    "cut before z": (HEADER + spell("{id} {frame} {x} {y} 1.7") + "3 70 1.5 2", {}, "line 123"),
    "cut after a comma": (CSV + "3,70,1.5,", BOTH, "line 122, the file seems cut"),
    "cut in a number": (
        HEADER + spell("{id} {frame} {x:.3f} {y:.3f}")[:-2],
        {},
        "line 122, the file seems cut",
    ),
    "unquoted decimal commas": (CSV.replace(".", ","), BOTH, "line 2, there are 6 cells where 4"),
    "stray quote": (
        "id,frame,x,y,note\n" + spell(COMMAS + ",a").replace(",a", ',"a', 1),
        BOTH,
        "line 2, a quote",
    ),
    "thousands commas": (THOUSANDS, {"unit": "mm", "fps": 25}, "thousands"),
    "thousands points": (THOUSANDS.replace(",", "."), {"unit": "mm", "fps": 25}, "thousands"),
    "rate of zero": (CLEAN.replace("25 fps", "0 fps"), {}, "frame rate in its header must be above 0"),
    "unknown unit": (CLEAN, {"unit": "yards"}, "unit must be m, cm or mm"),
    "NaN rate": (CLEAN, {"fps": float("nan")}, "fps must be a finite number"),
    "too many columns listed": (CLEAN, {"columns": "id,frame,x,z,y"}, "lists 5 columns, but the table has 4"),
    "unknown name": (CSV, BOTH | {"columns": "x=east"}, "'x=east'"),
    "empty": ("", {}, "empty"),
    "only comments": (HEADER, {}, "no table"),
    "only a header": ("id,frame,x,y\n", BOTH, "no rows"),
    "no position at all": ("id,frame,x,y\n1,0,,\n", BOTH, "No row has a position"),
    "prose": ("Dear colleague,\nthe data follow.\n", {}, "no table"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(99), {}, "picture"),
    "workbook": (b"PK\3\4" + bytes(99), {}, "damaged"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "xlsx"),
    "cut archive": (gzip.compress(CLEAN.encode())[:-20], {}, "cut short"),
    "other JSON": ('{"walls": [1, 2]}', {}, "from_dataframe"),
    "Vissim's cars": ("$VISION\n$VEHICLE:SIMSEC;NO;POS\n0;1;2\n", {}, "no table of pedestrians"),
    "no id for a crowd": ("frame,x,y\n" + spell("{frame},{x},{y}"), BOTH, "no column for id"),
    "day or month first": (
        "id,time,x_m,y_m\n1,01/02/2025 23:59:59,0,0\n1,02/02/2025 00:00:00,1,0\n",
        {},
        "day or the month first",
    ),
    "no such date": ("id,time,x_m,y_m\n1,2025-03-25 10:00:00,0,0\n1,2025-13-45 10:00:01,1,0\n", {}, "line 3"),
    "no such column to select": (CSV, BOTH | {"select": "kind=car"}, "(?s)names no column.*id +frame +x"),
    "nothing selected": (CSV, BOTH | {"select": "id=9"}, "leaves no row.*holds 1, 2, 3"),
    "no condition": (CSV, BOTH | {"select": "pedestrian"}, "NAME=VALUE"),
    "scale for metres": (CLEAN, {"scale": 0.01}, "says m, not pixels"),
    "scale and unit": (CSV, BOTH | {"scale": 0.01}, "only one of"),
    "flat homography": (CSV, {"homography": [[1, 0, 0]] * 3}, "inverse"),
    "horizon": (CSV, {"fps": 25, "homography": [[1, 0, 0], [0, 1, 0], [1, 0, 0.01]]}, "horizon"),
    "absurd resampling": (UNEVEN, {"unit": "m", "fps": 5e5}, "--fps 500000.*made up"),
    "endless line": ("1," * 60_000, {}, "limit of 100,000 characters"),
    "binary": (bytes(range(256)), {}, "neither text"),
}


@pytest.mark.parametrize(("content", "options", "message"), CASES.values(), ids=CASES)
def test_refusal_names_the_cause(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read_trajectories(save(tmp_path, content), **options)


def test_folder_and_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_trajectories(tmp_path)
    with pytest.raises(InputError, match=r"nothing\.txt\. There is no such file"):
        read_trajectories(tmp_path / "nothing.txt")


def test_wrong_kind_of_argument_says_how_to_convert():
    with pytest.raises(InputError, match="from_dataframe"):
        read_trajectories(pd.DataFrame(ROWS))
    with pytest.raises(InputError, match="from_dataframe"):
        summarise(pd.DataFrame(ROWS))
    with pytest.raises(InputError, match="read_trajectories"):
        summarise("walk.txt")


def test_too_large_a_file_is_refused_unread(tmp_path):
    path = save(tmp_path, CLEAN)
    with path.open("ab") as file:
        file.truncate(sheet.MAX_BYTES + 1)  # sparse: it takes no room
    with pytest.raises(InputError, match="limit is 2 GB"):
        read_trajectories(path)


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="limit is 100"):
        read_trajectories(save(tmp_path, CLEAN))
