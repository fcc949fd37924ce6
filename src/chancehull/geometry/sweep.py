"""The lightest half-space whose boundary contains a given line, found exactly by turning a plane around the line.

Points are known twice: `points` exactly, and `image`, their whitened copy, to within `noise`. The image answers
whatever it can, and exact predicates on the points answer the rest.
"""

import numpy as np

from .kernel import kernel, lean_kernel
from .predicates import Point, orient2, orient3, point_at

# The weight of a scenario that no light half-space may hold. A huge weight would overflow sums.
ANCHOR = -1
# The weight of a half-space that holds one.
HEAVY = 2**62


@kernel
def sweep(
    points: np.ndarray,
    image: np.ndarray,
    noise: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    query: int,
    axis: int,
    parallel: np.ndarray,
    held: np.ndarray,
    normal: np.ndarray,
) -> tuple[int, int]:
    """The least weight of `members` in an open half-space whose boundary passes through `query`, just beside `axis`.

    `points` and `image` are (N, 3). An `axis` of -1 is the third coordinate axis, for data in the plane. Members on
    the line are marked in `parallel`. `held` receives the members in the half-space and `normal` roughly its normal in
    the image. Returns the weight and the number held.
    """
    origin, centre = point_at(points, query), point_at(image, query)
    tip, line = (origin[0], origin[1], origin[2] + 1.0), (0.0, 0.0, 1.0)
    blur = noise[query]
    if axis >= 0:
        blur = max(blur, noise[axis])
        tip, line = point_at(points, axis), _minus(point_at(image, axis), centre)

    # Angles count from the first member off the line. Members past a half turn are mirrored, and marked by a flip.
    size = len(members)
    rows, flips, buckets = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    starts = np.zeros(size + 2, np.int64)
    vectors = np.empty((size, 4))  # the fourth column is the noise
    count, on_line, start_side = 0, 0, 0
    start_point, start_vector, east, north = origin, line, line, line
    ahead = behind = total = anchors = front = front_anchors = 0
    for row in members:
        if row == query:
            continue
        point, vector, weight = point_at(points, row), _minus(point_at(image, row), centre), weights[row]
        flip = 0
        if count:
            flip = _turn(line, start_vector, vector, max(blur, noise[rows[0]], noise[row]))
            flip = flip or orient3(origin, tip, start_point, point)
        if flip == 0:
            side = _side_of_line(origin, tip, point)
            if side == 0:
                parallel[row] = True
                held[size - 1 - on_line] = row
                on_line += 1
                if (point > origin) == (tip > origin):
                    ahead = HEAVY if weight < 0 or ahead == HEAVY else ahead + weight
                else:
                    behind = HEAVY if weight < 0 or behind == HEAVY else behind + weight
                continue
            if count == 0:
                start_point, start_vector, start_side = point, vector, side
                north = _unit(_cross(line, vector))
                east = _unit(_cross(north, line))
            flip = side * start_side
        vector = (flip * vector[0], flip * vector[1], flip * vector[2])
        x, y = _dot(vector, east), _dot(vector, north)
        share = 0.5 - 0.5 * x / (abs(x) + abs(y))
        bucket = int(share * size) if 0 < share <= 1 else 0
        rows[count], flips[count], buckets[count] = row, flip, bucket
        vectors[count, 0], vectors[count, 1], vectors[count, 2] = vector
        vectors[count, 3] = max(blur, noise[row])
        starts[bucket + 1] += 1
        count += 1
        total += weight
        anchors += weight < 0
        front += weight * (flip > 0)
        front_anchors += (weight < 0) & (flip > 0)

    order = np.empty(count, np.int64)
    for bucket in range(size):
        starts[bucket + 1] += starts[bucket]
    for item in range(count):
        order[starts[buckets[item]]] = item
        starts[buckets[item]] += 1

    # Buckets only guess the order. This merge sort makes it exact, at a cost in proportion to the disorder.
    width, waiting = 1, buckets
    while width < count:
        middle = width
        while middle < count:
            low, high = middle - width, min(middle + width, count)
            place, right, pending, merging = middle, middle, 0, False
            while pending or not merging:
                if merging and right == high:
                    late = False
                else:
                    one, two = waiting[pending - 1] if merging else order[place - 1], order[right]
                    turn = _turn(
                        line, point_at(vectors, one), point_at(vectors, two), max(vectors[one, 3], vectors[two, 3])
                    )
                    if turn == 0:
                        turn = orient3(origin, tip, point_at(points, rows[one]), point_at(points, rows[two]))
                        turn *= flips[one] * flips[two]
                    late = turn < 0
                if merging:
                    order[place] = order[right] if late else waiting[pending - 1]
                    place, right, pending = place + 1, right + late, pending - (not late)
                else:  # set aside the left run's tail that belongs after the right run's head
                    waiting[pending] = order[place - 1]
                    place, pending = place - late, pending + late
                    merging = place == low or not late
            middle += 2 * width
        width *= 2

    # `front` is the weight within a half turn after the boundary, which may stop only between different angles.
    least, best_place, best_flip = HEAVY if count else 0, 0, 1
    for place in range(count):
        one, two = order[place], order[(place + 1) % count]
        weight = weights[rows[one]]
        front -= flips[one] * weight
        front_anchors -= flips[one] * (weight < 0)
        forward = HEAVY if front_anchors else front
        backward = HEAVY if anchors - front_anchors else total - front
        if min(forward, backward) < least and (
            place == count - 1
            or _turn(line, point_at(vectors, one), point_at(vectors, two), max(vectors[one, 3], vectors[two, 3]))
            or orient3(origin, tip, point_at(points, rows[one]), point_at(points, rows[two]))
        ):
            least, best_place, best_flip = min(forward, backward), place, 1 if forward <= backward else -1
    if least == HEAVY or min(ahead, behind) == HEAVY:
        return HEAVY, 0

    held_count, across = 0, (0.0, 0.0, 0.0)
    for place in range(count):
        held[held_count] = rows[order[place]]
        held_count += flips[order[place]] == (best_flip if place > best_place else -best_flip)
    for place in range(size - on_line, size):
        if ((point_at(points, held[place]) > origin) == (tip > origin)) == (ahead <= behind):
            held[held_count] = held[place]
            held_count += 1
    if count:
        before = _unit(_cross(line, point_at(vectors, order[best_place])))
        after = _unit(_cross(line, point_at(vectors, order[(best_place + 1) % count])))
        wrap = -1.0 if best_place == count - 1 else 1.0
        across = (before[0] + wrap * after[0], before[1] + wrap * after[1], before[2] + wrap * after[2])
    for column in range(3):
        normal[column] = best_flip * across[column] + (1e-8 if ahead <= behind else -1e-8) * line[column]
    return least + min(ahead, behind), held_count


