"""A small constructed walk, and ways to spell it, for the tests of readers and writers."""

import json

import numpy as np

from pedlib import summarise

FPS = 25
HEADER = "# framerate: 25 fps\n# id frame x/m y/m\n"
#: Three people at about 1.25 m/s, as rows of id, frame, x and y, in whole millimetres.
ROWS = [
    (who, frame, round(start + way * 0.05 * frame, 3), round(0.75 * who + 0.002 * frame, 3))
    for who, start, way in [(1, -1.5, 1), (2, 2.25, -1), (3, -2.0, 1)]
    for frame in range(10 * who, 10 * who + 40)
]


def spell(form="{id} {frame} {x} {y}", rows=ROWS, scale=1, fps=FPS):
    """One line for each row."""
    return "".join(
        form.format(id=who, frame=frame, t=frame / fps, x=round(x * scale, 6), y=round(y * scale, 6), row=row)
        + "\n"
        for row, (who, frame, x, y) in enumerate(rows)
    )


def assert_walk(table, rows=ROWS, fps=FPS):
    """The table holds exactly these rows, whatever its people are called."""
    expected = np.array(sorted(rows))
    assert table.fps == fps
    np.testing.assert_array_equal(table.person, np.unique(expected[:, 0], return_inverse=True)[1])
    np.testing.assert_array_equal(table.frame, expected[:, 1])
    np.testing.assert_allclose(table.position, expected[:, 2:], rtol=0, atol=1e-12)


def assert_valid(table):
    """All that any table promises: sorted rows, each sighting once, finite numbers, and a summary in JSON."""
    assert len(table.person) == len(table.frame) == len(table.position) > 0 and 0 < table.fps < np.inf
    assert np.isfinite(table.position).all() and np.unique(table.person).tolist() == list(range(table.people))
    people, frames = np.diff(table.person), np.diff(table.frame)
    assert np.all((people == 1) | ((people == 0) & (frames > 0)))
    assert json.loads(json.dumps(summarise(table).to_dict(), allow_nan=False))["rows"] == len(table)


def save(folder, content, name="walk.txt"):
    """The path of a new file with this text or these bytes."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
