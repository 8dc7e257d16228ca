"""The catalogue, the order of lookup, and downloads from a server on this computer."""

import hashlib
import io
import re
import shlex
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from walks import HEADER, ROWS, assert_walk, save, spell

from pedlib import InputError, RecordingUnavailable, find_recording, load_recording
from pedlib.cli import main
from pedlib.compendium.execution import KERNEL_ENVIRONMENT
from pedlib.files import shipped_root
from pedlib.recordings import downloading, finding
from pedlib.recordings.catalogue import Entry, catalogue

WALK = spell(scale=100).encode()
CHECKED = {"sha256": hashlib.sha256(WALK).hexdigest(), "unit": "cm", "fps": 25}
ARCHIVED = {"in_archive": True, "people": 3, "unit": "cm", "fps": 16}


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name, text in members.items():
            file.writestr(name, text)
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.path == "/silent":
            self.server.finished.wait()
            return
        content = self.server.files.get(self.path, self.server.content)
        is_busy = self.path == "/busy" and self.server.requests < 3
        self.send_response(404 if self.path == "/gone" else 503 if is_busy else 200)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        self.wfile.write(content[: 100 if self.path == "/cut" else None])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Catalogue "walk.txt" at a local server, with an empty data folder and an empty cache."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.finished, server.files = 0, threading.Event(), {}
    monkeypatch.setattr(downloading, "PAUSE", 0)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    for variable, folder in {"PEDLIB_DATA": "data", "PEDLIB_CACHE": "cache"}.items():
        (tmp_path / folder).mkdir()
        monkeypatch.setenv(variable, str(tmp_path / folder))
    monkeypatch.delenv("PEDLIB_OFFLINE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def offer(content=WALK, route="/whole", facts=CHECKED):
        server.content = content
        entry = Entry(
            "walk.txt", "A walk", "A test", f"http://127.0.0.1:{server.server_port}{route}", **facts
        )
        monkeypatch.setattr(finding, "catalogue", lambda: {"walk.txt": entry})
        return server

    yield offer
    server.finished.set()
    server.shutdown()
    server.server_close()


def test_download_happens_once_and_shows_progress(serve, tmp_path, capsys):
    server = serve()
    table = load_recording("walk.txt")
    assert_walk(table)
    assert (table.source.unit_from, table.source.fps_from) == ("catalogue", "catalogue")
    assert find_recording("walk.txt") == tmp_path / "cache" / "walk.txt"
    assert server.requests == 1
    assert "walk.txt:" in capsys.readouterr().err


def test_data_folder_comes_before_the_cache_in_any_case(serve, tmp_path):
    server = serve()
    save(tmp_path / "cache", WALK)
    mine = save(tmp_path / "data", WALK, "WALK.TXT")
    assert (find_recording("walk.txt"), server.requests) == (mine, 0)


def test_damaged_cache_is_replaced_and_the_users_copy_left_alone(serve, tmp_path):
    serve()
    mine, cached = save(tmp_path / "data", "other"), save(tmp_path / "cache", WALK[:50])
    with pytest.raises(RecordingUnavailable, match="passed over: its checksum"):
        find_recording("walk.txt", download=False)
    assert find_recording("walk.txt") == cached
    assert (cached.read_bytes(), mine.read_text()) == (WALK, "other")


def test_offline_asks_no_server(serve, monkeypatch):
    server = serve()
    monkeypatch.setenv("PEDLIB_OFFLINE", "1")
    with pytest.raises(RecordingUnavailable, match=r"PEDLIB_OFFLINE.*Get it from http://127"):
        load_recording("walk.txt")
    assert server.requests == 0


def test_only_the_wanted_member_is_taken_and_its_header_wins(serve, tmp_path):
    serve(archive({"../other.txt": "no", "../runs/Walk.TXT": HEADER + spell()}), facts=ARCHIVED)
    assert_walk(load_recording("walk.txt"))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["cache", "data", "walk.txt"]


FAILURES = {
    "cut": (WALK, "/cut", CHECKED, "connection was cut"),
    "silent": (WALK, "/silent", CHECKED, "did not answer"),
    "gone": (WALK, "/gone", CHECKED, "404"),
    "checksum": (WALK + b"\n", "/whole", CHECKED, "checksum"),
    "archive checksum": (
        archive({"walk.txt": WALK}),
        "/whole",
        ARCHIVED | {"archive_sha256": "0"},
        "checksum",
    ),
    "no archive": (b"<html>", "/whole", ARCHIVED, "not a sound zip"),
    "no member": (archive({"other.txt": WALK}), "/whole", ARCHIVED, "no member named walk.txt"),
    "another run": (
        archive({"walk.txt": HEADER + spell(rows=ROWS[:80])}),
        "/whole",
        ARCHIVED,
        "2 people, not 3",
    ),
    "no table": (archive({"walk.txt": "moved"}), "/whole", ARCHIVED, "no table"),
}


@pytest.mark.parametrize(("content", "route", "facts", "message"), FAILURES.values(), ids=FAILURES)
def test_failed_download_is_explained_and_leaves_nothing(
    serve, tmp_path, monkeypatch, content, route, facts, message
):
    serve(content, route, facts)
    if route == "/silent":
        monkeypatch.setattr(downloading, "PATIENCE", 0.2)
    with pytest.raises(RecordingUnavailable, match=message):
        find_recording("walk.txt")
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.parametrize(("route", "requests"), [("/cut", 3), ("/gone", 1)])
def test_only_what_may_pass_is_tried_again(serve, route, requests):
    server = serve(route=route)
    with pytest.raises(RecordingUnavailable):
        find_recording("walk.txt")
    assert server.requests == requests


def test_a_busy_server_gets_three_tries(serve):
    serve(route="/busy")
    assert_walk(load_recording("walk.txt"))


def made_up(people, seconds, fps, scale, turn):
    """Two streams of straight walkers with nothing in common with a real run but its size and layout."""
    random, rows = np.random.default_rng(0), []
    for person in range(people):
        time = np.arange(0, 8 * fps, 4) / fps
        along, across = 1.2 * time - 5, random.uniform(0, 3) + 0.05 * np.sin(time + person)
        x, y = (along, across) if person % 2 else (across, along) if turn else (-along, across)
        frames = 4 * round(person / people * (seconds - 8) * fps / 4) + np.rint(time * fps)
        rows += [
            f"{person + 1} {f:.0f} {scale * a:.4f} {scale * b:.4f} 1"
            for f, a, b in zip(frames, x, y, strict=True)
        ]
    return "\n".join(rows).encode()


@pytest.fixture
def papers_runs(serve, monkeypatch):
    """The catalogue's own entries, but at the local server. The crossing is only at its second address."""
    server = serve()
    base = f"http://127.0.0.1:{server.server_port}"

    def offer(crossing_seconds=283, git_hash=None):
        corridor = archive({"runs/BI_CORR_400_A_02.txt": made_up(521, 142, 25, 100, turn=False)})
        crossing = made_up(606, crossing_seconds, 25, 1, turn=True)
        server.files = {"/corridor": corridor, "/mirror": crossing}
        git_hash = git_hash or hashlib.sha1(b"blob %d\0" % len(crossing) + crossing).hexdigest()
        changes = {
            "bi_corr_400_a_02.txt": {
                "url": f"{base}/corridor",
                "archive_sha256": hashlib.sha256(corridor).hexdigest(),
            },
            "CROSSING_90_E_2.txt": {
                "url": f"{base}/gone",
                "mirror": f"{base}/mirror",
                "mirror_git_hash": git_hash,
            },
        }
        entries = {name: replace(catalogue()[name], **change) for name, change in changes.items()}
        monkeypatch.setattr(finding, "catalogue", lambda: entries)

    return offer


@pytest.mark.parametrize(("seconds", "fps"), [(283, 25), (283 * 16 / 25, 16)])
def test_the_papers_duration_settles_the_crossings_rate(papers_runs, seconds, fps):
    papers_runs(seconds)
    assert load_recording("CROSSING_90_E_2.txt").fps == fps
    for options in ({"unit": "m"}, {"fps": fps}):
        assert finding.open_recording("CROSSING_90_E_2.txt", **options).fps == fps


@pytest.mark.parametrize(
    ("faults", "words"), [({"crossing_seconds": 100}, "neither 16 nor 25"), ({"git_hash": "0"}, "checksum")]
)
def test_both_addresses_are_reported_when_both_fail(papers_runs, faults, words):
    papers_runs(**faults)
    with pytest.raises(RecordingUnavailable, match=f"404.*/mirror: .*{words}"):
        find_recording("CROSSING_90_E_2.txt")


def test_the_documented_command_fetches_and_judges_the_papers_runs(papers_runs, tmp_path, monkeypatch):
    papers_runs()
    # The notebook's kernel has the real catalogue, so it must find the files in the cache.
    monkeypatch.setitem(KERNEL_ENVIRONMENT, "PEDLIB_OFFLINE", "1")
    command = re.search(r"pedlib (run paper_calibration .*)", (shipped_root() / "Makefile").read_text())[1]
    quickly = "-p iterations 1 -p points 2 -p batch_seeds 1"
    done = CliRunner().invoke(main, [*shlex.split(f"{command} {quickly}"), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    assert re.findall(r"^Claim (\w+):", done.output, re.M) == ["7", "8a", "8b", "9", "10"]
    assert "in the paper's corridor" in done.output and "The paper: R is 29.23 and 29.02" in done.output
    assert not re.search("Claim (9|10): not checkable", done.output)


def test_unknown_name_is_a_mistake_and_not_an_unavailable_file():
    with pytest.raises(InputError, match=r"Did you mean bi_corr_400_b_03\.txt") as caught:
        find_recording("bi_corr_400_b_03")
    assert not isinstance(caught.value, RecordingUnavailable)


@pytest.mark.parametrize("entry", catalogue().values(), ids=catalogue())
def test_every_entry_has_credit_a_check_and_sound_geometry(entry):
    assert entry.title and entry.credit
    assert entry.url is None or entry.sha256 or entry.people
    if entry.walkable_area:
        assert shapely.from_wkt(entry.walkable_area).is_valid and entry.geometry_note
