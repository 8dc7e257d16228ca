"""HDF5, JuPedSim, Vadere and ETH/UCY on constructed files, and every real recording against PedPy."""

import sqlite3
from contextlib import closing

import h5py
import numpy as np
import pedpy
import pytest
import shapely
from walks import HEADER, ROWS, assert_walk, save, spell

from pedlib import InputError, from_pedpy, load_recording, read_trajectories, summarise, to_dataframe
from pedlib.recordings.catalogue import catalogue

FLOOR = "POLYGON ((-3 0, 3 0, 3 4, -3 4, -3 0), (0 3, 1 3, 1 3.5, 0 3.5, 0 3))"
STEPS = "pedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1 endY-PID1\n"
#: Only what each file lacks.
OPTIONS = {
    "bi_corr_400_b_03.txt": {},
    "crossing_90_a_01.csv": {"unit": "cm"},
    "crossing_90c03.txt": {"unit": "cm", "fps": 25, "columns": "frame,id,x,y"},
    "CROSSING_120_A_1.txt": {"fps": 16},
    **{name: {"unit": "cm", "fps": 16} for name in catalogue() if name.startswith(("bo", "uo-", "eo-"))},
    **{name: {"unit": "cm", "fps": 25} for name in catalogue() if name.endswith("_combined.txt")},
    "traj_UNI_CORR_500_01.txt": {"unit": "m"},
    "040_c_56_h-.txt": {},
    "00_01a.h5": {},
    "trajectories.sqlite": {},
    "vadere_postvis.traj": {},
    "eth_obsmat.txt": {"fps": 15},
}


def hdf5(folder, **attributes):
    with h5py.File(folder / "walk.h5", "w") as file:
        file["trajectory"] = np.array(ROWS, [("id", "u8"), ("frame", "u4"), ("x", "f8"), ("y", "f8")])[::-1]
        file["trajectory"].attrs.update(attributes)
        file.attrs["wkt_geometry"] = np.bytes_(FLOOR)
    return folder / "walk.h5"


def jupedsim(folder, version, change="SELECT 1"):
    path = folder / "a #1?.sqlite"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE trajectory_data (id INTEGER, frame INTEGER, pos_x REAL, pos_y REAL)")
        database.executemany("INSERT INTO trajectory_data VALUES (?, ?, ?, ?)", ROWS)
        database.execute("CREATE TABLE metadata (key TEXT, value TEXT)")
        database.execute("INSERT INTO metadata VALUES ('version', ?), ('fps', '12.5')", [version])
        fields = "hash INTEGER, wkt TEXT" if version > 1 else "wkt TEXT"
        database.execute(f"CREATE TABLE geometry ({fields})")
        database.execute("INSERT INTO geometry (wkt) VALUES (?)", [f"GEOMETRYCOLLECTION ({FLOOR})"])
        database.execute(change)
    return path


def test_hdf5_with_unsigned_integers(tmp_path):
    table = read_trajectories(hdf5(tmp_path, fps=np.array([25], "u1")))
    assert_walk(table)
    assert table.walkable_area.area == 23.5


def test_hdf5_whose_floor_changes_has_the_union(tmp_path):
    with h5py.File(hdf5(tmp_path, fps=25), "a") as file:
        file.create_dataset(
            "geometry/wkt", data=[FLOOR, shapely.box(3, 0, 13, 4).wkt], dtype=h5py.string_dtype()
        )
    assert read_trajectories(tmp_path / "walk.h5").walkable_area.area == 63.5


def test_deeply_nested_floor_is_refused_in_every_format(tmp_path):
    nested = "GEOMETRYCOLLECTION(" * 30000 + "POLYGON((0 0,1 0,1 1,0 0))" + ")" * 30000
    with h5py.File(hdf5(tmp_path, fps=25), "a") as file:
        file.attrs["wkt_geometry"] = nested
    text = save(tmp_path, f"# walkable area: {nested}\n{HEADER}{spell()}")
    for path in text, tmp_path / "walk.h5", jupedsim(tmp_path, 2, f"UPDATE geometry SET wkt = '{nested}'"):
        with pytest.raises(InputError, match="walkable area has brackets nested"):
            read_trajectories(path)


def test_hdf5_whose_damage_sends_the_library_round_in_circles(tmp_path):
    with h5py.File(hdf5(tmp_path, fps=25), "a") as file:
        file.attrs["wkt_geometry"] = FLOOR
    content = bytearray((tmp_path / "walk.h5").read_bytes())
    heap = content.index(b"GCOL")
    content[heap + 16 : heap + 32] = bytes(16)  # its first object now has no length
    with pytest.raises(InputError, match="damaged"):
        read_trajectories(save(tmp_path, bytes(content)))


