import pytest
import shapely

from pedlib import InputError
from pedlib._support.geometry import MOST_NESTING, as_area, parse_wkt, valid_floor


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
