"""The way out: for every place on a floor, the direction in which someone there wants to walk.

Think of a scent that the exits give off, which spreads over the floor and fades on its way:

    phi = L² Δphi,    phi = 1 at the exits,    no flux through walls.

Those who follow it round corners in a curve and use the whole width of a door. But they turn late, and head
straight for a pillar before they swerve. On the shortest way they turn at once, but all aim at the tip of
each corner. So the route is the sum of the two directions, in which the scent weighs more. It therefore
always leads up the scent, which has no maximum except at the exits, and no one is trapped.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from pedlib._support.checks import vectors
from pedlib._support.geometry import Area, extent_of, place_of, polygons_in
from pedlib._support.meshes import Mesh, interpolate, triangulate
from pedlib._support.potentials import along_shortest_ways, distances_along_edges, unit, up_the_scent
from pedlib._support.sight import blind_spots, nearest_in_sight
from pedlib.errors import InputError
from pedlib.scene import Room
from pedlib.trajectories import Floats, Ints

FADING_LENGTH = 10.0  # L, in metres
SHORTEST_WEIGHT = 0.7  # of the shortest way, where the scent has 1
CLEARANCE = 0.15  # metres: routes keep this far from walls, so a gap of twice this width is closed
CANCELLED = 1e-12  # where a blend of directions has a squared length below this, the direction is (1, 0)
_DECIMALS = 6  # of coordinates and directions: the last bits of a solver must not reach a chaotic crowd
_TOUCHING = 1e-5  # metres
_OPEN_NODES = 5000  # a floor that would need more gets a coarser mesh, and a longer L to go with it
_WIDEST = 200_000.0  # metres: on a wider floor, rounding would spoil the mesh at its corners


@dataclass(frozen=True, eq=False)
class RouteField:
    """Directions at the nodes of a mesh. Its coordinates, and those of the areas, count from `origin`."""

    origin: Floats
    mesh: Mesh
    outline: Ints  # the edges that lend their directions to all that is off the mesh
    arrows: Floats  # the unit direction at each node
    floor: Area
    served: Area  # the exits, and where a body is clear of the walls and has a way to one
    cut_off: Area  # where it is clear of the walls and has none

    def directions(self, points: ArrayLike) -> Floats:
        """The unit direction at each point: between nodes a blend, off the mesh that of its nearest point."""
        blend = interpolate(self.mesh, self.outline, self.arrows, vectors("points", points) - self.origin)
        blend[(blend * blend).sum(axis=1) < CANCELLED] = (1, 0)
        return unit(blend)

    def reaches(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is on the floor, with a way to an exit that is wide enough for a body."""
        local = vectors("points", points) - self.origin
        reaches = shapely.intersects_xy(self.served, local)
        unsure = ~reaches & ~shapely.intersects_xy(self.cut_off, local)
        beside = nearest_in_sight(local[unsure], self.served | self.cut_off, self.floor)
        reaches[unsure] = shapely.dwithin(self.served, beside, _TOUCHING)
        return reaches


def find_routes(room: Room) -> RouteField:
    """The routes to a room's exits. Those of the last few floors are remembered."""
    if not room.exits:
        raise InputError("The room has no exits, so there are no routes. Give Room(area, exits=[...]).")
    left, bottom, right, top = room.area.bounds
    if max(right - left, top - bottom) > _WIDEST:
        raise InputError(f"The floor is too large for routes: {extent_of(room.area)}. Give it in metres.")
    return _find_routes(room.area.wkb, tuple(exit.wkb for exit in room.exits))


@lru_cache(maxsize=32)
def _find_routes(floor_wkb: bytes, exits_wkb: tuple[bytes, ...]) -> RouteField:
    shapes = shapely.from_wkb([floor_wkb, *exits_wkb])
    origin = np.array(shapes[0].bounds[:2])
    shifted = shapely.transform(shapes, lambda points: (points - origin).round(_DECIMALS))
    floor, *exits = shapely.make_valid(shifted, method="structure", keep_collapsed=False)
    all_exits = shapely.union_all(exits)

    clear = floor.buffer(-CLEARANCE, quad_segs=2)
    if all_exits.covers(clear):
        raise InputError("The exits cover the whole floor, so there is no way to find. Make them smaller.")
    parts = polygons_in(clear - all_exits)
    leads_to = np.array([shapely.dwithin(parts, exit, CLEARANCE + _TOUCHING) for exit in exits])
    for k in np.flatnonzero(~leads_to.any(axis=1)):
        raise InputError(
            f"Exit {k + 1}, at {place_of(shapes[k + 1])}, cannot be reached: no part of the floor that is "
            f"wide enough for a body leads to it. Leave a way to it that is over {2 * CLEARANCE:g} m wide."
        )
    free = shapely.MultiPolygon(list(parts[leads_to.any(axis=0)]))
    cut_off = shapely.MultiPolygon(list(parts[~leads_to.any(axis=0)]))

    mesh, arrows = _solve(free, exits)
    field = RouteField(np.zeros(2), mesh, mesh.outline(), arrows, floor, free | all_exits, cut_off)
    # In a corner, the nearest point of the mesh may be behind a thin wall. Such places get triangles too.
    corners, in_sight = blind_spots(free, floor, all_exits, CLEARANCE)
    arrows = np.vstack([arrows, field.directions(in_sight).round(_DECIMALS)])
    return replace(field, origin=origin, mesh=mesh.joined(corners), arrows=arrows)


def _solve(free: Area, exits: list[Area]) -> tuple[Mesh, Floats]:
    """A mesh of the free floor, and the direction at each of its nodes."""
    coarsest = max(FADING_LENGTH / 4, math.sqrt(free.area / _OPEN_NODES))
    mesh = triangulate(free, shapely.get_coordinates([free, *exits]), coarsest)
    connected = np.isfinite(distances_along_edges(mesh, _goals(mesh, exits)[0]))
    mesh = mesh.only(connected[mesh.triangles[:, 0]])
    goals, last_steps = _goals(mesh, exits)
    shortest = along_shortest_ways(mesh, goals) + last_steps
    scent = up_the_scent(mesh, goals, 4 * coarsest)
    return mesh, unit(scent + SHORTEST_WEIGHT * shortest).round(_DECIMALS)


def _goals(mesh: Mesh, exits: list[Area]) -> tuple[NDArray[np.bool_], Floats]:
    """Which nodes are at an exit. One that is too near a wall to touch the mesh takes the nodes beside it.

    For those nodes, the second array holds the direction that leads on into the exit.
    """
    goals = np.zeros(len(mesh.nodes), bool)
    last_steps = np.zeros_like(mesh.nodes)
    rim = np.unique(mesh.outline())
    spots = shapely.points(mesh.nodes[rim])
    tree = shapely.STRtree(spots)
    for exit in shapely.get_parts(exits):
        near = tree.query(exit, "dwithin", _TOUCHING)
        if not len(near):
            near = tree.query(exit, "dwithin", CLEARANCE + _TOUCHING)
            ends = shapely.get_coordinates(shapely.shortest_line(spots[near], exit))
            last_steps[rim[near]] = unit(ends[1::2] - ends[::2])
        goals[rim[near]] = True
    return goals, last_steps
