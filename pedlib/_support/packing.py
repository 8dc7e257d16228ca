"""Random points in a polygon that keep a distance from each other.

Points that are dropped one by one jam at three fifths of the densest packing. So these start on a honeycomb
lattice, and are then shuffled by random moves that keep the distance.
"""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from pedlib._support.geometry import Area, polygons_in
from pedlib._support.meshes import Floats, segments_of

_SHUFFLES = 12
_SLACK = 1e-6  # metres, against rounding
_MOST_SITES = 10**7  # of a lattice that is worth counting


def most_points(area: Area, distance: float, enough: float = math.inf) -> int:
    """How many points `scatter` can place. It may stop counting once it has `enough`."""
    if area.is_empty:
        return 0
    by_area = int(area.area / distance**2)
    return by_area if by_area > _MOST_SITES else len(_sites(area, distance, enough))


def scatter(area: Area, count: int, distance: float, random: np.random.Generator) -> Floats:
    """`count` points, at most `most_points`, that are spread over the area and at least `distance` apart."""
    shapely.prepare(area)
    points = random.permutation(_sites(area, distance, count))[:count]
    triangles = polygons_in(shapely.constrained_delaunay_triangles(area))
    for _ in range(_SHUFFLES):
        jumps = _anywhere(triangles, count, random)
        points = _moved(points, jumps, area, distance)
        sizes = distance * random.random((count, 1)) ** 2  # in a dense crowd only small nudges succeed
        points = _moved(points, points + sizes * (random.random((count, 2)) - 0.5), area, distance)
    return points


def _sites(area: Area, distance: float, enough: float) -> Floats:
    """A wide lattice that has `enough` sites, or else the densest."""
    spacing = max(distance, math.sqrt(area.area / enough))
    while len(sites := _lattice(area, spacing + _SLACK)) < enough and spacing > distance:
        spacing = max(distance, 0.95 * spacing)
    return sites if len(sites) else shapely.get_coordinates(area.representative_point())


def _lattice(area: Area, spacing: float) -> Floats:
    """The sites of a honeycomb lattice in the area, in rows along its longest edge."""
    edges = segments_of(area)
    sides = edges[:, 1] - edges[:, 0]
    lengths = np.sqrt((sides * sides).sum(axis=1))
    longest = lengths.round(3).argmax()
    origin, along = edges[longest, 0], sides[longest] / lengths[longest]
    across = along[::-1] * (-1, 1)

    def turn(points: Floats) -> Floats:
        return np.column_stack([((points - origin) * axis).sum(axis=1) for axis in (along, across)])

    turned = shapely.transform(area, turn).buffer(-_SLACK, join_style="mitre")
    if turned.is_empty:
        return np.zeros((0, 2))
    left, bottom, right, top = turned.bounds
    sites = [np.zeros((0, 2))]
    for row, y in enumerate(np.arange(bottom + _SLACK, top, spacing * math.sqrt(0.75))):
        first = left + _SLACK + spacing * (row % 2) / 2
        for piece in shapely.get_parts(turned & shapely.LineString([(left - 1, y), (right + 1, y)])):
            if piece.length:
                low, high = (np.array(piece.bounds[::2]) - first) / spacing
                x = first + spacing * np.arange(math.ceil(low), math.floor(high) + 1)
                sites.append(origin + x[:, None] * along + y * across)
    return np.concatenate(sites)


def _anywhere(triangles: np.ndarray, count: int, random: np.random.Generator) -> Floats:
    """Points that are uniformly random in these triangles together."""
    areas = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    a, b, c, _ = corners[random.choice(len(areas), count, p=areas / areas.sum())].swapaxes(0, 1)
    low, high = np.sort(random.random((2, count, 1)), axis=0)
    return a + low * (b - a) + (high - low) * (c - a)


def _moved(points: Floats, targets: Floats, area: Area, distance: float) -> Floats:
    """Move each point to its target, unless that is outside, or too near another point or its target."""
    count = len(points)
    tree = KDTree(np.vstack([points, targets]), balanced_tree=False)
    pairs = tree.query_pairs(distance + _SLACK / 2, output_type="ndarray")
    blocked = np.zeros(2 * count, bool)
    blocked[pairs[pairs[:, 1] - pairs[:, 0] != count]] = True
    moves = ~blocked[count:] & shapely.contains_xy(area, targets)
    return np.where(moves[:, None], targets, points)
