"""Exact convex hulls in space, by quickhull. Points are rescaled, and `seed` names four that are not coplanar."""

import numpy as np

from .kernel import lean_kernel
from .predicates import orient3, point_at


def polyhedron_vertices(points: np.ndarray, seed: np.ndarray) -> np.ndarray:
    """The rows at the corners of the hull."""
    creases = np.zeros(len(points), np.int64)
    _grow(points, len(points), seed, creases, np.ones(len(points), bool), *_scratch(len(points), len(points)))
    # A point inside a facet has no creases, and one inside an edge has two.
    return np.flatnonzero(creases >= 3)


def inside_polyhedron(points: np.ndarray, members: int, seed: np.ndarray) -> np.ndarray:
    """Which points lie in the closed hull of the first `members` of them."""
    inside = np.ones(len(points), bool)
    _grow(points, members, seed, np.zeros(members, np.int64), inside, *_scratch(members, len(points)))
    return inside


def _scratch(members: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For `_grow`: two triples and seven numbers for each triangle that can exist, and two numbers for each point."""
    capacity = 3 * members + 8
    return np.empty((2, capacity, 3), np.int64), np.zeros((7, capacity), np.int64), np.empty((2, count), np.int64)


@lean_kernel
def _grow(
    points: np.ndarray,
    members: int,
    seed: np.ndarray,
    creases: np.ndarray,
    inside: np.ndarray,
    triples: np.ndarray,
    numbers: np.ndarray,
    links: np.ndarray,
) -> None:
    """Build the hull of the first `members` rows, count the creases at each, and clear `inside` for rows beyond it.

    Each triangle lists the points that were found strictly above it. Rows past `members` are listed like the others,
    but never become a corner, so they are still listed at the end exactly if they are outside.
    """
    corners, across = triples[0], triples[1]  # `across` is the neighbour over the edge from corner k to corner k + 1
    heads, queued, queue = numbers[0], numbers[1], numbers[2]
    seen = numbers[3]  # the last apex that saw a triangle, which then died; -1 while it lives
    spare, visible, fresh = numbers[4], numbers[5], numbers[6]
    starting_at, following = links[0], links[1]

    # Start from two triangles back to back. The fourth seed sees the first, which lists every point.
    a, b, c, apex = seed[0], seed[1], seed[2], seed[3]
    if orient3(point_at(points, a), point_at(points, b), point_at(points, c), point_at(points, apex)) < 0:
        b, c = c, b
    corners[0, 0], corners[0, 1], corners[0, 2] = a, b, c
    corners[1, 0], corners[1, 1], corners[1, 2] = a, c, b
    for edge in range(3):
        across[0, edge], across[1, edge] = 1, 0
    for row in range(len(points)):
        following[row] = row - 1
    heads[0], heads[1], seen[1], fresh[0] = len(points) - 1, -1, -1, 1
    face, used, spares, waiting, fresh_count = 0, 2, 0, 0, 1

    while apex >= 0:
        tip = point_at(points, apex)
        visible[0], seen[face] = face, apex
        visited, visible_count, first_new = 0, 1, fresh_count
        while visited < visible_count:
            face = visible[visited]
            visited += 1
            for edge in range(3):
                other = across[face, edge]
                if seen[other] == apex:
                    continue
                a, b, c = corners[other, 0], corners[other, 1], corners[other, 2]
                if orient3(point_at(points, a), point_at(points, b), point_at(points, c), tip) > 0:
                    visible[visible_count], seen[other] = other, apex
                    visible_count += 1
                    continue
                if spares:
                    spares -= 1
                    new = spare[spares]
                else:
                    new = used
                    used += 1
                start, end = corners[face, edge], corners[face, (edge + 1) % 3]
                corners[new, 0], corners[new, 1], corners[new, 2] = start, end, apex
                across[new, 0], heads[new], seen[new] = other, -1, -1
                across[other, 0 if a == end else 1 if b == end else 2] = new
                starting_at[start] = fresh[fresh_count] = new
                fresh_count += 1
        for place in range(first_new, fresh_count):
            new = fresh[place]
            other = starting_at[corners[new, 1]]
            across[new, 1], across[other, 2] = other, new

        # A point above a dead triangle is either above a new one or inside the new hull.
        for place in range(visible_count):
            face = spare[spares] = visible[place]
            spares += 1
            while heads[face] >= 0:
                row = heads[face]
                heads[face] = following[row]
                if row == apex:
                    continue
                point = point_at(points, row)
                for choice in range(fresh_count):
                    new = fresh[choice]
                    a, b, c = corners[new, 0], corners[new, 1], corners[new, 2]
                    if orient3(point_at(points, a), point_at(points, b), point_at(points, c), point) > 0:
                        following[row], heads[new] = heads[new], row
                        if row < members and not queued[new]:
                            queue[waiting], queued[new] = new, 1
                            waiting += 1
                        break

        apex, fresh_count = -1, 0
        while waiting and apex < 0:
            waiting -= 1
            face = queue[waiting]
            queued[face] = 0
            apex = _highest(points, members, corners[face], heads[face], following)

    for face in range(used):
        if seen[face] >= 0:
            continue
        row = heads[face]
        while row >= 0:
            inside[row] = False
            row = following[row]
        a, b, c = corners[face, 0], corners[face, 1], corners[face, 2]
        for edge in range(3):
            other, start = across[face, edge], corners[face, edge]
            far = corners[other, 0] + corners[other, 1] + corners[other, 2] - start - corners[face, (edge + 1) % 3]
            if orient3(point_at(points, a), point_at(points, b), point_at(points, c), point_at(points, far)) != 0:
                creases[start] += 1


@lean_kernel
def _highest(points: np.ndarray, members: int, triangle: np.ndarray, row: int, following: np.ndarray) -> int:
    """The listed member farthest above a triangle, or -1. Any listed member would be right, so rounding is harmless."""
    a, b, c = point_at(points, triangle[0]), point_at(points, triangle[1]), point_at(points, triangle[2])
    x = (b[1] - a[1]) * (c[2] - a[2]) - (b[2] - a[2]) * (c[1] - a[1])
    y = (b[2] - a[2]) * (c[0] - a[0]) - (b[0] - a[0]) * (c[2] - a[2])
    z = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    best, greatest = -1, -np.inf
    while row >= 0:
        height = x * (points[row, 0] - a[0]) + y * (points[row, 1] - a[1]) + z * (points[row, 2] - a[2])
        if row < members and height > greatest:
            best, greatest = row, height
        row = following[row]
    return best
