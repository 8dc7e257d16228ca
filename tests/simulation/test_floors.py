import dataclasses
import pickle

import pytest
import shapely
from shapely import box

from pedlib import InputError, Room
from pedlib._support.geometry import as_area, as_geometry

HALL = box(0, 0, 10, 4)
EXIT = box(9.5, 1, 10, 3)
JOINED = "MULTIPOLYGON(((0 0,5 0,5 4,0 4,0 0)),((5 0,10 0,10 4,5 4,5 0)))"


@pytest.mark.parametrize(
    "given",
    [
        HALL,
        " polygon ((0 0,10 0,10 4,0 4,0 0))\n",
        "GEOMETRYCOLLECTION(POLYGON((0 0,10 0,10 4,0 4,0 0)))",
        "GEOMETRYCOLLECTION(MULTIPOLYGON(((0 0,10 0,10 4,0 4,0 0))), POLYGON EMPTY)",
        "POLYGON Z((0 0 3,10 0 3,10 4 3,0 4 3,0 0 3))",
    ],
)
def test_forms_of_a_floor(given):
    area = Room(given).area
    assert area.equals(HALL) and area.geom_type == "Polygon" and not area.has_z


def test_floor_from_a_file(tmp_path):
    path = tmp_path / "polygon (1).wkt"
    path.write_text(HALL.wkt, encoding="utf-8-sig")
    assert as_area("floor", path) == as_area("floor", str(path)) == HALL
    path.write_text("0 0, 10 0")
    with pytest.raises(InputError, match=r"floor \(.*wkt\) is not well-known text"):
        as_area("floor", path)
    path.write_bytes(b"\x89PNG\xff")
    with pytest.raises(InputError, match="not text"):
        as_area("floor", path)


@pytest.mark.parametrize("exits", [EXIT, EXIT.wkt, [EXIT], (EXIT.wkt,), iter([EXIT]), box(9.5, 1, 10.5, 3)])
def test_forms_of_an_exit(exits):
    (exit,) = Room(HALL, exits).exits
    assert exit.equals(EXIT)


def test_exit_keeps_no_line_in_which_it_only_touches():
    (exit,) = Room(HALL, box(9.5, 1, 11, 3) | box(10, 0, 11, 4)).exits
    assert exit.geom_type == "Polygon" and exit.equals(EXIT)


def test_room_is_a_value():
    room = Room(HALL, EXIT)
    assert pickle.loads(pickle.dumps(room)) == room and hash(room) == hash(Room(HALL.wkt, [EXIT]))
    assert dataclasses.replace(room, exits=()) == Room(HALL) != room


@pytest.mark.parametrize(
    ("exit", "reason"),
    [
        (box(11, 1, 12, 3), r"at \(11.5, 2\), is off the floor, which has x from 0 to 10"),
        (shapely.Polygon(), "is empty"),
        (box(4.5, 1.5, 5.5, 2.5), "inside an obstacle"),
        (box(10, 1, 11, 3), "only touches"),
        ("LINESTRING(10 1, 10 3)", "LineString, which has no area"),
        ((9, 1), "must be a Shapely geometry"),
    ],
)
def test_bad_exit_is_refused_by_number(exit, reason):
    with pytest.raises(InputError, match=f"Exit 2.*{reason}"):
        Room(HALL - box(4, 1, 6, 3), [EXIT, exit])


@pytest.mark.parametrize("read", [as_area, as_geometry])
@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ("POLYGON((-8 -2,8 6,8 -2,-8 6,-8 -2))", "crosses itself"),
        ("GEOMETRYCOLLECTION(POLYGON((-8 -2,8 6,8 -2,-8 6,-8 -2)))", "crosses itself"),
        ("POLYGON((-8 -2,8 -2,8 6,-8 6))", "last corner must repeat the first"),
        ("POLYGON((0 0,1 0,nan 1,0 0))", "not finite"),
        ("POLYGON((0 0,1 0,1e999 1,0 0))", "not finite"),
        ("POLYGON((0 0,1 0", "not well-known text"),
        ("POLYGON EMPTY", "is empty"),
        ("no_such_file.wkt", "neither well-known text.*no_such_file"),
        ("0 0, " * 2000, "neither well-known text"),
        (None, "not None"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusal_names_the_argument_and_the_reason(read, given, reason):
    with pytest.raises(InputError, match=f"--walls .*{reason}"):
        read("--walls", given)


@pytest.mark.parametrize("text", ["LINESTRING(0 0,2 2,2 0,0 2)", "MULTIPOINT(0 0,1 1)", JOINED])
def test_walls_are_kept_as_they_are_drawn(text):
    assert as_geometry("walls", text) == shapely.from_wkt(text)


def test_floor_that_its_hole_covers_is_refused():
    with pytest.raises(InputError, match="No floor is left"):
        Room("POLYGON((0 0,10 0,10 4,0 4,0 0),(-1 -1,11 -1,11 5,-1 5,-1 -1))")


def test_joined_parts_are_refused_with_exits_and_merged_with_a_warning_without():
    with pytest.raises(InputError, match=r"joined near \(5, .*needs a thickness"):
        Room(JOINED, EXIT)
    with pytest.warns(UserWarning, match="needs a thickness"):
        assert Room(JOINED).area.equals(HALL)


def test_parts_that_meet_in_a_point_are_not_joined():
    assert Room(shapely.MultiPolygon([HALL, box(10, 4, 12, 6)]), EXIT).area.area == 44
