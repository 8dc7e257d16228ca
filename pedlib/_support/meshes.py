"""Triangle meshes of a polygon: fine at its corners, and coarse in the open and along straight walls."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from pedlib._support.geometry import Area

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])  # from a square's centre to those of its quarters
ON_EDGE = 1e-9  # a point this far outside a triangle, as a share of its size, counts as inside
_FINEST = 0.15  # metres between nodes at a corner
_GROWTH = 0.4  # and so much more for each metre away from it
_SHORTEST = 0.02  # metres: a piece of the outline that is shorter is not halved again


class Mesh(NamedTuple):
    nodes: Floats  # (nodes, 2)
    triangles: Ints  # (triangles, 3): their nodes, anticlockwise

    def sides(self) -> Floats:
        """For each triangle and each of its nodes, the side opposite, as a vector."""
        corners = self.nodes[self.triangles]
        return corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]

    def areas(self) -> Floats:
        sides = self.sides()
        return cross(sides[:, 0], sides[:, 1]) / 2

    def edges(self) -> Ints:
        """The two nodes of each of the `sides`, in one list. An edge between two triangles comes twice."""
        return self.triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)

    def outline(self) -> Ints:
        """The edges that have a triangle on one side only."""
        edges = self.edges()
        names = edges.min(axis=1) * len(self.nodes) + edges.max(axis=1)
        _, first, count = np.unique(names, return_index=True, return_counts=True)
        return edges[first[count == 1]]

    def only(self, kept: NDArray[np.bool_]) -> "Mesh":
        """The mesh of some of the triangles."""
        used, triangles = np.unique(self.triangles[kept], return_inverse=True)
        return Mesh(self.nodes[used], triangles.reshape(-1, 3))

    def joined(self, other: "Mesh") -> "Mesh":
        triangles = np.vstack([self.triangles, other.triangles + len(self.nodes)])
        return Mesh(np.vstack([self.nodes, other.nodes]), triangles)


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def segments_of(area: Area) -> Floats:
    """The straight pieces of an outline, in the shape (pieces, 2 ends, 2)."""
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    return np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]


def interpolate(mesh: Mesh, outline: Ints, values: Floats, points: Floats) -> Floats:
    """Blend the nodes' values, a row each: in a triangle, or else at the nearest point of the `outline`."""
    nodes, triangles = mesh
    blend = np.empty((len(points), values.shape[1]))
    spots = shapely.points(points)

    point, triangle = shapely.STRtree(shapely.polygons(nodes[triangles])).query(spots)
    to_next = nodes[triangles[:, [1, 2, 0]]][triangle] - points[point, None]
    shares = cross(to_next, mesh.sides()[triangle]) / (2 * mesh.areas()[triangle, None])
    inside = (shares >= -ON_EDGE).all(axis=1)
    blend[point[inside]] = (shares[inside, :, None] * values[triangles[triangle[inside]]]).sum(axis=1)

    off = np.delete(np.arange(len(points)), point[inside])
    start, end = outline[shapely.STRtree(shapely.linestrings(nodes[outline])).nearest(spots[off])].T
    side = nodes[end] - nodes[start]
    share = np.clip(((points[off] - nodes[start]) * side).sum(axis=1) / (side * side).sum(axis=1), 0, 1)
    blend[off] = values[start] + share[:, None] * (values[end] - values[start])
    return blend


def triangulate(area: Area, details: Floats, coarsest: float) -> Mesh:
    """A Delaunay mesh whose nodes are close near the points `details`, and at most `coarsest` apart."""
    shapely.prepare(area)
    spacing = _Spacing(KDTree(details), coarsest)
    pieces = _outline_pieces(area, spacing)
    nodes = np.vstack([np.unique(pieces[:, 0], axis=0), _inner_nodes(area, pieces, spacing)])
    # A frame keeps straight walls off the convex hull, where rounding would make flat triangles of them.
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    framed = np.vstack([nodes, (low + high) / 2 + QUARTERS * (high - low).max()])
    mesh = Mesh(framed, Delaunay(framed).simplices.astype(np.int64))
    inside = shapely.contains_xy(area, framed[mesh.triangles].mean(axis=1))
    return mesh.only(inside & (mesh.triangles < len(nodes)).all(axis=1) & (mesh.areas() > 1e-12))


class _Spacing(NamedTuple):
    details: KDTree
    coarsest: float

    def at(self, points: Floats) -> Floats:
        return np.minimum(_FINEST + _GROWTH * self.details.query(points)[0], self.coarsest)


def _circles(pieces: Floats) -> tuple[Floats, Floats]:
    """The centres and radii of the circles that have these pieces as their diameters."""
    return pieces.mean(axis=1), np.sqrt(((pieces[:, 1] - pieces[:, 0]) ** 2).sum(axis=1)) / 2


def _outline_pieces(area: Area, spacing: _Spacing) -> Floats:
    """Halve the outline's pieces until each is short enough, and has no node in its circle.

    Such a piece is sure to be an edge of the Delaunay mesh, and faces no obtuse angle.
    """
    pieces = segments_of(area)
    while True:
        middles, radii = _circles(pieces)
        halve = 2 * radii > spacing.at(middles)
        if not halve.any():
            halve = (KDTree(pieces[:, 0]).query(middles)[0] < 0.999 * radii) & (2 * radii > _SHORTEST)
        if not halve.any():
            return pieces
        first, second = pieces[halve], pieces[halve]
        first[:, 1] = second[:, 0] = middles[halve]
        pieces = np.concatenate([pieces[~halve], first, second])


def _inner_nodes(area: Area, pieces: Floats, spacing: _Spacing) -> Floats:
    """The centres of squares that are quartered until they are small enough, and clear of the outline."""
    middles, radii = _circles(pieces)
    outline = KDTree(middles)
    low, high = np.reshape(area.bounds, (2, 2))
    size = _FINEST
    while size < (high - low).max():
        size *= 2
    centres = low[None] + size / 2
    found = []
    random = np.random.default_rng(0)
    while len(centres):
        inside = shapely.contains_xy(area, centres)
        distance = outline.query(centres)[0]
        small = size <= spacing.at(centres)
        chosen = centres[small & inside & (distance > 0.6 * size)]
        # The corners of a square lie on one circle, which would leave the choice of diagonal to rounding.
        found.append(chosen + size * (random.random(chosen.shape) - 0.5) / 16)
        centres = centres[~small & (inside | (distance < size + radii.max()))]
        size /= 2
        centres = (centres[:, None] + QUARTERS * size / 2).reshape(-1, 2)
    nodes = np.concatenate(found)
    in_a_circle = [node for near in KDTree(nodes).query_ball_point(middles, 1.1 * radii) for node in near]
    return np.delete(nodes, in_a_circle, axis=0)
