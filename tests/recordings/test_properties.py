"""Seeded properties: any valid table survives, and any mangled file is read or refused cleanly."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from walks import HEADER, ROWS, assert_valid, assert_walk, save, spell

from pedlib import InputError, Trajectories, read_trajectories, write_trajectories

seeded = settings(derandomize=True, deadline=None, max_examples=80, suppress_health_check=list(HealthCheck))
pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("either_parser")]
RATES = st.sampled_from([2.5, 10, 16, 25, 30000 / 1001, 100 / 3, 160])
WORDS = st.text('abcé龙#,; "', max_size=6).map("p{}q".format)


@st.composite
def tables(draw, labels):
    """People who walk at random from anywhere, with gaps, starting at any frame."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    fps = draw(RATES)
    first = draw(st.sampled_from([-5, 0, 10**9]))
    origin = draw(st.sampled_from([0, 5e6]))
    ids = []
    frames = []
    positions = []
    for label in draw(st.lists(labels, min_size=1, max_size=5, unique=True)):
        steps = np.cumsum(rng.choice([1, 1, 1, 4], draw(st.integers(1, 30))))
        ids += [label] * len(steps)
        frames += (first + steps).tolist()
        positions += (
            origin + rng.uniform(-9, 9, 2) + np.outer(steps / fps, rng.uniform(-1.5, 1.5, 2))
        ).tolist()
    return Trajectories.from_rows(ids, frames, positions, fps)


@seeded
@given(tables(st.integers(-5, 2**62)) | tables(WORDS), st.sampled_from([".txt", ".csv", ".sqlite"]))
def test_any_table_survives_writing_bit_for_bit(tmp_path, table, suffix):
    back = read_trajectories(write_trajectories(table, tmp_path / f"table{suffix}"))
    assert back.fps == table.fps
    for column in ("person", "frame", "position"):
        np.testing.assert_array_equal(getattr(back, column), getattr(table, column))
    if suffix == ".csv" or table.ids.dtype.kind == "i":
        assert back.ids.tolist() == table.ids.tolist()


@seeded
@given(tables(st.integers(0, 10**9)), st.data())
def test_any_table_survives_any_spelling(tmp_path, table, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    separator = pick(",", ";", "\t", " ")
    unit, scale = pick(("m", 1), ("cm", 100), ("mm", 1000))
    mark = "." if separator == "," else pick(".", ",")
    quote = pick("", '"')
    order = data.draw(st.permutations(range(4)))

    def line(cells):
        return separator.join(f"{quote}{cells[i]}{quote}".replace(".", mark) for i in order)

    form = pick("{}/{}", "{}_{}", "pos_{}[{}]")
    header = pick(str.upper, str.lower)(line(["id", "frame", form.format("x", unit), form.format("y", unit)]))
    cells = zip(table.ids[table.person], table.frame, *(table.position * scale).T.tolist(), strict=True)
    body = data.draw(st.permutations([line(row) for row in cells]))
    body.insert(len(body) // 2, pick("", header, "# a remark"))
    lines = [pick("", "Jülich trial"), f"# framerate: {table.fps!r}", header, *body, ""]
    content = pick("\n", "\r\n").join(lines).encode(pick("utf-8", "utf-8-sig", "utf-16", "latin-1"))
    back = read_trajectories(save(tmp_path, content))
    assert (back.fps, back.ids.tolist()) == (table.fps, table.ids.tolist())
    np.testing.assert_array_equal(back.frame, table.frame)
    np.testing.assert_allclose(back.position, table.position, rtol=1e-14)


SOUND = [
    HEADER + spell(rows=ROWS[:50]),
    "id,time,frame,x_m,y_m,fps\n" + spell("{id},{t},{frame},{x},{y},25", ROWS[35:45]),
    "id;t;x_m;y_m\n" + spell("p{id};{t};{x};{y}", ROWS[35:45]).replace(".", ","),
    "pedestrianId simTime endTime startX startY endX endY\n1 0 1 0 0 1 0\n1 1 2 1 0 1 1\n2 0 1 3 3 3 4\n",
]
SCRAPS = [
    *b'\n \t , ; " # - . e 0 \xff \x00 nan inf 1e308 1e-320 99999999999999999999 :'.split(b" "),
    b" ",
    b"",
]


@settings(seeded, max_examples=300)
@given(
    st.sampled_from(SOUND),
    st.lists(
        st.tuples(st.integers(0, 999), st.sampled_from([0, 1, 3, 9, 999]), st.sampled_from(SCRAPS)),
        max_size=4,
    ),
)
def test_any_mangled_file_is_read_or_refused_cleanly(tmp_path, sound, edits):
    content = bytearray(sound.encode())
    for where, length, scrap in edits:
        start = where % (len(content) + 1)
        content[start : start + length] = scrap
    with suppress(InputError):
        assert_valid(read_trajectories(save(tmp_path, bytes(content))))


#: Files of other tools, with the options that they need.
DIALECTS = {
    "viswalk_center.pp": {},
    "month_name.csv": {},
    "timedelta.csv": {},
    "id_decimal.csv": {},
    "sumo_cars.csv": {"unit": "m"},
    "velocity_first.csv": {"unit": "m"},
    "mot_ignored.txt": {"fps": 10, "scale": 0.02},
    "frames_as_seconds.txt": {"unit": "m", "fps": 2.5, "columns": "frame,id,x,y"},
}


def rows_of(name):
    """The lines above the table, and its first rows."""
    lines = (Path(__file__).with_name("inputs") / name).read_text(encoding="utf-8").splitlines(keepends=True)
    first = next(place for place, line in enumerate(lines) if re.match(r"\d|guide", line))
    return lines[:first], lines[first : first + 60]


@seeded
@given(st.sampled_from(sorted(DIALECTS)), st.data())
def test_a_change_that_means_nothing_gives_the_same_table(tmp_path, name, data):
    head, rows = rows_of(name)
    sound = read_trajectories(save(tmp_path, "".join(head + rows)), **DIALECTS[name])
    more = data.draw(st.lists(st.sampled_from([*rows, "\n", "# a remark\n"]), max_size=9))
    text = "".join(head + data.draw(st.permutations(rows + more)))
    content = text.replace("\n", data.draw(st.sampled_from(["\n", "\r\n"])))
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    table = read_trajectories(save(tmp_path, content.encode(encoding)), **DIALECTS[name])
    assert (table.fps, table.ids.tolist()) == (sound.fps, sound.ids.tolist())
    np.testing.assert_array_equal(table.frame, sound.frame)
    np.testing.assert_array_equal(table.position, sound.position)


@settings(seeded, max_examples=200)
@given(
    st.sampled_from(sorted(DIALECTS)),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(SCRAPS)), min_size=1, max_size=3),
    st.booleans(),
)
def test_any_changed_cell_gives_a_valid_table_or_a_refusal(tmp_path, name, edits, with_options):
    head, rows = rows_of(name)
    cells_and_separators = re.split(rb"([,;\s])", "".join(head + rows).encode())
    for where, scrap in edits:
        cells_and_separators[where % len(cells_and_separators)] = scrap
    options = DIALECTS[name] if with_options else {}
    with suppress(InputError):
        assert_valid(read_trajectories(save(tmp_path, b"".join(cells_and_separators)), **options))


def test_a_cut_file_never_gives_a_wrong_position(tmp_path):
    content = HEADER + spell("{id} {frame} {x:.3f} {y:.3f}")
    for end in range(len(content) - 60, len(content)):
        with suppress(InputError):
            table = read_trajectories(save(tmp_path, content[:end]))
            assert_walk(table, ROWS[: len(table)])
