"""The catalogue, the order of lookup, and downloads from a server on this computer."""

import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import shapely
from walks import HEADER, ROWS, assert_walk, save, spell

from pedlib import InputError, RecordingUnavailable, find_recording, load_recording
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
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", len(self.server.content))
        self.end_headers()
        self.wfile.write(self.server.content[: 100 if self.path == "/cut" else None])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Catalogue "walk.txt" at a local server, with an empty data folder and an empty cache."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.finished = 0, threading.Event()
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
