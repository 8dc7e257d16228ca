"""Floor plans as Shapely polygons."""

from typing import TypeAlias

import shapely

from pedlib.errors import InputError

Area: TypeAlias = shapely.Polygon | shapely.MultiPolygon


def valid_floor(area: Area, untangle: bool = False) -> Area:
    """The same floor in a form that Shapely accepts: it rejects a hole that lies along the outline.

    An outline that crosses itself is refused or, with `untangle`, cut into the pieces that it encloses.
    """
    if not isinstance(area, Area) or area.is_empty:
        raise InputError(f"area must be a Shapely polygon, such as shapely.box(0, 0, 4, 2), not {area!r}.")
    if area.is_valid:
        return area
    floors = []
    for part in shapely.get_parts(area):
        filled = shapely.polygons(shapely.get_rings(part))
        if not shapely.is_valid(filled).all():
            if not untangle:
                raise InputError(
                    f"area is no valid polygon: an outline crosses itself ({shapely.is_valid_reason(area)}). "
                    "List its corners in order round the room."
                )
            filled = shapely.make_valid(filled, method="structure", keep_collapsed=False)
        outline, *holes = filled
        floors.append(outline - shapely.union_all(holes))
    return shapely.union_all(floors)
