"""Archives, workbooks, Parquet, JSON, folders and pixels: all give the same walk, and survive damage."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pedpy
import pytest
from walks import HEADER, ROWS, assert_valid, assert_walk, save, spell

import pedlib
from pedlib import InputError, read_trajectories
from pedlib.recordings.formats import archives

INPUTS = Path(__file__).with_name("inputs")
CLEAN = (HEADER + spell()).encode()
FRAME = pd.DataFrame(ROWS, columns=["id", "frame", "x_m", "y_m"]).assign(fps=25)
TIMED = FRAME.assign(time=FRAME.frame / 25)[["id", "time", "x_m", "y_m"]]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    content = io.BytesIO()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(list(row))
    book.save(content)
    return content.getvalue()


def cells(table):
    return [list(table), *table.itertuples(index=False)]


def by_person(names=("id", "time", "x_m", "y_m"), header=True):
    return {
        f"p{who}.csv": own[list(names)].to_csv(index=False, header=header) for who, own in TIMED.groupby("id")
    }


def wide(x, y):
    table = TIMED.pivot(index="time", columns="id")
    table.columns = [(x if axis == "x_m" else y).format(who) for axis, who in table.columns]
    return table.to_csv()


def pathfinder_json():
    occupants = {}
    for who, frame, x, y in ROWS:
        state = {"name": f"{who:05}", "position": {"x": x, "y": y, "z": 0}, "velocity": {"x": 1, "y": 0}}
        occupants.setdefault(who, {})[f"{frame / 25:.2f}"] = state
    return json.dumps(occupants, indent=1)


PATHFINDER_CSV = '"t","id","name","active","x","y","z"\n"s","","","","m","m","m"\n' + spell(
    '{t},{id},"0000{id}",1,{x},{y},0.0'
)
VISWALK = "$VISION\n* File: hall.inpx\n*\n$PEDESTRIAN:NO;SIMSEC;COORDCENTX;COORDCENTY\n" + spell(
    "{id};{t};{x};{y}"
)
TRAJNET = '{"scene": {"id": 0, "p": 1, "s": 10, "e": 49, "fps": 25}}\n' + spell(
    '{{"track": {{"f": {frame}, "p": {id}, "x": {x}, "y": {y}}}}}'
)
FILES = {
    "gzip": gzip.compress(CLEAN, mtime=0),
    "bzip2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "zip": zipped({"../run/walk.txt": CLEAN, "README.txt": "Hello", "__MACOSX/._walk.txt": "x"}),
    "gzip in zip": zipped({"walk.txt.gz": gzip.compress(CLEAN, mtime=0)}),
    "zip of people": zipped(by_person()),
    "zip of frames": zipped(
        {f"f{frame}.csv": own.to_csv(index=False) for frame, own in FRAME.groupby("frame")}
    ),
    "zip of frames that their names number": zipped(
        {
            f"day1_{frame:04}_cam2.csv": own.drop(columns="frame").to_csv(index=False)
            for frame, own in FRAME.groupby("frame")
        }
    ),
    "Excel": workbook(notes=[["Filmed in May"]], walk=[["Run 3"], [], *cells(FRAME), ["Total", 1, 2, 3, 4]]),
    "Excel with text in one column": workbook(walk=[[line] for line in CLEAN.decode().splitlines()]),
    "Parquet": FRAME.set_index(["id", "frame"]).to_parquet(),
    "Parquet with durations": TIMED.assign(time=pd.to_timedelta(FRAME.frame * 40, unit="ms")).to_parquet(),
    "JSON records": FRAME.to_json(orient="records"),
    "JSON lines": FRAME.to_json(orient="records", lines=True),
    "TrajNet++": TRAJNET,
    "Pathfinder JSON": pathfinder_json(),
    "Pathfinder CSV": PATHFINDER_CSV,
    "Viswalk": VISWALK,
    "wide, numbered": wide("x{} [m]", "y{} [m]"),
    "wide, named": wide("ped_{}_x_m", "ped_{}_y_m"),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_format_gives_the_walk_whatever_the_file_is_called(tmp_path, content):
    path = save(tmp_path, content, "walk.dat")
    assert_walk(read_trajectories(path))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("kind", "content", "unit"),
    [
        ("viswalk", VISWALK, None),
        ("pathfinder_csv", PATHFINDER_CSV, None),
        ("pathfinder_json", pathfinder_json(), None),
        ("crowdit", "time,pedID,posX,posY\n" + spell("{t},{id},{x},{y}"), "m"),
    ],
    ids=lambda value: str(value)[:15],
)
def test_simulators_agree_with_pedpy(tmp_path, kind, content, unit):
    path = save(tmp_path, content)
    theirs = pedlib.from_pedpy(getattr(pedpy, f"load_trajectory_from_{kind}")(trajectory_file=path))
    ours = read_trajectories(path, unit)
    np.testing.assert_allclose(ours.position, theirs.position)
    assert (ours.ids.tolist(), ours.fps, ours.source.synthetic) == (theirs.ids.tolist(), theirs.fps, True)


def test_trajnet_states_the_rate_of_its_rows(tmp_path):
    track = '{{"track": {{"f": {frame}, "p": {id}, "x": {x}, "y": {y}}}}}'
    thinned = [row for row in ROWS if row[1] % 10 == 0]
    content = '{"scene": {"id": 0, "fps": 2.5}}\n' + spell(track, thinned)
    assert_walk(read_trajectories(save(tmp_path, content)), thinned)


@pytest.mark.parametrize(
    ("files", "options"),
    [
        (by_person(), {}),
        (by_person(["time", "x_m", "y_m"]) | {"notes.md": "Filmed in May"}, {}),
        (by_person(["time", "x_m", "y_m"], header=False), {"columns": "time,x,y", "unit": "m"}),
    ],
)
def test_folder_with_a_file_for_each_person(tmp_path, files, options):
    for name, content in files.items():
        save(tmp_path, content, name)
    table = read_trajectories(tmp_path, **options)
    assert_walk(table)
    assert table.ids.tolist() == ["p1", "p2", "p3"]
    expected = [True] if len(files) > 3 else []
    assert ["notes.md" in warning for warning in pedlib.summarise(table).warnings] == expected


def test_pictures_beside_a_table_are_passed_over_and_named(tmp_path):
    pictures = dict.fromkeys(["a.png", "b.png"], b"\x89PNG" + bytes(99))
    table = read_trajectories(save(tmp_path, zipped(pictures | {"walk.txt": CLEAN})))
    assert_walk(table)
    assert pedlib.summarise(table).warnings == ["These files were not read: a.png, b.png."]


@pytest.mark.parametrize(
    ("run", "columns"),
    [(FILES["wide, numbered"], None), (TIMED.rename(columns={"id": "who"}).to_csv(index=False), "id=who")],
    ids=["wide", "unusual id"],
)
def test_runs_in_a_folder_are_not_taken_for_people(tmp_path, run, columns):
    with pytest.raises(InputError, match="separate runs"):
        read_trajectories(save(tmp_path, zipped({"a.csv": run, "b.csv": run})), columns=columns)


def test_fault_in_a_folder_names_its_file(tmp_path):
    for name, content in by_person().items():
        save(tmp_path, content.replace("2,0.8,1.25", "2,0.8,left"), name)
    with pytest.raises(InputError, match=r"line 2 of p2\.csv, the x column"):
        read_trajectories(tmp_path)


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        (zipped({"a.txt": CLEAN, "b.txt": (HEADER + spell(rows=ROWS[:50]))}), "file='a.txt'"),
        (workbook(a=cells(FRAME), b=cells(FRAME[:50])), "sheet='a'"),
    ],
    ids=["zip", "workbook"],
)
def test_several_runs_are_never_merged(tmp_path, content, choice):
    path = save(tmp_path, content)
    with pytest.raises(InputError, match=r"--select (file|sheet)="):
        read_trajectories(path)
    assert_walk(read_trajectories(path, select=choice.replace("'", "")))


@pytest.mark.parametrize(
    ("select", "people"),
    [
        ("id=2", [2]),
        ("ID!=1,2", [3]),
        ("y=..2", [1, 2]),
        (["1=2..", "kind=B"], [3]),
        ({"kind": "a"}, [1, 2]),
        ({"id": [1, 3]}, [1, 3]),
    ],
)
def test_rows_are_selected_by_value(tmp_path, select, people):
    table = FRAME.assign(kind=np.where(FRAME.id == 3, "b", "a"))
    for found in (
        read_trajectories(save(tmp_path, table.to_csv(index=False)), select=select),
        pedlib.from_dataframe(table, select=select),
    ):
        assert_walk(found, [row for row in ROWS if row[0] in people])


def test_scale_turns_the_picture_upright(tmp_path):
    pixels = [(who, frame, 50 * x, -50 * y) for who, frame, x, y in ROWS]
    path = save(tmp_path, "id,frame,x_px,y_px\n" + spell("{id},{frame},{x},{y}", pixels))
    assert_walk(read_trajectories(path, fps=25, scale=0.02))


def test_homography_from_a_file_finds_the_feet_of_boxes(tmp_path):
    to_floor = np.array([[0.02, 0.003, -5], [0.001, -0.03, 9], [0, 0.0004, 1]])
    floor = np.column_stack([FRAME.x_m, FRAME.y_m, np.ones(len(FRAME))])
    u, v, w = np.linalg.solve(to_floor, floor.T)
    boxes = FRAME[["frame", "id"]].assign(
        left=u / w - 15, top=v / w - 80, w=30, h=80, sure=1, x=-1, y=-1, z=-1
    )
    np.savetxt(tmp_path / "H.txt", to_floor)
    path = save(tmp_path, boxes.to_csv(header=False, index=False))
    assert_walk(read_trajectories(path, fps=25, homography=tmp_path / "H.txt"))


def test_longitude_and_latitude_become_metres():
    # At 60° north, a degree is 55,800 m towards the east and 111,412 m towards the north.
    table = pd.DataFrame({"time": [0, 1, 2], "lat": [60, 60.00001, 60.00002], "lon": [5, 5.00002, 5.00004]})
    np.testing.assert_allclose(pedlib.from_dataframe(table).velocities(), [[1.116, 1.11412]] * 3, rtol=1e-4)


@pytest.mark.parametrize("mode", ["r", "a"])
def test_hdf5_file_that_is_open_elsewhere(tmp_path, mode):
    path = save(tmp_path, (INPUTS / "jupedsim_writer.h5").read_bytes())
    for locking in (None, False):
        with h5py.File(path, mode, locking=locking) as file:
            assert len(read_trajectories(path)) == len(file["trajectory"])


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda content: zipped({"a.txt": content}),
        lambda _: FILES["Excel"],
        lambda _: FILES["Parquet"],
    ],
)
def test_limit_applies_after_unpacking(tmp_path, monkeypatch, pack):
    content = pack(CLEAN + b"#" * 10**6)
    monkeypatch.setattr("pedlib.recordings.sheet.MAX_BYTES", len(content) + 1)
    monkeypatch.setattr("pedlib.recordings.sheet.MAX_ROWS", 100)
    with pytest.raises(InputError, match="limit"):
        read_trajectories(save(tmp_path, content))


def test_archives_within_archives_end(tmp_path):
    content = CLEAN
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="archives within archives"):
        read_trajectories(save(tmp_path, content))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda content: zipped({"a.txt": content})])
def test_a_file_that_swells_is_refused_before_it_is_unpacked(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(archives, "_TRIFLE", 2**20)
    counted = []
    monkeypatch.setattr(archives, "check_bytes", counted.append)
    with pytest.raises(InputError, match="limit is 200 times its packed size"):
        read_trajectories(save(tmp_path, pack(bytes(2**25))))
    assert counted[-1] <= 2**24


def test_a_worksheet_whose_rows_are_numbered_in_billions(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook(walk=cells(FRAME[:3])))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet2.xml"
    members[name] = re.sub(rb'r="([A-E]?)4"', rb'r="\g<1>2000000000"', members[name])
    with pytest.raises(InputError, match="beyond the limit of 1,048,576"):
        read_trajectories(save(tmp_path, zipped(members)))


def damaged(content, dice):
    content = bytearray(content)
    for _ in range(dice.randint(1, 3)):
        start = dice.randrange(len(content) + 1)
        length = dice.choice([1, 1, 4, 30, 10**6])
        scraps = [
            b"",
            dice.randbytes(min(length, 30)),
            bytes(min(length, 30)),
            b"1e999",
            b'"',
            b"\n",
            b"-",
            b"null",
        ]
        content[start : start + length] = dice.choice(scraps)
    return bytes(content)


def sample(name, folder):
    """A sound file, and the options that it needs."""
    if name == "SQLite":
        path = pedlib.write_trajectories(pedlib.from_dataframe(FRAME), folder / "sound.sqlite")
        with closing(sqlite3.connect(path)) as database:
            database.executescript("PRAGMA page_size = 512; VACUUM")
        return path.read_bytes(), {}
    if name in FILES:
        return FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode(), {}
    options = {"mot_boxes.txt": {"fps": 10, "scale": 0.02}, "sumo_fcd.csv": {"unit": "m"}}
    return (INPUTS / name).read_bytes(), options.get(name, {})


OTHERS = [
    "SQLite",
    "jupedsim_writer.h5",
    "dates_day_first.csv",
    "mot_boxes.txt",
    "sumo_fcd.csv",
    "two_storeys.txt",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*FILES, *OTHERS])
def test_damaged_file_of_any_format_is_read_or_refused(tmp_path, name, seeds=range(40)):
    sound, options = sample(name, tmp_path)
    for seed in seeds:
        dice = random.Random(f"{name} {seed}")
        if sound.startswith(b"PK") and seed % 2:  # damage within, where no checksum stops it
            with zipfile.ZipFile(io.BytesIO(sound)) as archive:
                members = {member: archive.read(member) for member in archive.namelist()}
            victim = dice.choice(sorted(members))
            content = zipped(members | {victim: damaged(members[victim], dice)})
        else:
            content = damaged(sound, dice)
        with suppress(InputError):
            assert_valid(read_trajectories(save(tmp_path, content), **options))
