"""Two functions on a mesh that lead to its goals: a scent that they give off, and the distance to them.

The goals are given as a mask of the nodes, and a way is returned as a unit direction for each node.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from pedlib._support.meshes import Floats, Ints, Mesh

_ROUNDS = 4  # in which the shortest ways are straightened


def up_the_scent(mesh: Mesh, goals: NDArray[np.bool_], length: float) -> Floats:
    """Up the gradient of phi = length² Δphi, which is 1 at the goals and has no flux through the outline."""
    node_areas = np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas() / 3, 3))
    rows = (_laplacian(mesh) + sparse.diags_array(node_areas / length**2)).tocsr()[~goals]
    phi = np.ones(len(mesh.nodes))
    phi[~goals] = _solve(rows[:, ~goals], -rows[:, goals].sum(axis=1))
    if phi.min() < 1e-280:  # on a way of some kilometres it would underflow
        return up_the_scent(mesh, goals, 2 * length)
    return _uphill(mesh, np.log(phi))


def along_shortest_ways(mesh: Mesh, goals: NDArray[np.bool_]) -> Floats:
    """Along the shortest way to a goal, and (0, 0) at the goals.

    At first the ways keep to the edges. In each round every node picks its best step across one of its
    triangles, and the distances that follow from these steps are solved for (policy iteration).
    """
    distances = distances_along_edges(mesh, goals)
    others = np.flatnonzero(~goals)
    for _ in range(_ROUNDS):
        steps, ends, shares = _best_steps(mesh, distances)
        places = np.repeat(np.arange(len(others)), 2), ends[others].ravel()
        onward = sparse.csr_array((shares[others].ravel(), places), shape=(len(others), len(goals)))
        matrix = sparse.eye_array(len(others)) - onward[:, others]
        distances[others] = _solve(matrix, lengths_of(steps[others]))
    arrows = np.zeros_like(mesh.nodes)
    arrows[others] = unit(_best_steps(mesh, distances)[0][others])
    return arrows


def distances_along_edges(mesh: Mesh, goals: NDArray[np.bool_]) -> Floats:
    """For each node, how far the nearest goal is; infinite if there is no way."""
    graph = _by_edge(mesh, lengths_of(mesh.sides()))
    return dijkstra(graph, directed=False, indices=np.flatnonzero(goals), min_only=True)


def lengths_of(arrows: Floats) -> Floats:
    return np.sqrt((arrows * arrows).sum(axis=-1))


def unit(arrows: Floats) -> Floats:
    return arrows / lengths_of(arrows)[:, None]


def _by_edge(mesh: Mesh, of_sides: Floats) -> sparse.csr_array:
    """A matrix with a value for each side of each triangle, in the row and column of its two nodes."""
    ends = tuple(mesh.edges().T.astype(np.int32))
    return sparse.csr_array((of_sides.ravel(), ends), shape=(len(mesh.nodes),) * 2)


def _laplacian(mesh: Mesh) -> sparse.csr_array:
    """-Δ by linear finite elements. No entry off the diagonal is positive, which rules out false maxima."""
    sides = mesh.sides()
    cotangents = -(sides[:, [1, 2, 0]] * sides[:, [2, 0, 1]]).sum(axis=2) / (2 * mesh.areas()[:, None])
    halves = _by_edge(mesh, cotangents / 2)
    weights = halves + halves.T
    weights.data = np.maximum(weights.data, 1e-9)
    return sparse.diags_array(weights.sum(axis=1)) - weights


def _solve(matrix: sparse.csr_array, right_side: Floats) -> Floats:
    # These matrices need no pivoting. Without it, even the smallest part of a solution is accurate.
    return splu(matrix.tocsc(), "COLAMD", 0.0, options={"SymmetricMode": True}).solve(right_side)


def _uphill(mesh: Mesh, heights: Floats) -> Floats:
    """At each node, the direction of the mean gradient of the triangles around it."""
    above_first = heights[mesh.triangles] - heights[mesh.triangles[:, :1]]
    times_area = (above_first[:, :, None] * mesh.sides()).sum(axis=1)[:, ::-1] * (-1, 1)
    node, gradients = mesh.triangles.ravel(), np.repeat(times_area, 3, axis=0)
    sums: Floats = np.column_stack([np.bincount(node, part) for part in gradients.T]).astype(float)
    # On a watershed they cancel, and their mean leads along it. There the largest of them decides.
    torn = lengths_of(sums) < np.bincount(node, lengths_of(gradients)) / 2
    sums[torn] = gradients[_least_by_node(node, -lengths_of(gradients))[torn]]
    sums[lengths_of(sums) == 0] = (1, 0)
    return unit(sums)


def _least_by_node(node: Ints, values: Floats) -> Ints:
    """For each node, the place of the least of its values. Rounding errors do not decide a tie."""
    order = np.lexsort((values.round(9), node))
    return order[np.searchsorted(node[order], np.arange(node.max() + 1))]


def _best_steps(mesh: Mesh, distances: Floats) -> tuple[Floats, Ints, Floats]:
    """For each node, the step to an opposite side that leaves the least to go in all.

    Returns the steps, the two nodes of that side, and the share that each has in the point of arrival.
    """
    node, ends, side = mesh.triangles.ravel(), mesh.edges(), mesh.sides().reshape(-1, 2)
    to_side = mesh.nodes[ends[:, 0]] - mesh.nodes[node]
    width = lengths_of(side)
    height = np.repeat(2 * mesh.areas(), 3) / width
    rise = distances[ends[:, 1]] - distances[ends[:, 0]]
    sine = rise / width  # of the angle at which the best step meets the side
    aside = height * sine / np.sqrt(np.maximum(1 - sine * sine, 1e-30))
    share = np.clip((-(to_side * side).sum(axis=1) / width - aside) / width, 0, 1)
    steps = to_side + share[:, None] * side
    to_go = lengths_of(steps) + distances[ends[:, 0]] + share * rise
    best = _least_by_node(node, to_go)
    return steps[best], ends[best], np.column_stack([1 - share[best], share[best]])
