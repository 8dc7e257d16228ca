"""Each shape in which the paper's own two runs may arrive, on made-up files."""

import pytest
from click.testing import CliRunner
from paper_runs import ARCHIVE, CORRIDOR, CROSSING, MIRROR, PEOPLE, SPEED, made_up

import pedlib
from pedlib.cli import main

STATING = "# framerate: 50 fps\n# id frame x/mm y/mm z/mm\n"


@pytest.fixture
def put(tmp_path, monkeypatch):
    monkeypatch.setenv("PEDLIB_DATA", str(tmp_path))
    monkeypatch.setenv("PEDLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PEDLIB_OFFLINE", "1")
    return lambda name, shape, file=None: (tmp_path / (file or name)).write_bytes(made_up(name, **shape))


SHAPES = {
    "archive": (ARCHIVE, "the archive's copy, so we assume positions in cm"),
    "mirror": (MIRROR, "the mirror's copy, so we assume 16 fps"),
    "mirror without its header": (MIRROR | {"header": ""}, "we assume positions in m"),
    "own unit": ({"fps": 25, "header": "# id frame x/m y/m z/m\n"}, "we assume 25 fps"),
    "own rate": (MIRROR | {"fps": 25, "header": "# framerate: 25\n"}, "The file states 25 fps"),
    "own everything": ({"fps": 50, "scale": 1000, "along": "y", "header": STATING}, "in mm and 50 fps"),
}


@pytest.mark.parametrize("name", PEOPLE)
@pytest.mark.parametrize(("shape", "note"), SHAPES.values(), ids=SHAPES)
def test_the_layout_gives_what_the_file_does_not_state(put, name, shape, note):
    put(name, shape)
    summary = pedlib.summarise(pedlib.load_recording(name))
    assert (summary.people, summary.fps, summary.walkable_area) == (PEOPLE[name], shape["fps"], None)
    assert summary.median_speed == pytest.approx(SPEED, rel=0.01)
    assert note in summary.warnings[0]


def test_a_credible_pace_does_not_choose_the_rate(put):
    put(CROSSING, MIRROR | {"fps": 25})
    assert pedlib.load_recording(CROSSING).fps == 16


@pytest.mark.parametrize(
    ("name", "spelling"), [(CORRIDOR, "BI_CORR_400_A_2.txt"), (CROSSING, "crossing_90_e_02.TXT")]
)
def test_either_spelling_names_the_file_and_the_run(put, name, spelling):
    put(name, MIRROR, spelling)
    assert pedlib.find_recording(name) == pedlib.find_recording(spelling)
    assert pedlib.plain_name(spelling) == pedlib.plain_name(name) != name
    for options in ([], ["--unit", "m"], ["--fps", "16"]):
        done = CliRunner().invoke(main, ["inspect", spelling, *options])
        assert "so we assume 16 fps" in " ".join(done.output.split())
    assert "contradicts" in CliRunner().invoke(main, ["inspect", spelling, "--unit", "cm"]).output


REFUSED = {
    "metres for centimetres": ({"fps": 25}, "assume positions in cm.*unit is.*wrong.*first lines"),
    "centimetres for metres": (MIRROR | {"scale": 100}, "unit is.*wrong.*first lines"),
    "too wide": (ARCHIVE | {"scale": 600}, r"span 5\d"),
    "too fast": (ARCHIVE | {"speed": 3}, "3 m/s.*rate is likely wrong.*first lines"),
    "turned": (ARCHIVE | {"along": "y"}, "corridor along x.*walk along y.*first lines"),
    "another run": (ARCHIVE | {"people": 480}, "480 people, not 521"),
}


@pytest.mark.parametrize(("shape", "message"), REFUSED.values(), ids=REFUSED)
def test_a_reading_that_the_tracks_refute_is_refused(put, shape, message):
    put(CORRIDOR, shape)
    with pytest.raises(pedlib.RecordingUnavailable, match=message):
        pedlib.load_recording(CORRIDOR)
