"""Where to draw each node: at its coordinates, or else so that distances resemble those along the lanes."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, laplacian
from scipy.sparse.linalg import cg

from quayflow.instances.layout import Layout

# A point is x + iy, which makes turning and scaling one multiplication.
Points = NDArray[np.complex128]

_FARTHEST_M = 1e12
_PIVOTS = 40
_MOST_NODES_REFINED = 300
_REFINEMENTS = 150


def is_to_scale(layout: Layout) -> bool:
    """Whether every node is drawn at its own coordinates."""
    return not np.isnan(_given(layout)).any()


def node_positions(layout: Layout) -> Points:
    """A point for each node, in the layout's order. The same layout always gives the same points."""
    given = _given(layout)
    is_given = ~np.isnan(given)
    if is_given.all():
        return given
    roads = _roads(layout)
    drawn = _side_by_side(roads)
    return _pinned(drawn, given, is_given, roads) if is_given.any() else drawn


def lane_ends(layout: Layout) -> NDArray[np.int64]:
    """`[lane, 0 or 1]`: the numbers of the nodes that it leaves and reaches."""
    index = {node.id: number for number, node in enumerate(layout.nodes)}
    return np.array([(index[a], index[b]) for a, b in layout.lane_by_ends], np.int64).reshape(-1, 2)


def _given(layout: Layout) -> Points:
    pairs = np.array([(node.x_m, node.y_m) for node in layout.nodes], float).reshape(-1, 2)
    points = pairs.clip(-_FARTHEST_M, _FARTHEST_M) @ np.array([1, 1j])
    # Some programs write 0, 0 for every node in place of no coordinates.
    return np.full_like(points, np.nan) if len(points) > 1 and (points == points[0]).all() else points


def _roads(layout: Layout) -> sparse.csr_array:
    """Lengths between neighbours, either way, evened out so that no lane shrinks the rest to a dot."""
    lengths = np.array([lane.length_m for lane in layout.lanes])
    if len(lengths):
        lengths = (lengths / np.median(lengths)).clip(1 / 3, 8)
    one_way = sparse.csr_array((lengths, tuple(lane_ends(layout).T)), shape=(len(layout.nodes),) * 2)
    return one_way.maximum(one_way.T)


def _side_by_side(roads: sparse.csr_array) -> Points:
    """Each connected part is drawn alone, and the parts are set in rows, the largest first."""
    _, part_of = connected_components(roads, directed=False)
    parts = np.split(np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))[:-1])
    parts.sort(key=len, reverse=True)
    drawings = [_drawn(roads[part][:, part]) if len(part) > 1 else np.zeros(1, complex) for part in parts]
    sizes = [(np.ptp(drawing.real) + 2, np.ptp(drawing.imag) + 2) for drawing in drawings]
    row_width = math.sqrt(2 * sum(width * height for width, height in sizes))
    points, left, top, bottom = np.zeros(len(part_of), complex), 0.0, 0.0, 0.0
    for part, drawing, (width, height) in zip(parts, drawings, sizes, strict=True):
        if left and left + width > row_width:
            left, top = 0.0, bottom
        points[part] = drawing + complex(left - drawing.real.min(), top - drawing.imag.max())
        left, bottom = left + width, min(bottom, top - height)
    return points


def _drawn(roads: sparse.csr_array) -> Points:
    """Pivot scaling: the two main axes of the distances to a few far-apart nodes.

    It takes linear time, where NetworkX's layouts that respect lengths take quadratic time or more.
    """
    nodes = roads.shape[0]
    distances = [dijkstra(roads, indices=0)]
    while len(distances) < min(_PIVOTS, nodes):
        distances.append(dijkstra(roads, indices=np.min(distances, axis=0).argmax()))
    squares = np.square(distances).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points = (axes[:, :2] * np.sqrt(weights[:2])) @ np.array([1, 1j])
    points *= np.max(distances) / np.ptp(points.real)
    # Nodes with the same distances to all pivots would hide each other.
    points += 0.05 * np.exp(2.4j * np.arange(nodes))
    return _refined(points, dijkstra(roads)) if nodes <= _MOST_NODES_REFINED else points


def _refined(points: Points, distances: NDArray[np.float64]) -> Points:
    """Stress majorisation: each node moves towards where the others, the near ones most, would have it."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    weights /= weights.sum(axis=1, keepdims=True)
    for _ in range(_REFINEMENTS):
        apart = points[:, None] - points
        wanted = points + apart * (distances / np.maximum(abs(apart), 1e-9))
        points = (points + (weights * wanted).sum(axis=1)) / 2
    return points


def _pinned(drawn: Points, given: Points, is_given: NDArray[np.bool_], roads: sparse.csr_array) -> Points:
    """Turn, scale and perhaps mirror the drawing onto the given points, then bend it to meet them."""
    target = given[is_given]

    def fitted(points: Points) -> Points:
        points = points - points[is_given].mean()
        overlap = np.vdot(points[is_given], target - target.mean())
        factor = overlap / np.vdot(points[is_given], points[is_given]) if abs(overlap) > 1e-12 else 1
        return points * factor + target.mean()

    points = min(map(fitted, (drawn, drawn.conj())), key=lambda each: abs(each[is_given] - target).sum())
    # Each free node shifts by the mean shift of its neighbours.
    springs = laplacian(roads.power(-1)).tocsr()[~is_given]
    among_free = springs[:, ~is_given] + 1e-9 * sparse.eye_array(springs.shape[0])
    shift, _ = cg(among_free.astype(complex), springs[:, is_given] @ (points[is_given] - target), maxiter=500)
    points[~is_given] += shift
    points[is_given] = target
    return points