def test_hdf5_without_a_rate_needs_one(tmp_path):
    with pytest.raises(InputError, match="--fps"):
        read_trajectories(hdf5(tmp_path))
    assert_walk(read_trajectories(hdf5(tmp_path), fps=25))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_jupedsim_is_read_and_left_untouched(tmp_path, version):
    path = jupedsim(tmp_path, version)
    before = path.read_bytes()
    table = read_trajectories(path)
    assert_walk(table, fps=12.5)
    assert table.walkable_area.area == 23.5 and table.source.synthetic
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        (4, "SELECT 1", "reads 1 to 3"),
        (2, "DROP TABLE trajectory_data", "lacks JuPedSim's tables"),
        (2, "DELETE FROM trajectory_data", "no rows"),
        (2, "UPDATE trajectory_data SET pos_x = 'left' WHERE rowid = 7", "row 7"),
        (2, "UPDATE metadata SET value = 'fast' WHERE key = 'fps'", "'fast'"),
        (2, "UPDATE geometry SET wkt = 'a room'", "walkable area"),
    ],
)
def test_faulty_jupedsim(tmp_path, version, change, message):
    with pytest.raises(InputError, match=message):
        read_trajectories(jupedsim(tmp_path, version, change))


@pytest.mark.parametrize("make", [lambda folder: hdf5(folder, fps=25), lambda folder: jupedsim(folder, 2)])
def test_cut_binary_file(tmp_path, make):
    content = make(tmp_path).read_bytes()
    with pytest.raises(InputError, match="damaged"):
        read_trajectories(save(tmp_path, content[: len(content) // 2]))


def test_vadere_people_move_within_a_step_and_stand_between(tmp_path):
    table = read_trajectories(save(tmp_path, STEPS + "1 2 3 1 0 1 1\n1 0 1 0 0 1 0\n"), fps=2)
    assert table.time.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert table.position.tolist() == [[0, 0], [0.5, 0], [1, 0], [1, 0], [1, 0], [1, 0.5], [1, 1]]


def test_vadere_step_of_absurd_length_is_refused_up_front(tmp_path):
    with pytest.raises(InputError, match="limit"):
        read_trajectories(save(tmp_path, STEPS + "1 0 1e11 0 0 1 0\n"))


def test_obsmat_takes_y_from_the_fifth_column(tmp_path):
    path = save(
        tmp_path, spell("  {frame:.7e} {id:.7e} {x:.7e} 0.0000000e+00 {y:.7e} 1.25 0.0000000e+00 0.05")
    )
    assert_walk(read_trajectories(path, fps=25))
    with pytest.raises(InputError, match="all zero"):
        read_trajectories(path, fps=25, columns="frame,id,x,y")


@pytest.mark.parametrize("name", OPTIONS)
def test_real_recording_loads_as_the_catalogue_says(recording_path, name):
    table = read_trajectories(recording_path(name), **OPTIONS[name])
    entry = catalogue()[name]
    assert (table.people, table.source.sha256) == (entry.people, entry.sha256)
    assert table.source.synthetic == entry.synthetic
    loaded = load_recording(name)
    np.testing.assert_array_equal(loaded.position, table.position)
    assert loaded.fps == table.fps == (entry.fps or 10)
    summary = summarise(loaded)
    assert 0.05 < summary.median_speed < 1.6
    assert summary.outside < 0.001 * summary.rows


def assert_same(ours, theirs):
    theirs = theirs.data.sort_values(["id", "frame"])[["id", "frame", "x", "y"]]
    np.testing.assert_allclose(to_dataframe(ours)[list(theirs)], theirs, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "name", [n for n in OPTIONS if n.endswith(".txt") and not n.startswith(("cro", "eth"))]
)
def test_text_agrees_with_pedpy(recording_path, name):
    path = recording_path(name)
    options = OPTIONS[name]
    unit = {"m": pedpy.TrajectoryUnit.METER, "cm": pedpy.TrajectoryUnit.CENTIMETER}.get(options.get("unit"))
    theirs = pedpy.load_trajectory_from_txt(
        trajectory_file=path, default_frame_rate=options.get("fps"), default_unit=unit
    )
    ours = read_trajectories(path, **options)
    assert_same(ours, theirs)
    assert ours.fps == theirs.frame_rate


@pytest.mark.parametrize(
    ("name", "kind"), [("00_01a.h5", "ped_data_archive_hdf5"), ("trajectories.sqlite", "jupedsim_sqlite")]
)
def test_binary_formats_agree_with_pedpy(recording_path, name, kind):
    path = recording_path(name)
    ours = read_trajectories(path)
    theirs = getattr(pedpy, f"load_trajectory_from_{kind}")(trajectory_file=path)
    floor = getattr(pedpy, f"load_walkable_area_from_{kind}")(trajectory_file=path)
    assert_same(ours, theirs)
    assert ours.fps == theirs.frame_rate
    assert shapely.equals(ours.walkable_area, floor.polygon)


def test_vadere_agrees_with_pedpy_up_to_the_last_step(recording_path):
    """PedPy leaves out each person's last step, as it reads only where steps start."""
    path = recording_path("vadere_postvis.traj")
    theirs = to_dataframe(from_pedpy(pedpy.load_trajectory_from_vadere(trajectory_file=path, frame_rate=25)))
    both = theirs.merge(to_dataframe(read_trajectories(path, fps=25)), on=["id", "frame"])
    assert len(both) == len(theirs)
    np.testing.assert_allclose(both[["x_x", "y_x"]], both[["x_y", "y_y"]], atol=1e-9)
