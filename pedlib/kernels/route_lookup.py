"""`RouteField.directions` once more, compiled and with its derivative.

A quadtree cuts the plane into squares. Each lists the few triangles that may hold a point in it, and the few
edges of the mesh's outline that may be the nearest to such a point.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pedlib._support.meshes import ON_EDGE, QUARTERS, cross
from pedlib.kernels.compiler import inlined
from pedlib.routes import CANCELLED, RouteField
from pedlib.trajectories import Floats, Ints

#: A triangle, or an edge, whose first node is at (x, y). A point in it lies the share s of the way along
#: the first side and t along the second, and has the direction e + s e_s + t e_t. `s_x` is ds/dx.
#: An edge has only one side, and keeps that in the place of (t_x, t_y).
_FIELDS = ("x", "y", "s_x", "s_y", "t_x", "t_y", "ex", "ey", "ex_s", "ey_s", "ex_t", "ey_t")
PATCH = np.dtype([(name, float) for name in _FIELDS])
#: A square has four `quarters` from that place on or, if that is 0, three places in `RouteMesh.lists`.
SQUARE = np.dtype([(name, np.int32) for name in ("quarters", "triangles", "edges", "stop")])

Direction = tuple[float, float, float, float, float, float]

_BEYOND, _ROOT = 0, 1  # the squares: all that lies outside the quadtree, and the whole of it
_MOST_TRIANGLES, _MOST_EDGES = 9, 16  # in a square's lists
_SMALLEST = 0.1  # metres: a square this small is not quartered, however long its lists
_MARGIN = 10.0  # metres by which the quadtree is wider than the mesh on each side


class RouteMesh(NamedTuple):
    """A `RouteField` as the kernels take it."""

    frame: Floats  # the field's origin; from there the centre of the quadtree; and half its width
    squares: np.ndarray  # of SQUARE
    lists: np.ndarray  # places in `patches`
    patches: np.ndarray  # of PATCH


#: For a floor without exits. Its direction is (0, 0) everywhere.
NO_ROUTES = RouteMesh(np.zeros(5), np.zeros(2, SQUARE), np.zeros(0, np.int32), np.zeros(0, PATCH))


@lru_cache(maxsize=32)
def route_mesh(field: RouteField) -> RouteMesh:
    """Index a field for `direction_at`."""
    nodes, triangles = field.mesh
    triangles = triangles[np.argsort(-field.mesh.areas(), kind="stable")]  # the likeliest come first
    outline = field.outline
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    centre, half = (low + high) / 2, (high - low).max() / 2 + _MARGIN
    squares, lists = _quadtree(nodes[triangles], nodes[outline], centre, half)
    rows = np.vstack([_triangle_rows(field, triangles), _edge_rows(field, outline)])
    return RouteMesh(np.array([*field.origin, *centre, half]), squares, lists, rows.ravel().view(PATCH))


def _triangle_rows(field: RouteField, triangles: Ints) -> Floats:
    a, b, c = field.mesh.nodes[triangles.T]
    at_a, at_b, at_c = field.arrows[triangles.T]
    twice_area = cross(b - a, c - a)[:, None]
    s_slope = (c - a)[:, ::-1] * (1, -1) / twice_area
    t_slope = (b - a)[:, ::-1] * (-1, 1) / twice_area
    return np.hstack([a, s_slope, t_slope, at_a, at_b - at_a, at_c - at_a])


def _edge_rows(field: RouteField, edges: Ints) -> Floats:
    a, b = field.mesh.nodes[edges.T]
    at_a, at_b = field.arrows[edges.T]
    s_slope = (b - a) / ((b - a) ** 2).sum(axis=1, keepdims=True)
    return np.hstack([a, s_slope, b - a, at_a, at_b - at_a, np.zeros_like(a)])


def _quadtree(triangles: Floats, edges: Floats, centre: Floats, half: float) -> tuple[np.ndarray, np.ndarray]:
    """Quarter squares, one size after another, until their lists are short."""
    triangle_tree = shapely.STRtree(shapely.linestrings(triangles))
    edge_tree = shapely.STRtree(shapely.linestrings(edges))
    quarters = [np.zeros(1, int)]
    entries = [np.stack([np.full(len(edges), _BEYOND), len(triangles) + np.arange(len(edges))])]
    centres, first = centre[None], _ROOT
    while len(centres):
        boxes = shapely.box(*(centres - half).T, *(centres + half).T)
        overlapping = triangle_tree.query(boxes)
        overlapping = overlapping[:, _overlaps(triangles[overlapping[1]], centres[overlapping[0]], half)]
        spots = shapely.points(centres)
        _, gaps = edge_tree.query_nearest(spots, return_distance=True, all_matches=False)
        # No point of a square is further than half its diagonal from the centre.
        reach = gaps + 2.83 * half
        near = edge_tree.query(spots, "dwithin", reach) + np.array([[0], [len(triangles)]])
        split = np.bincount(overlapping[0], minlength=len(centres)) > _MOST_TRIANGLES
        split |= (np.bincount(near[0]) > _MOST_EDGES) & (gaps < 3 * half)
        split &= 2 * half > _SMALLEST
        square, patch = np.hstack([overlapping, near])
        entries.append(np.stack([first + square, patch])[:, ~split[square]])
        first += len(centres)
        quarters.append(np.where(split, first + 4 * (np.cumsum(split) - 1), 0))
        half /= 2
        centres = (centres[split, None] + QUARTERS * half).reshape(-1, 2)
    square, patch = np.hstack(entries)
    patches = len(triangles) + len(edges)
    keys = np.sort(square * patches + patch)
    places = np.searchsorted(keys, np.arange(first)[:, None] * patches + (0, len(triangles), patches))
    squares = np.column_stack([np.concatenate(quarters), places]).astype(np.int32)
    return squares.ravel().view(SQUARE), (keys % patches).astype(np.int32)


def _overlaps(triangles: Floats, centres: Floats, half: float) -> np.ndarray:
    """For pairs of a triangle and a square: whether no side of the one has all of the other outside it."""
    sides = triangles[:, [1, 2, 0]] - triangles
    slack = 1.001 * half * (np.abs(sides[..., 0]) + np.abs(sides[..., 1]))
    return (cross(sides, centres[:, None] - triangles) >= -slack).all(axis=1)


@inlined
def direction_at(mesh: RouteMesh, x: float, y: float) -> Direction:
    """The unit direction at (x, y) and its derivative: ex, ey, dex/dx, dex/dy, dey/dx, dey/dy."""
    x, y = x - mesh.frame[0], y - mesh.frame[1]
    square = mesh.squares[_square_at(mesh, x, y)]
    for k in range(square.triangles, square.edges):
        patch = mesh.patches[mesh.lists[k]]
        s = patch.s_x * (x - patch.x) + patch.s_y * (y - patch.y)
        t = patch.t_x * (x - patch.x) + patch.t_y * (y - patch.y)
        if min(s, t, 1 - s - t) >= -ON_EDGE:
            return _blend(patch, s, t, 1.0)
    nearest, least, nearest_s = -1, math.inf, 0.0
    for k in range(square.edges, square.stop):
        patch = mesh.patches[mesh.lists[k]]
        s = min(max(patch.s_x * (x - patch.x) + patch.s_y * (y - patch.y), 0.0), 1.0)
        gap_x, gap_y = x - patch.x - s * patch.t_x, y - patch.y - s * patch.t_y
        if gap_x * gap_x + gap_y * gap_y < least:
            nearest, least, nearest_s = k, gap_x * gap_x + gap_y * gap_y, s
    if nearest < 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    return _blend(mesh.patches[mesh.lists[nearest]], nearest_s, 0.0, 1.0 if 0 < nearest_s < 1 else 0.0)


@inlined
def _square_at(mesh: RouteMesh, x: float, y: float) -> int:
    centre_x, centre_y, half = mesh.frame[2], mesh.frame[3], mesh.frame[4]
    if not (abs(x - centre_x) < half and abs(y - centre_y) < half):
        return _BEYOND
    square = _ROOT
    while mesh.squares[square].quarters:
        right, above = x >= centre_x, y >= centre_y
        square = mesh.squares[square].quarters + right + 2 * above
        half /= 2
        centre_x += half if right else -half
        centre_y += half if above else -half
    return square


@inlined
def _blend(patch: np.record, s: float, t: float, slides: float) -> Direction:
    """The same within one patch. `slides` is 0 where s and t do not move with the point, and otherwise 1."""
    ex = patch.ex + s * patch.ex_s + t * patch.ex_t
    ey = patch.ey + s * patch.ey_s + t * patch.ey_t
    if ex * ex + ey * ey < CANCELLED:
        return 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
    inverse = 1 / math.sqrt(ex * ex + ey * ey)
    ex, ey = ex * inverse, ey * inverse
    # A unit vector can only turn. These are the rates at which it does.
    by_s = slides * inverse * (ex * patch.ey_s - ey * patch.ex_s)
    by_t = slides * inverse * (ex * patch.ey_t - ey * patch.ex_t)
    by_x = by_s * patch.s_x + by_t * patch.t_x
    by_y = by_s * patch.s_y + by_t * patch.t_y
    return ex, ey, -ey * by_x, -ey * by_y, ex * by_x, ex * by_y
