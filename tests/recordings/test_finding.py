"""The catalogue, the order of lookup, and downloads from a server on this computer."""

import hashlib
import io
import re
import shlex
import threading
import time
import zipfile
from dataclasses import replace
from email.utils import parsedate_to_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import shapely
from click.testing import CliRunner
from paper_runs import ARCHIVE, CORRIDOR, CROSSING, MIRROR, made_up
from walks import HEADER, ROWS, assert_walk, save, spell

from pedlib import InputError, RecordingUnavailable, find_recording, load_recording, open_recording
from pedlib._support.files import shipped_root
from pedlib.cli import main
from pedlib.compendium.execution import KERNEL_ENVIRONMENT
from pedlib.compendium.paper_runs import NOTEBOOK, VALUES
from pedlib.compendium.sources import find_chapter
from pedlib.recordings import download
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
        if self.server.refusals:
            status, headers = self.server.refusals.pop(0)
            self.send_response_only(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            return
        content = self.server.files.get(self.path, self.server.content)
        is_busy = self.path == "/busy" and self.server.requests < 3
        if self.path == "/gone":
            self.send_response(404)
        else:
            self.send_response(503 if is_busy else 200)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        self.wfile.write(content[: 100 if self.path == "/cut" else None])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Catalogue "walk.txt" at a local server, with an empty data folder and an empty cache."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests = 0
    server.finished = threading.Event()
    server.files = {}
    server.refusals = []
    monkeypatch.setattr(download, "PAUSE", 0)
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
        monkeypatch.setattr("pedlib.recordings.catalogue.catalogue", lambda: {"walk.txt": entry})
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


@pytest.mark.parametrize("unit", ["cm", "CM", " cm ", "centimetres", "Centimeter", "Zentimeter"])
def test_catalogued_name_takes_any_spelling_of_its_unit(serve, unit):
    serve()
    assert_walk(open_recording("walk.txt", unit=unit))
    with pytest.raises(InputError, match="--fps 16 contradicts the catalogue, which says 25 fps"):
        open_recording("walk.txt", unit=unit, fps=16)


def test_catalogued_name_refuses_any_spelling_of_another_unit():
    name = "synthetic_counterflow.txt"
    assert open_recording(name, unit="metres").position.tolist() == load_recording(name).position.tolist()
    with pytest.raises(InputError, match="--unit centimetres contradicts the catalogue, which says m "):
        open_recording(name, unit="centimetres")


def test_data_folder_comes_before_the_cache_in_any_case(serve, tmp_path):
    server = serve()
    save(tmp_path / "cache", WALK)
    mine = save(tmp_path / "data", WALK, "WALK.TXT")
    assert (find_recording("walk.txt"), server.requests) == (mine, 0)


def test_damaged_cache_is_replaced_and_the_users_copy_left_alone(serve, tmp_path):
    serve()
    mine = save(tmp_path / "data", "other")
    cached = save(tmp_path / "cache", WALK[:50])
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
    "no archive": (b"<html>", "/whole", ARCHIVED, "zip archive .*is damaged"),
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
        monkeypatch.setattr(download, "PATIENCE", 0.2)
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


NOON = "Tue, 01 Jan 2030 12:00:00 GMT"


@pytest.fixture
def waits(monkeypatch):
    """The seconds that a download sleeps, on a clock that stands at noon."""
    slept = []
    noon = parsedate_to_datetime(NOON).timestamp()
    clock = SimpleNamespace(sleep=slept.append, time=lambda: noon, strftime=time.strftime, gmtime=time.gmtime)
    monkeypatch.setattr(download, "time", clock)
    return slept


@pytest.mark.parametrize(
    ("status", "headers", "seconds"),
    [
        (429, {"Retry-After": "5"}, 5),
        (503, {"Retry-After": "120"}, 120),
        (429, {"Retry-After": "Tue, 01 Jan 2030 12:00:40 GMT"}, 40),
        (429, {"Retry-After": "Tue, 01 Jan 2030 15:00:09 GMT", "Date": "Tue, 01 Jan 2030 15:00:00 GMT"}, 9),
        (429, {"Retry-After": "Tue, 01 Jan 2030 11:00:00 GMT"}, 0),
        (429, {"Retry-After": "soon"}, 0),
        (429, {"Retry-After": "-5"}, 0),
        (500, {"Retry-After": "5"}, 0),
    ],
)
def test_a_download_waits_as_long_as_a_busy_server_asks(serve, waits, status, headers, seconds):
    serve().refusals.append((status, headers))
    assert_walk(load_recording("walk.txt"))
    assert waits == [seconds]


@pytest.mark.parametrize(
    ("asked", "slept", "message"),
    [
        ("3600", [], "429.* 3,600 s, so try again after 2030-01-01 13:00:00 UTC"),
        ("30", [30, 30], "try again after 2030-01-01 12:00:30 UTC"),
        ("9" * 400, [], "more than a year"),
    ],
    ids=["too long", "too often", "for ever"],
)
def test_a_server_that_stays_busy_is_left_with_a_time_to_return(serve, waits, asked, slept, message):
    server = serve()
    server.refusals += [(429, {"Retry-After": asked})] * 3
    with pytest.raises(RecordingUnavailable, match=message):
        find_recording("walk.txt")
    assert (waits, server.requests) == (slept, len(slept) + 1)


@pytest.fixture
def papers_runs(serve, monkeypatch):
    """The catalogue's own entries, but at the local server, which has made-up archives and mirrors."""
    server = serve()
    base = f"http://127.0.0.1:{server.server_port}"

    def offer(**changes):
        entries = {}
        for name, member in ((CORRIDOR, "BI_CORR_400_A_2.TXT"), (CROSSING, "crossing_90_e_02.txt")):
            notes = {f"__MACOSX/runs/{member}": "\0", f"__MACOSX/runs/._{member}": "\0"}
            packed = archive(notes | {f"runs/{member}": made_up(name, **ARCHIVE)})
            mirrored = made_up(name, **MIRROR)
            server.files |= {f"/archive/{name}": packed, f"/mirror/{name}": mirrored}
            facts = {
                "url": f"{base}/archive/{name}",
                "archive_sha256": hashlib.sha256(packed).hexdigest(),
                "mirror": f"{base}/mirror/{name}",
                "mirror_git_hash": hashlib.sha1(b"blob %d\0" % len(mirrored) + mirrored).hexdigest(),
            }
            entries[name] = replace(catalogue()[name], **facts | changes)
        monkeypatch.setattr("pedlib.recordings.catalogue.catalogue", lambda: entries)

    offer.gone = f"{base}/gone"
    return offer


@pytest.mark.parametrize("name", [CORRIDOR, CROSSING])
@pytest.mark.parametrize(("changes", "fps"), [({}, 25), ({"archive_sha256": "revised"}, 16)])
def test_the_archive_comes_first_and_a_revised_one_gives_way_to_the_mirror(papers_runs, name, changes, fps):
    papers_runs(**changes)
    assert load_recording(name).fps == fps


def test_only_the_mirrors_very_file_may_count_other_people(papers_runs):
    papers_runs(people=600)
    table = load_recording(CROSSING)
    assert table.fps == 16 and "606 people (the paper counts 600)" in table.source.concerns[0].text


def test_both_addresses_are_reported_when_both_fail(papers_runs):
    papers_runs(url=papers_runs.gone, mirror_git_hash="0")
    with pytest.raises(RecordingUnavailable, match=r"404.*/mirror/.*checksum"):
        find_recording(CROSSING)


def test_the_documented_command_fetches_and_judges_the_papers_runs(papers_runs, tmp_path, monkeypatch):
    papers_runs(url=papers_runs.gone)
    # The notebook's kernel has the real catalogue, so it must find the files in the cache.
    monkeypatch.setitem(KERNEL_ENVIRONMENT, "PEDLIB_OFFLINE", "1")
    command = re.search(r"pedlib (run paper_calibration .*)", (shipped_root() / "Makefile").read_text())[1]
    documented = main.commands["run"].make_context("run", shlex.split(command)[1:]).params["values"]
    assert find_chapter(shipped_root(), NOTEBOOK).with_values(dict(documented)).changes == VALUES
    quickly = "-p iterations 1 -p points 2 -p batch_seeds 1"
    done = CliRunner().invoke(main, [*shlex.split(f"{command} {quickly}"), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    assert re.findall(r"^Claim (\w+):", done.output, re.M) == ["7", "8a", "8b", "9", "10"]
    assert "in the paper's corridor" in done.output and "The paper: R is 29.23 and 29.02" in done.output
    assert "not checkable" not in done.output
    assert "we assume 16 fps and a corridor along y" in done.output
    # These walkers go straight on at 1.2 m/s, so only the corridor's stated speed leaves a cost.
    costs = re.search(r"corridor costs (\S+) at the paper's 0\.7 m/s, and (\S+) at the measured", done.output)
    stated, measured = costs.groups()
    assert float(stated) > 1 > 10 * float(measured)
    assert float(re.search(r"median final cost is (\S+)", done.output)[1]) > 1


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
