"""Exact convex hulls in the plane, by the monotone chain. Points are rescaled and not all collinear."""

import numpy as np

from .kernel import lean_kernel
from .predicates import orient2


def polygon_vertices(points: np.ndarray) -> np.ndarray:
    """The rows at the corners of the hull, counter-clockwise."""
    corners = np.empty(2 * len(points), np.int64)
    return corners[: _wrap(points, np.argsort(points[:, 0]), corners)]


@lean_kernel
def _wrap(points: np.ndarray, order: np.ndarray, corners: np.ndarray) -> int:
    """Write the hull's rows to the front of `corners`, and return their count."""
    count = len(order)
    size = 0
    for sense in (1, -1):  # the lower chain from the left, then the upper one from the right
        start = size
        for step in range(count):
            row = order[step if sense > 0 else count - 1 - step]
            x, y = points[row, 0], points[row, 1]
            # Only the outermost of the points with one abscissa counts, which spares a second sort key.
            if size > start and points[corners[size - 1], 0] == x:
                if sense * y >= sense * points[corners[size - 1], 1]:
                    continue
                size -= 1
            while size > start + 1:
                a, b = corners[size - 2], corners[size - 1]
                if orient2(points[a, 0], points[a, 1], points[b, 0], points[b, 1], x, y) > 0:
                    break
                size -= 1
            corners[size] = row
            size += 1
    kept = 1
    for place in range(1, size):  # the chains share an end, unless the hull has an upright edge there
        row = corners[place]
        repeated = False
        for other in (corners[0], corners[kept - 1]):
            repeated |= points[row, 0] == points[other, 0] and points[row, 1] == points[other, 1]
        if not repeated:
            corners[kept] = row
            kept += 1
    return kept


def inside_polygon(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Which points lie in the closed polygon with these counter-clockwise corners."""
    inside = np.zeros(len(points), bool)
    _locate(corners, points, inside)
    return inside


@lean_kernel
def _locate(corners: np.ndarray, points: np.ndarray, inside: np.ndarray) -> None:
    """Bisect the fan of triangles around the first corner."""
    hub_x, hub_y, last = corners[0, 0], corners[0, 1], len(corners) - 1
    for row in range(len(points)):
        x, y = points[row, 0], points[row, 1]
        low, high = 0, last + 1
        while high - low > 1:
            middle = (low + high) // 2
            side = orient2(hub_x, hub_y, corners[middle, 0], corners[middle, 1], x, y)
            if side > 0 or (side == 0 and middle < last):
                low = middle
            else:
                high = middle
        if 0 < low < last:
            inside[row] = orient2(corners[low, 0], corners[low, 1], corners[high, 0], corners[high, 1], x, y) >= 0
