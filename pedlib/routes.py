"""The way out: for every place on a floor, the direction in which someone there wants to walk.

Think of a scent that the exits give off, which spreads over the floor and fades on its way:

    phi = L² Δphi,    phi = 1 at the exits,    no flux through walls.

People follow the gradient of log phi. As L goes to 0 that is the shortest way, on which everyone aims at the
tip of each corner. With a longer L they round corners in a curve, and use the whole width of a door.
phi has no maximum except at the exits, so no one is trapped.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pedlib._support.checks import vectors
from pedlib._support.geometry import Area, place_of, polygons_in
from pedlib._support.meshes import Mesh, cross, segments_of, triangulate
from pedlib.errors import InputError
from pedlib.scene import Room
from pedlib.trajectories import Floats

FADING_LENGTH = 10.0  # L, in metres
CLEARANCE = 0.15  # metres: routes keep this far from walls, so a gap of twice this width is closed
CANCELLED = 1e-12  # where directions add up to a squared length below this, they give no direction
ON_EDGE = 1e-9  # a point this far outside a triangle, as a share of its size, counts as inside
_DECIMALS = 6  # of coordinates and directions: the last bits of a solver must not reach a chaotic crowd
_TOUCHING = 1e-5  # metres
_MOST_OPEN_NODES = 10_000  # a vast floor gets a coarser mesh, and a longer L to go with it


@dataclass(frozen=True, eq=False)
class RouteField:
    """Directions at the nodes of a mesh. All but the methods' arguments is measured from `origin`."""

    origin: Floats
    mesh: Mesh
    arrows: Floats  # the unit direction at each node
    floor: Area
    served: Area  # the exits, and where a body is clear of the walls and has a way to one
    cut_off: Area  # where it is clear of the walls and has none

    def directions(self, points: ArrayLike) -> Floats:
        """The unit direction at each point: between nodes a blend, off the mesh that of its nearest point."""
        local = vectors("points", points) - self.origin
        blend = np.empty_like(local)
        first_node = np.empty(len(local), int)
        nodes, triangles = self.mesh

        spots = shapely.points(local)
        point, triangle = shapely.STRtree(shapely.polygons(nodes[triangles])).query(spots)
        to_next = nodes[triangles[:, [1, 2, 0]]][triangle] - local[point, None]
        shares = cross(to_next, self.mesh.sides()[triangle]) / (2 * self.mesh.areas()[triangle, None])
        inside = (shares >= -ON_EDGE).all(axis=1)
        point, corners = point[inside], triangles[triangle[inside]]
        blend[point] = (shares[inside, :, None] * self.arrows[corners]).sum(axis=1)
        first_node[point] = corners[:, 0]

        off = np.delete(np.arange(len(local)), point)
        outline = self.mesh.outline()
        edges = shapely.STRtree(shapely.linestrings(nodes[outline]))
        start, end = outline[edges.nearest(spots[off])].T
        side = nodes[end] - nodes[start]
        share = np.clip(((local[off] - nodes[start]) * side).sum(axis=1) / (side * side).sum(axis=1), 0, 1)
        blend[off] = self.arrows[start] + share[:, None] * (self.arrows[end] - self.arrows[start])
        first_node[off] = start

        cancelled = (blend * blend).sum(axis=1) < CANCELLED
        blend[cancelled] = self.arrows[first_node[cancelled]]
        return _unit(blend)

    def reaches(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is on the floor, with a way to an exit that is wide enough for a body."""
        local = vectors("points", points) - self.origin
        spots = shapely.points(local)
        reaches = shapely.dwithin(self.served, spots, _TOUCHING)
        by_a_wall = ~reaches & shapely.dwithin(self.floor, spots, _TOUCHING)
        rim = _nearest_in_sight(local[by_a_wall], self.served | self.cut_off, self.floor)
        reaches[by_a_wall] = shapely.dwithin(self.served, rim, _TOUCHING)
        return reaches


def find_routes(room: Room) -> RouteField:
    """The routes to a room's exits. Those of the last few floors are remembered."""
    if not room.exits:
        raise InputError("The room has no exits, so there are no routes. Give Room(area, exits=[...]).")
    return _find_routes(room.area.wkb, tuple(exit.wkb for exit in room.exits))


@lru_cache(maxsize=32)
def _find_routes(floor_wkb: bytes, exits_wkb: tuple[bytes, ...]) -> RouteField:
    shapes = shapely.from_wkb([floor_wkb, *exits_wkb])
    origin = np.array(shapes[0].bounds[:2])
    floor, *exits = shapely.make_valid(
        shapely.transform(shapes, lambda points: (points - origin).round(_DECIMALS)), method="structure"
    )
    clear = floor.buffer(-CLEARANCE, quad_segs=2)
    parts = polygons_in(clear - shapely.union_all(exits))
    leads_out = np.zeros(len(parts), bool)
    for k, exit in enumerate(exits):
        leads_here = shapely.dwithin(parts, exit, _catchment(exit, clear))
        if not leads_here.any():
            raise InputError(
                f"Exit {k + 1}, at {place_of(shapes[k + 1])}, cannot be reached: no part of the floor "
                f"that is wide enough for a body leads to it. Give it a way wider than {2 * CLEARANCE:g} m."
            )
        leads_out |= leads_here
    free = shapely.MultiPolygon(list(parts[leads_out]))
    coarsest = max(FADING_LENGTH / 4, math.sqrt(free.area / _MOST_OPEN_NODES))
    mesh = triangulate(free, shapely.get_coordinates([free, *exits]), coarsest)
    _, part = connected_components(_laplacian(mesh) != 0, directed=False)
    served = np.isin(part, part[_at_exits(mesh, exits)])
    mesh = mesh.only(served[mesh.triangles].all(axis=1))
    arrows = _uphill(mesh, _log_phi(mesh, _at_exits(mesh, exits), 4 * coarsest))
    cut_off = shapely.MultiPolygon(list(parts[~leads_out]))
    return RouteField(
        origin, mesh, arrows.round(_DECIMALS) + 0.0, floor, shapely.union_all([free, *exits]), cut_off
    )


def _catchment(exit: Area, clear: Area) -> float:
    return _TOUCHING + (0 if exit.intersects(clear) else CLEARANCE)


def _nearest_in_sight(points: Floats, area: Area, floor: Area) -> np.ndarray:
    """For each point, the nearest Shapely point of `area` that is close by and behind no wall, or None."""
    edges = shapely.linestrings(segments_of(area))
    spots = shapely.points(points)
    point, edge = shapely.STRtree(edges).query(spots, "dwithin", 1.0)
    lines = shapely.shortest_line(spots[point], edges[edge])
    roomy = floor.buffer(2 * _TOUCHING, join_style="mitre")
    shapely.prepare(roomy)
    in_sight = np.flatnonzero(shapely.covers(roomy, lines))
    by_length = in_sight[np.argsort(shapely.length(lines[in_sight]), kind="stable")]
    seeing, first = np.unique(point[by_length], return_index=True)
    nearest = np.full(len(points), None)
    nearest[seeing] = shapely.get_point(lines[by_length[first]], 1)
    return nearest


def _at_exits(mesh: Mesh, exits: list[Area]) -> NDArray[np.bool_]:
    rim = np.unique(mesh.outline())
    at_exit = np.zeros(len(mesh.nodes), bool)
    for exit in exits:
        gaps = shapely.distance(exit, shapely.points(mesh.nodes[rim]))
        at_exit[rim[gaps < _TOUCHING + (0 if gaps.min() < _TOUCHING else CLEARANCE)]] = True
    return at_exit


def _laplacian(mesh: Mesh) -> sparse.csr_array:
    """-Δ by linear finite elements. No entry off the diagonal is positive, which rules out false maxima."""
    sides = mesh.sides()
    cotangents = -(sides[:, [1, 2, 0]] * sides[:, [2, 0, 1]]).sum(axis=2) / (2 * mesh.areas()[:, None])
    halves = sparse.csr_array((cotangents.ravel() / 2, tuple(mesh.edges().T)), shape=(len(mesh.nodes),) * 2)
    weights = halves + halves.T
    weights.data = np.maximum(weights.data, 1e-9)
    return sparse.diags_array(weights.sum(axis=1)) - weights


def _log_phi(mesh: Mesh, at_exit: NDArray[np.bool_], length: float) -> Floats:
    node_areas = np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas() / 3, 3))
    rows = (_laplacian(mesh) + sparse.diags_array(node_areas / length**2)).tocsr()[~at_exit]
    # Without pivoting the solver only adds terms of one sign, so even the smallest phi is accurate.
    factors = splu(rows[:, ~at_exit].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    phi = np.ones(len(mesh.nodes))
    phi[~at_exit] = factors.solve(-rows[:, at_exit].sum(axis=1))
    underflows = phi.min() < 1e-280  # on a route of some kilometres
    return _log_phi(mesh, at_exit, 2 * length) if underflows else np.log(phi)


def _uphill(mesh: Mesh, heights: Floats) -> Floats:
    """At each node, the direction of the mean gradient of the triangles around it."""
    above_first = heights[mesh.triangles] - heights[mesh.triangles[:, :1]]
    along_x, along_y = (above_first[:, :, None] * mesh.sides()).sum(axis=1).T
    sums = [np.bincount(mesh.triangles.ravel(), np.repeat(slope, 3)) for slope in (-along_y, along_x)]
    gradients = np.column_stack(sums)
    gradients[(gradients * gradients).sum(axis=1) == 0] = (1, 0)
    return _unit(gradients)


def _unit(arrows: Floats) -> Floats:
    return arrows / np.sqrt((arrows * arrows).sum(axis=1, keepdims=True))
