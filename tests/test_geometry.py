import pytest
import shapely

from pedlib import InputError
from pedlib._support.geometry import valid_floor


def test_hole_along_the_outline_becomes_a_notch():
    floor = valid_floor(shapely.Polygon(shapely.box(0, 0, 4, 2).exterior, [shapely.box(1, 0, 2, 1).exterior]))
    assert floor.is_valid and floor.area == 7


def test_outline_that_crosses_itself_is_refused_or_untangled():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.raises(InputError, match="crosses itself"):
        valid_floor(bow_tie)
    assert valid_floor(bow_tie, untangle=True).area == 2
