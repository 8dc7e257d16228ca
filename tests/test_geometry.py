import pytest
import shapely
from click.testing import CliRunner

from pedlib import InputError, Room
from pedlib._support.geometry import MOST_NESTING, as_area, parse_wkt, valid_floor
from pedlib.cli import main


def test_hole_along_the_outline_becomes_a_notch():
    floor = valid_floor(shapely.Polygon(shapely.box(0, 0, 4, 2).exterior, [shapely.box(1, 0, 2, 1).exterior]))
    assert floor.is_valid and floor.area == 7


def test_outline_that_crosses_itself_is_refused_or_untangled():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.raises(InputError, match="crosses itself"):
        valid_floor(bow_tie)
    assert valid_floor(bow_tie, untangle=True).area == 2


def nested(depth):
    return "GEOMETRYCOLLECTION(" * (depth - 2) + "POLYGON((0 0,1 0,1 1,0 0))" + ")" * (depth - 2)


def test_wkt_is_read_up_to_the_limit_of_nesting():
    assert as_area("floor", nested(MOST_NESTING)).area == 0.5
    side_by_side = shapely.MultiPolygon([shapely.box(2 * i, 0, 2 * i + 1, 1) for i in range(100)])
    assert parse_wkt("floor", side_by_side.wkt) == side_by_side
    with pytest.raises(InputError, match=r"^floor has brackets nested more than 32 deep"):
        parse_wkt("floor", nested(MOST_NESTING + 1))


@pytest.mark.parametrize("text", [nested(30000), nested(30000).rstrip(")")], ids=["closed", "open"])
def test_deep_wkt_never_reaches_shapely(text, tmp_path, monkeypatch):
    monkeypatch.delattr(shapely, "from_wkt")
    (tmp_path / "floor.wkt").write_text(text)
    for given in (text, tmp_path / "floor.wkt"):
        with pytest.raises(InputError, match=r"^floor .*nested"):
            as_area("floor", given)


def test_a_curve_in_a_collection_is_refused():
    with pytest.raises(InputError, match=r"^floor .*Nonlinear"):
        parse_wkt("floor", "GEOMETRYCOLLECTION(CIRCULARSTRING(0 0, 1 1, 2 0))")


def test_a_deeply_nested_geometry_is_unpacked():
    assert as_area("floor", shapely.from_wkt(nested(1200))).area == 0.5


def test_every_argument_that_takes_wkt_checks_its_nesting():
    deep, floor = nested(MOST_NESTING + 1), shapely.box(0, 0, 1, 1)
    for make in (lambda: Room(deep), lambda: Room(floor, [deep])):
        with pytest.raises(InputError, match="nested more than"):
            make()
    for arguments in (
        ["simulate", "--floor", deep, "--exit", floor.wkt, "--start", floor.wkt, "--people", "1"],
        ["simulate", "--floor", floor.wkt, "--exit", deep, "--start", floor.wkt, "--people", "1"],
        ["calibrate", "synthetic_counterflow.txt", "--walls", deep],
        ["calibrate", "synthetic_counterflow.txt", "--walls", floor.wkt, "--exit", deep],
    ):
        done = CliRunner().invoke(main, arguments)
        assert done.exit_code == 2 and "nested more than" in done.stderr
