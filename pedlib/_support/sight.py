"""Which point of an area on a floor is the nearest, if one may not look through walls."""

import numpy as np
import shapely

from pedlib._support.geometry import Area, polygons_in
from pedlib._support.meshes import Floats, Mesh, segments_of

_FURTHEST = 1.0  # metres
_ROUNDING = 2e-5  # metres: a point this far beyond a wall is still on the floor


def nearest_in_sight(points: Floats, area: Area, floor: Area) -> np.ndarray:
    """For each point, the nearest Shapely point of the area's outline that is near and in sight, or None."""
    edges = shapely.linestrings(segments_of(area))
    spots = shapely.points(points)
    point, edge = shapely.STRtree(edges).query(spots, "dwithin", _FURTHEST)
    lines = shapely.shortest_line(spots[point], edges[edge])
    roomy = floor.buffer(_ROUNDING, join_style="mitre")
    shapely.prepare(roomy)
    in_sight = np.flatnonzero(shapely.covers(roomy, lines))
    by_length = in_sight[np.argsort(shapely.length(lines[in_sight]), kind="stable")]
    seeing, first = np.unique(point[by_length], return_index=True)
    nearest = np.full(len(points), None)
    nearest[seeing] = shapely.get_point(lines[by_length[first]], 1)
    return nearest


def blind_spots(area: Area, floor: Area, ignored: Area, clearance: float) -> tuple[Mesh, Floats]:
    """Where on the floor the nearest point of an area, which keeps `clearance` from walls, is behind one.

    Returns:
        Triangles that cover those places, and for each of their nodes the nearest point that is in sight.
    """
    nooks = (floor - area.buffer(1.001 * clearance, quad_segs=2)) - ignored
    triangles = shapely.orient_polygons(polygons_in(shapely.constrained_delaunay_triangles(nooks)))
    nodes = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    mesh = Mesh(nodes, np.arange(len(nodes)).reshape(-1, 3))
    spots, in_sight = shapely.points(nodes), nearest_in_sight(nodes, area, floor)
    shapely.prepare(area)
    gaps = shapely.distance(spots, in_sight)[mesh.triangles]
    misled = shapely.dwithin(area, spots[mesh.triangles], np.nan_to_num(gaps) - _ROUNDING)
    kept = misled.any(axis=1) & np.isfinite(gaps).all(axis=1) & (mesh.areas() > _ROUNDING**2)
    return mesh.only(kept), shapely.get_coordinates(in_sight[mesh.triangles[kept].ravel()])