@lean_kernel
def _turn(u: Point, v: Point, w: Point, noise: float) -> int:
    """The sign of det(u, v, w) for differences of noisy points, or 0 in doubt."""
    value = _dot(_cross(u, v), w)
    a = abs(u[0]) + abs(u[1]) + abs(u[2]) + 6 * noise
    b = abs(v[0]) + abs(v[1]) + abs(v[2]) + 6 * noise
    c = abs(w[0]) + abs(w[1]) + abs(w[2]) + 6 * noise
    doubt = 4 * noise * (a * b + b * c + c * a) + 2.0**-49 * a * b * c
    return 1 * (value > doubt) - 1 * (value < -doubt)


@lean_kernel
def _side_of_line(a: Point, b: Point, c: Point) -> int:
    """The first sign among the coordinates of (b - a) × (c - a). It tells the halves of a plane through ab apart."""
    for x in range(3):
        y = (x + 1) % 3
        side = orient2(a[x], a[y], b[x], b[y], c[x], c[y])
        if side:
            return side
    return 0


@lean_kernel
def _minus(u: Point, v: Point) -> Point:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@lean_kernel
def _dot(u: Point, v: Point) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@lean_kernel
def _cross(u: Point, v: Point) -> Point:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@lean_kernel
def _unit(u: Point) -> Point:
    length = np.sqrt(_dot(u, u)) + 1e-300
    return u[0] / length, u[1] / length, u[2] / length
