"""Floor plans as Shapely polygons."""

import os
import re
from itertools import accumulate
from pathlib import Path
from typing import TypeAlias

import numpy as np
import shapely

from pedlib._support.checks import brief
from pedlib.errors import InputError

Area: TypeAlias = shapely.Polygon | shapely.MultiPolygon
#: A geometry as a user may give it: itself, as well-known text (WKT), or the path of a file that holds WKT.
Shape: TypeAlias = shapely.Geometry | str | os.PathLike[str]

#: How deep the brackets of WKT may be nested. A collection of multipolygons needs 4.
MOST_NESTING = 32

_EXAMPLE = "POLYGON((0 0, 4 0, 4 2, 0 2, 0 0))"
_WKT_START = re.compile(r"\s*((MULTI)?(POINT|LINE|POLYGON)|GEOMETRY)[A-Z\s]*(\(|EMPTY)", re.IGNORECASE)


def as_geometry(name: str, given: object) -> shapely.Geometry:
    """The `Shape` given as the argument `name`: flat, finite, and with no outline that crosses itself."""
    geometry = _read(name, given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(geometry, shapely.Geometry):
        raise InputError(
            f"{name} must be a Shapely geometry such as shapely.box(0, 0, 4, 2), well-known text (WKT), or "
            f"the path of a file that holds WKT, not {brief(given)}."
        )
    if geometry.is_empty:
        raise InputError(f"{name} is empty. Give its corners, as in {_EXAMPLE}.")
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{name} has a coordinate that is not finite. Give each corner in metres.")
    geometry = shapely.force_2d(geometry)
    for filled in shapely.polygons(shapely.get_rings(polygons_in(geometry))):
        if not filled.is_valid:
            raise InputError(
                f"{name} is no valid polygon: an outline crosses itself ({shapely.is_valid_reason(filled)}). "
                "List its corners in order round the outline."
            )
    return geometry


def parse_wkt(name: str, text: str) -> shapely.Geometry:
    """The geometry that well-known text describes. A refusal begins with `name`."""
    if _nesting(text) > MOST_NESTING:  # Shapely's parser would overflow the stack, which ends the process
        raise InputError(
            f"{name} has brackets nested more than {MOST_NESTING} deep. "
            "List its polygons side by side, in one MULTIPOLYGON."
        )
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometry = shapely.from_wkt(text)
        parts_of(geometry)  # Shapely objects to a curve in a collection only when it is taken out
        return geometry
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        reason = str(error).split("Exception: ")[-1].strip()
    if "closed" in reason:
        raise InputError(
            f"{name} has an open outline. The last corner must repeat the first, as in {_EXAMPLE}."
        )
    raise InputError(f"{name} is not well-known text (WKT): {reason[:100]}. Write it as in {_EXAMPLE}.")


def as_area(name: str, given: object, merge: bool = False) -> Area:
    """The same as a valid polygon. Parts that are joined are refused or, with `merge`, made one."""
    geometry = as_geometry(name, given)
    parts = parts_of(geometry)
    other = [part.geom_type for part in parts if not isinstance(part, shapely.Polygon)]
    if other:
        raise InputError(
            f"{name} must be a polygon such as {_EXAMPLE}, but holds a {other[0]}, which has no area. "
            "Give a line a thickness, with Shapely's buffer."
        )
    if not merge and (joint := describe_joint(name, geometry)):
        raise InputError(joint)
    if not isinstance(geometry, Area):
        geometry = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    area = valid_floor(geometry)
    if area.is_empty:
        raise InputError(
            f"No floor is left of {name}: its holes cover all of it. List the outline first, then the holes."
        )
    return area


def describe_joint(name: str, geometry: shapely.Geometry) -> str | None:
    """If two parts share an edge or overlap, a message that says that there is no wall between them."""
    parts = np.array([valid_floor(part) for part in polygons_in(geometry)], object)
    for i, j in shapely.STRtree(parts).query(parts, "intersects").T:
        if i < j and (joint := parts[i] & parts[j]).length:
            return (
                f"Two parts of {name} are joined near {place_of(joint)}, so there is no wall between them. "
                "A wall needs a thickness: leave a gap, or give one polygon if no wall is meant."
            )
    return None


def polygons_in(geometry: shapely.Geometry) -> np.ndarray:
    """The polygons among a geometry's parts."""
    return np.array([part for part in parts_of(geometry) if isinstance(part, shapely.Polygon)], object)


def overlap(a: Area, b: Area) -> Area:
    """The area that two polygons share, without the lines and points in which they only touch."""
    parts = polygons_in(a & b)
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def place_of(geometry: shapely.Geometry) -> str:
    """A point of a geometry, for a message."""
    point = geometry.representative_point()
    return f"({round(point.x, 2) + 0:.10g}, {round(point.y, 2) + 0:.10g})"


def extent_of(geometry: shapely.Geometry) -> str:
    """A geometry's bounds, for a message."""
    return "x from {0:.10g} to {2:.10g} and y from {1:.10g} to {3:.10g}".format(*np.round(geometry.bounds, 2))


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


def parts_of(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    """The polygons, lines and points of a geometry, out of whatever collections."""
    parts, waiting = [], [geometry]
    while waiting:
        member = waiting.pop()
        if hasattr(member, "geoms"):
            waiting += reversed(list(member.geoms))
        elif not member.is_empty:
            parts.append(member)
    return parts


def _read(name: str, given: str | os.PathLike[str]) -> shapely.Geometry:
    if isinstance(given, str) and _WKT_START.match(given):
        text = given
    else:
        try:
            text = Path(given).expanduser().read_text(encoding="utf-8-sig")
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or "it is not text"
            raise InputError(
                f"{name} is neither well-known text (WKT) such as {_EXAMPLE}, nor a file that can be read: "
                f"{brief(os.fspath(given))} ({reason})."
            ) from None
        name = f"{name} ({given})"
    return parse_wkt(name, text)


def _nesting(text: str) -> int:
    steps = (1 if bracket == "(" else -1 for bracket in re.findall(r"[()]", text))
    return max(accumulate(steps), default=0)
