"""Share the floor among people: each gets the part that is nearer to them than to anyone else."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree, Voronoi
from shapely.affinity import translate

from pedlib._support.checks import positive, vectors
from pedlib._support.geometry import Area, valid_floor
from pedlib.trajectories import Floats, Ints

_SAME = 1e-6  # m: people nearer than this stand at one point


@dataclass(frozen=True, eq=False)
class Cells:
    """The Voronoi cells of one moment, in the order of the people.

    Attributes:
        polygons: For each person, a Shapely geometry, or None for someone outside the walkable area.
        areas: For each person, the floor in square metres, or NaN for someone outside. People at the
            same point have the same polygon and equal shares of its area.
    """

    polygons: NDArray[np.object_]
    areas: Floats

    @property
    def densities(self) -> Floats:
        """For each person, one over their area, in people a square metre."""
        return 1 / self.areas

    @property
    def outside(self) -> int:
        """How many people are outside the walkable area, or inside an obstacle."""
        return int(np.isnan(self.areas).sum())


def voronoi_cells(
    positions: ArrayLike, area: Area, periodic_x: bool = False, cutoff: float | None = None
) -> Cells:
    """Voronoi cells, clipped to the walkable area.

    Someone outside the area or inside an obstacle gets no cell and takes no floor from the others;
    :attr:`Cells.outside` counts them. Where an obstacle cuts a cell in pieces, the person keeps the piece
    on which they stand, as in PedPy.

    Args:
        positions: Shape (people, 2), in metres.
        area: The walkable area. Its holes are obstacles, and may touch its outline.
        periodic_x: Whether the area's left and right ends are one place. Cells then continue across it.
        cutoff: No cell reaches further from its person than this many metres. In an open scene, someone at
            the edge of a crowd would otherwise own all the empty floor. 1 is usual.

    Returns:
        The :class:`Cells`, with each person's polygon, area and density.

    Example:
        >>> import shapely
        >>> cells = pedlib.measures.voronoi_cells([(0.5, 1), (1.5, 1)], shapely.box(0, 0, 4, 2))
        >>> cells.areas.round(2).tolist()
        [2.0, 6.0]
    """
    is_empty = np.size(np.asarray(positions, object)) == 0
    points = vectors("positions", np.empty((0, 2)) if is_empty else positions)
    floor = valid_floor(area)
    radius = None if cutoff is None else positive("cutoff", cutoff)
    polygons = np.full(len(points), None, dtype=object)
    areas = np.full(len(points), np.nan)
    inside = shapely.intersects_xy(floor, *points.T)
    if not inside.any():
        return Cells(polygons, areas)

    find_cells = _periodic_cells if periodic_x else _cells
    cells, cell_of = find_cells(points[inside], floor, radius)
    polygons[inside] = cells[cell_of]
    areas[inside] = (shapely.area(cells) / np.bincount(cell_of))[cell_of]
    return Cells(polygons, areas)


def _cells(
    points: Floats, floor: Area, radius: float | None, others: Sequence[Floats] = ()
) -> tuple[NDArray[np.object_], Ints]:
    """The distinct cells of the points, and which belongs to each point. The others only shape them."""
    low, high = np.reshape(floor.bounds, (2, 2))
    middle = (low + high) / 2
    # Four far corners close every cell, and let Qhull take a lone person or a straight line of them.
    # Shapely's own diagram can be wrong without a word where people stand on a grid.
    corners = 2 * np.hypot(*(high - low)) * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    sites = np.concatenate([points, *others]) - middle
    sites = sites[[min(near) for near in KDTree(sites).query_ball_point(sites, _SAME)]]
    diagram = Voronoi(np.concatenate([sites, corners]))
    regions, first, cell_of = np.unique(
        diagram.point_region[: len(points)], return_index=True, return_inverse=True
    )
    outlines = [diagram.regions[region] for region in regions]
    owner = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    vertices = shapely.multipoints(diagram.vertices[np.concatenate(outlines)] + middle, indices=owner)
    cells = shapely.intersection(shapely.convex_hull(vertices), floor)
    centres = points[first]
    if radius is not None:
        discs = shapely.buffer(shapely.points(centres), radius, quad_segs=32)
        cells = shapely.intersection(cells, discs)
    is_in_pieces = shapely.get_type_id(cells) != shapely.GeometryType.POLYGON
    for index in np.flatnonzero(is_in_pieces):
        pieces = _surfaces(cells[index])
        distances = shapely.distance(pieces, shapely.Point(centres[index]))
        cells[index] = pieces[np.argmin(distances)]
    return cells, cell_of


def _periodic_cells(points: Floats, floor: Area, radius: float | None) -> tuple[NDArray[np.object_], Ints]:
    """Lay a copy of floor and people at either end, and fold what lies on the copies back."""
    left, _, right, _ = floor.bounds
    at_right_end = points[:, 0] > right - _SAME
    points[at_right_end, 0] = left
    shifts = (0, left - right, right - left)
    # The grid closes the slit that rounding can leave between the copies.
    tiled = shapely.union_all([translate(floor, shift) for shift in shifts], grid_size=1e-9)
    copies = [points + np.array([shift, 0]) for shift in shifts[1:]]
    cells, cell_of = _cells(points, tiled, radius, copies)
    cell_left, _, cell_right, _ = shapely.bounds(cells).T
    for index in np.flatnonzero((cell_left < left) | (cell_right > right)):
        folded = shapely.intersection([translate(cells[index], shift) for shift in shifts], floor)
        cells[index] = shapely.union_all(_surfaces(folded))
    return cells, cell_of


def _surfaces(geometry: object) -> NDArray[np.object_]:
    """The polygons in an intersection, which can also hold lines and points."""
    parts = shapely.get_parts(geometry)
    return parts[shapely.area(parts) > 0]
