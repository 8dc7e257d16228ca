"""What is too large or too long is refused at once, by the argument that makes it so."""

import subprocess
import sys

import pytest

import pedlib
from pedlib import simulator
from pedlib._support import limits

SETUP = """
import resource, shapely, pedlib
from pedlib import Corridor, Parameters, random_crowd, simulate
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
crowd, recording = random_crowd(Corridor()), pedlib.load_recording("synthetic_counterflow.txt")
"""
TOO_MUCH = {
    "simulate(crowd, Parameters(), duration=2e4)": "GB are free. Shorten duration",
    "random_crowd(Corridor(), people=10**9)": "fewer people",
    "pedlib.synthetic_counterflow(duration=1e9)": "Shorten duration",
    "pedlib.paper_window(recording, dt=1e-8)": "Raise dt",
    "pedlib.Obstacles.along(shapely.LineString([(0, 0), (1e9, 0)]))": "walls in metres",
    "pedlib.calibrate(recording, walls=shapely.LineString([(0, 0), (1e9, 0)]))": "walls in metres",
    "simulate(random_crowd(Corridor(), 10**6), Parameters(), 0.00625)": "cutoff",
    "simulate(crowd, Parameters(), 1e9, store_every=10**10)": "hours. Shorten duration",
    "simulate(random_crowd(Corridor(), 1), Parameters(), 1e9, store_every=10**10)": "hours. Shorten duration",
    "pedlib.calibrate(recording, dt=1e-7)": "Raise dt",
    "pedlib.sweep(dict, {}, seeds=10**9)": "fewer seeds",
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")
def test_refusals_under_a_limit_of_4_gb():
    attempts = "".join(
        f"try:\n    {call}\nexcept pedlib.InputError as error:\n    print(error)\n" for call in TOO_MUCH
    )
    result = subprocess.run(
        [sys.executable, "-c", SETUP + attempts], capture_output=True, text=True, timeout=300
    )
    assert result.stderr == ""
    for remedy, message in zip(TOO_MUCH.values(), result.stdout.splitlines(), strict=True):
        assert remedy in message


@pytest.mark.parametrize(
    ("own", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "")),
        (
            "4:memory:/hidden",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ),
    ],
)
def test_container_limit_counts_and_its_file_cache_does_not(tmp_path, monkeypatch, own, folder, names):
    (tmp_path / folder).mkdir()
    statistics = ["inactive_file 20", "active_file 30", "active_anon 190", "shmem 10"]
    files = {
        names[0]: "300000000\n",
        names[1]: "250000000\n",
        "memory.stat": "".join(f"{names[2]}{line}000000\n" for line in statistics),
    }
    for name, text in files.items():
        (tmp_path / folder / name).write_text(text)
    (tmp_path / "own").write_text(f"1:cpu:/\n{own}\n")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    assert limits.free_memory() == 100_000_000


def test_limit_on_work_can_be_raised(monkeypatch):
    a_day = 24 * 3600 * limits.PAIRS_A_SECOND
    with pytest.raises(pedlib.InputError, match=r"24 hours.*PEDLIB_MAX_HOURS"):
        limits.check_work(a_day, "This", "Do less.")
    monkeypatch.setenv("PEDLIB_MAX_HOURS", "25")
    assert limits.check_work(a_day, "This", "Do less.") is None
    monkeypatch.setenv("PEDLIB_MAX_HOURS", "long")
    with pytest.raises(pedlib.InputError, match="number of hours"):
        limits.check_work(1, "This", "Do less.")


def test_only_a_long_run_shows_progress(monkeypatch, capsys):
    crowd = pedlib.random_crowd(pedlib.Corridor(), 200)
    pedlib.simulate(crowd, pedlib.Parameters(), 50, store_every=100)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(simulator, "_PROGRESS_AFTER", 0.1)
    pedlib.simulate(crowd, pedlib.Parameters(), 50, store_every=100)
    assert "simulate" in capsys.readouterr().err
