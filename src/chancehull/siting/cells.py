"""Depth-first search for single sites among equal circles, on the plane or the globe, and inside an area.

The circles around the places and the area's edges cut the surface into cells, in each of which a site covers the same
places. Every cell has a *corner*: where two circles cross, where a circle crosses an edge, where edges meet, or where
a circle or an edge comes nearest to the anchor. So boxes are halved until few circles and edges cross one, and its
corners are then tried. A site's worth is the sum of the whole-number prices of the places that it covers.

Points are vectors in space, and on the globe lengths are angles. Boxes and edges are in the user's coordinates.
An outline of None means "anywhere", and spares the compilation of all that concerns edges.
"""

import numpy as np

from ..geometry.kernel import lean_kernel

# What is sought: the best site of each tile; every site above the floor; the nearest one above the floor.
BEST, EVERY, NEAREST = range(3)
DONE, PAUSED, FULL = range(3)
# Entries of `state`. CEILING is the most that any site can be worth in the boxes that were closed.
SIZE, FOUND, NODES, TOP, CEILING, OPEN_TILE, TILE_TOP = range(7)
# Columns of `boxes`, after the four sides and the three coordinates of the centre: how far it reaches, its longer axis.
SPREAD, LONGER = 7, 8
# Columns of `lists`. A box's circles, and then its edges, lie in the arena from START. SURE is what all of it covers.
START, CIRCLES, EDGES, SURE, STALLED, TILE = range(6)

_DEGREE = np.pi / 180
_EPSILON = np.finfo(float).eps
# Corners are tried once this few circles and edges cross a box. A list of all sites is shorter from larger boxes.
_FEW, _FEW_FOR_EVERY = 6, 20
# The bits of a mask of circles.
_MASK_BITS = 63

Vector = tuple[float, float, float]
Shape = tuple[bool, float, float]  # globe, radius, slack
Outline = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@lean_kernel
def _vector(x: float, y: float, globe: bool) -> Vector:
    if not globe:
        return x, y, 0.0
    ring = np.cos(y * _DEGREE)
    return ring * np.cos(x * _DEGREE), ring * np.sin(x * _DEGREE), np.sin(y * _DEGREE)


@lean_kernel
def _coordinates(site: Vector, globe: bool) -> tuple[float, float]:
    x, y, z = site
    return (np.arctan2(y, x) / _DEGREE, np.arctan2(z, np.sqrt(x * x + y * y)) / _DEGREE) if globe else (x, y)


@lean_kernel
def _holds(box: np.ndarray, site: Vector, shape: Shape) -> bool:
    """Whether a site is in a box, or within the slack of it. What is known of a box holds nowhere else."""
    globe, _, slack = shape
    if not _square(site, (box[4], box[5], box[6])) <= (box[SPREAD] + 2 * slack) ** 2:
        return False
    x, y = _coordinates(site, globe)
    across, along = abs(x - (box[0] + box[2]) / 2), abs(y - (box[1] + box[3]) / 2) - (box[3] - box[1]) / 2
    if not globe:
        return across - (box[2] - box[0]) / 2 <= slack and along <= slack
    across = min(across, 360 - across) - (box[2] - box[0]) / 2
    return across * _DEGREE * np.sqrt(site[0] ** 2 + site[1] ** 2) <= slack and along * _DEGREE <= slack


@lean_kernel
def _square(a: Vector, b: Vector) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@lean_kernel
def _distance(a: Vector, b: Vector, globe: bool) -> float:
    chord = np.sqrt(_square(a, b))
    return 2 * np.arctan2(chord, np.sqrt(_square(a, (-b[0], -b[1], -b[2])))) if globe else chord


@lean_kernel
def _level(reach: float, globe: bool) -> float:
    """The squared chord of a distance."""
    if reach < 0:
        return -1.0
    if globe:
        return (2 * np.sin(reach / 2)) ** 2 if reach < np.pi else 5.0
    return reach * reach


@lean_kernel
def _mix(s: float, a: Vector, t: float, b: Vector) -> Vector:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@lean_kernel
def _unit(a: Vector) -> Vector:
    return _mix(1 / np.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]), a, 0.0, a)


@lean_kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@lean_kernel
def _crossings(a: Vector, b: Vector, sine: float, cosine: float, globe: bool) -> tuple[Vector, Vector]:
    """Where two circles cross, or else come nearest. On the plane `sine` is the radius. NaN for equal circles."""
    half, middle = _mix(0.5, b, -0.5, a), _mix(0.5, a, 0.5, b)
    square = sine * sine - _square(half, (0.0, 0.0, 0.0))
    if not globe:
        across, height = _unit((-half[1], half[0], 0.0)), np.sqrt(max(square, 0.0))
        return _mix(1.0, middle, height, across), _mix(1.0, middle, -height, across)
    if abs(cosine) < sine:  # the same number, with less cancellation
        square = _square(middle, (0.0, 0.0, 0.0)) - cosine * cosine
    across, height, middle = _unit(_cross(middle, half)), np.sqrt(max(square, 0.0)), _unit(middle)
    return _unit(_mix(cosine, middle, height, across)), _unit(_mix(cosine, middle, -height, across))


@lean_kernel
def _toward(a: Vector, anchor: Vector, sine: float, cosine: float, globe: bool) -> Vector:
    """The point of a circle that is nearest to the anchor, or any point of it if all are."""
    way = _mix(1.0, anchor, -1.0, a)
    if globe:
        way = _cross(_cross(a, way), a)
    if _square(way, (0.0, 0.0, 0.0)) == 0:
        way = (
            (-a[1], a[0], 0.0)
            if globe and abs(a[2]) < 0.9
            else _cross((0.0, 1.0, 0.0), a if globe else (0.0, 0.0, 1.0))
        )
    return _mix(cosine, a, sine, _unit(way))


@lean_kernel
def _clip(edges: np.ndarray, edge: int, box: np.ndarray) -> tuple[float, float]:
    """The part of an edge that lies in a box, as shares of its length. The first is larger if there is none."""
    first, last = 0.0, 1.0
    for axis in range(2):
        start, change = edges[edge, axis], edges[edge, axis + 2] - edges[edge, axis]
        margin = 8 * _EPSILON * (abs(start) + abs(change))
        low, high = box[axis] - margin - start, box[axis + 2] + margin - start
        if change != 0:
            first, last = max(first, min(low / change, high / change)), min(last, max(low / change, high / change))
        elif low > 0 or high < 0:
            return 1.0, 0.0
    return first, last


@lean_kernel
def _allowed(outline: Outline | None, site: Vector, globe: bool) -> bool:
    """Whether a ray from the site crosses the boundary an odd number of times."""
    if outline is None:
        return True
    edges, limits, starts, banded = outline
    x, y = _coordinates(site, globe)
    band, beyond = 0, len(limits)
    while beyond - band > 1:
        middle = (band + beyond) // 2
        band, beyond = (middle, beyond) if limits[middle] <= y else (band, middle)
    inside = False
    for place in range(starts[band], starts[band + 1]):
        e = banded[place]
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    return inside


@lean_kernel
def _keep(found: np.ndarray, count: int, site: Vector) -> int:
    """Write a site if there is room. The count goes on, so that the caller sees when there was none."""
    if count < len(found):
        found[count, 0], found[count, 1], found[count, 2] = site
    return count + 1


@lean_kernel
def _walk(
    piece: tuple[float, float, float, float], centre: Vector, turning: bool, shape: Shape, found: np.ndarray, count: int
) -> int:
    """Keep the points where a piece of an edge crosses a circle or, if `turning`, runs along one around `centre`.

    These are the zeros of the squared chord less its level, or of its slope. With a bound on the second derivative
    of either, each step goes as far as it can without passing a zero.
    """
    globe, radius, slack = shape
    x, y, dx, dy = piece
    east, north = (dx * _DEGREE, dy * _DEGREE) if globe else (dx, dy)
    speed, power = abs(east) + abs(north), 3.0 if turning else 2.0
    bend = 0.0 if turning else 2 * (dx * dx + dy * dy)
    if globe:
        # Term by term, so that it vanishes along a pole, a parallel around the centre, or a meridian opposite to it.
        axial, eastward, northward = np.sqrt(centre[0] ** 2 + centre[1] ** 2), abs(east) ** power, abs(north) ** power
        facing = abs(centre[0] * np.cos(x * _DEGREE) + centre[1] * np.sin(x * _DEGREE))
        mixed = power * abs(east * north) * speed ** (power - 2)
        bend = 2 * axial * (eastward * (np.cos(y * _DEGREE) + abs(north)) + mixed)
        bend += 2 * northward * (abs(centre[2]) + facing + axial * abs(east))
    level = _level(radius + slack, globe)
    near = speed * slack if turning else max(_level(radius + 1.5 * slack, globe) - level, 4 * _EPSILON * level)
    share = 0.0
    while share < 1:
        site = _vector(x + share * dx, y + share * dy, globe)
        first, second = (dx, dy, 0.0), (0.0, 0.0, 0.0)
        if globe:
            longitude, ring = (x + share * dx) * _DEGREE, np.cos((y + share * dy) * _DEGREE)
            out, along = (np.cos(longitude), np.sin(longitude), 0.0), (-np.sin(longitude), np.cos(longitude), 0.0)
            first = _mix(east * ring, along, north, _mix(-site[2], out, ring, (0.0, 0.0, 1.0)))
            second = _mix(-east * east * ring, out, -2 * east * north * site[2], along)
            second = _mix(1.0, second, -north * north, site)
        away = _mix(1.0, site, -1.0, centre)
        value, slope = _square(site, centre) - level, 2 * (away[0] * first[0] + away[1] * first[1] + away[2] * first[2])
        if turning:
            curve = away[0] * second[0] + away[1] * second[1] + away[2] * second[2]
            value, slope = slope, 2 * (curve + _square(first, (0.0, 0.0, 0.0)))
        room, closing = abs(value), -slope if value > 0 else slope
        if room <= near:
            count, room, closing = _keep(found, count, site), 2 * near, abs(slope)
        root = np.sqrt(closing * closing + 2 * bend * room)
        step = 2 * room / (root + closing) if closing >= 0 else (root - closing) / bend
        share += _EPSILON / 2 if step < _EPSILON / 2 else step
    return count


@lean_kernel
def _corners_on_edges(
    points: np.ndarray,
    outline: Outline | None,
    listed: tuple[np.ndarray, np.ndarray],
    box: np.ndarray,
    anchor: Vector,
    shape: Shape,
    found: np.ndarray,
    count: int,
) -> int:
    if outline is None:
        return count
    edges = outline[0]
    for edge in listed[1]:
        first, last = _clip(edges, edge, box)
        dx, dy = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
        piece = (edges[edge, 0] + first * dx, edges[edge, 1] + first * dy, (last - first) * dx, (last - first) * dy)
        count = _keep(found, count, _vector(piece[0], piece[1], shape[0]))
        count = _keep(found, count, _vector(piece[0] + piece[2], piece[1] + piece[3], shape[0]))
        for k in range(-1, len(listed[0])):
            p = listed[0][k] if k >= 0 else 0
            centre = (points[p, 0], points[p, 1], points[p, 2]) if k >= 0 else anchor
            count = _walk(piece, centre, k < 0, shape, found, count)
    return count


@lean_kernel
def _corners(
    points: np.ndarray,
    circles: np.ndarray,
    box: np.ndarray,
    anchor: Vector,
    shape: Shape,
    found: np.ndarray,
    count: int,
) -> int:
    """Keep the corners of circles in a box. The circles grow by the slack, so no cell is too thin."""
    globe, radius, slack = shape
    sine, cosine = (np.sin(radius + slack), np.cos(radius + slack)) if globe else (radius + slack, 1.0)
    if _holds(box, anchor, shape):
        count = _keep(found, count, anchor)
    for i in range(len(circles)):
        a = (points[circles[i], 0], points[circles[i], 1], points[circles[i], 2])
        site = _toward(a, anchor, sine, cosine, globe)
        if _holds(box, site, shape):
            count = _keep(found, count, site)
        for j in range(i):
            b = (points[circles[j], 0], points[circles[j], 1], points[circles[j], 2])
            for site in _crossings(a, b, sine, cosine, globe):
                if _holds(box, site, shape):
                    count = _keep(found, count, site)
    return count


@lean_kernel
def _sift(
    points: np.ndarray, prices: np.ndarray, source: np.ndarray, target: np.ndarray, centre: Vector, levels: Vector
) -> tuple[int, int, int, int, Vector]:
    """Copy the circles that cross a box.

    Returns their count, the price that all of the box covers, that which its centre does, that of the circles
    copied, and the direction in which these lie.
    """
    inside, covered, outside = levels
    count, sure, central, open_price = 0, 0, 0, 0
    for k in range(len(source)):
        p = source[k]
        square = (points[p, 0] - centre[0]) ** 2 + (points[p, 1] - centre[1]) ** 2 + (points[p, 2] - centre[2]) ** 2
        sure += prices[p] * (square <= inside)
        central += prices[p] * (square <= covered)
        target[np.uint64(count)] = p
        count += (square > inside) & (square <= outside)
    x, y, z = 0.0, 0.0, 0.0
    for k in range(count):
        p = target[np.uint64(k)]
        open_price += prices[p]
        x += prices[p] * (points[p, 0] - centre[0])
        y += prices[p] * (points[p, 1] - centre[1])
        z += prices[p] * (points[p, 2] - centre[2])
    return count, sure, central, open_price, (x, y, z)


@lean_kernel
def measure(box: np.ndarray, globe: bool) -> int:
    """Fill in a box's centre, and how far its points are from it. Return its longer axis."""
    width, height = (box[2] - box[0]) / 2, (box[3] - box[1]) / 2
    box[4], box[5], box[6] = _vector(box[0] + width, box[1] + height, globe)
    if globe:
        width, height = width * _DEGREE * np.cos(min(max(0.0, box[1]), box[3]) * _DEGREE), height * _DEGREE
    box[SPREAD] = np.sqrt(width * width + height * height)
    return int(height > width)


@lean_kernel
def _maximal(found: np.ndarray, marks: np.ndarray, first: int, last: int) -> int:
    """Of the sites from `first` to `last`, keep those whose mask of circles lies in no other's. Return the new end."""
    end = first
    for k in range(first, last):
        mask, beaten = marks[k, 1], False
        for other in range(first, end):
            beaten |= mask & ~marks[other, 1] == 0
        for other in range(k + 1, last):
            beaten |= mask & ~marks[other, 1] == 0 and mask != marks[other, 1]
        if not beaten:
            marks[end, 0], marks[end, 1] = marks[k, 0], mask
            end = _keep(found, end, (found[k, 0], found[k, 1], found[k, 2]))
    return end


@lean_kernel
def advance(
    places: tuple[np.ndarray, np.ndarray],
    outline: Outline | None,
    shape: Shape,
    goal: tuple[int, int, float, float, Vector],
    stack: tuple[np.ndarray, np.ndarray, np.ndarray],
    output: tuple[np.ndarray, np.ndarray],
    state: np.ndarray,
    work: int,
) -> int:
    """Search for about `work` steps, for sites worth more than the floor.

    `found` receives the sites, and the first column of `marks` their worth. In a search for the BEST, a tile's site
    must be `choosy` of the way from the floor to the best of all, and a box must promise a share `precision` more.
    In a search for the NEAREST, the first row holds the answer, and a box must promise that share less.
    """
    points, prices = places
    globe, radius, slack = shape
    mode, floor, choosy, precision, anchor = goal
    boxes, lists, arena = stack
    found, marks = output
    covered = _level(radius + 1.75 * slack, globe)
    while state[SIZE] > 0:
        node = state[SIZE] - 1
        box, start, before = boxes[node], lists[node, START], lists[node, CIRCLES]
        end = start + before + lists[node, EDGES]
        if work <= 0:
            return PAUSED
        if node + 2 > len(boxes) or 2 * end - start + 1 > len(arena):
            return FULL
        state[SIZE] -= 1
        state[NODES] += 1
        work -= end - start + 60
        centre, spread, bar, record = (box[4], box[5], box[6]), box[SPREAD], floor, np.inf
        if mode == NEAREST and state[FOUND]:
            record = _distance((found[0, 0], found[0, 1], found[0, 2]), anchor, globe)
            if max(_distance(centre, anchor, globe) - spread, 0.0) >= record * (1 - precision):
                continue
        tile = lists[node, TILE] or state[NODES]
        if mode == BEST:
            if tile != state[OPEN_TILE]:
                state[OPEN_TILE], state[TILE_TOP] = tile, -1
            bar = max(floor + int(choosy * max(state[TOP] - floor, 0)), state[TILE_TOP])

        levels = (_level(radius - spread - 2 * slack, globe), covered, _level(radius + spread + 3 * slack, globe))
        count, sure, central, open_price, pull = _sift(
            points, prices, arena[start : start + before], arena[end:], centre, levels
        )
        sure, central = sure + lists[node, SURE], central + lists[node, SURE]
        if sure + open_price <= bar + (int(precision * bar) if mode == BEST else 0):
            state[CEILING] = max(state[CEILING], sure + open_price)
            continue
        if mode == NEAREST:
            pull = _mix(1.0, anchor, -1.0, centre)
            count = 0 if sure > floor else count
        total = count
        if outline is not None:
            for k in range(start + before, end):
                enters, leaves = _clip(outline[0], arena[k], box)
                arena[end + total] = arena[k]
                total += enters <= leaves
            if total == count and lists[node, EDGES] and not _allowed(outline, centre, globe):
                continue

        # Where circles nearly coincide, halving parts them slowly, so more and more of them count as few.
        stalled = lists[node, STALLED] + 1 if spread < radius and 8 * total >= 7 * (end - start) else 0
        few = (_FEW_FOR_EVERY if mode == EVERY else _FEW) * (2.0 ** (stalled / 3) if stalled else 1.0)
        leaf = total <= few or spread <= slack
        circles, first = arena[end : end + count], state[FOUND]
        last = _keep(found, first, centre) if leaf or (mode != EVERY and central > bar) else first
        on_edges = last
        if leaf:
            on_edges = _corners(points, circles, box, anchor, shape, found, last)
            listed = (circles, arena[end + count : end + total])
            last = _corners_on_edges(points, outline, listed, box, anchor, shape, found, on_edges)
            work -= (10 * total + last - first) * total
        if last > len(found):
            state[SIZE] += 1
            return FULL

        for k in range(first, last):
            site, worth, mask = (found[k, 0], found[k, 1], found[k, 2]), sure if leaf else central, 0
            for c in range(count if leaf else 0):
                if _square((points[circles[c], 0], points[circles[c], 1], points[circles[c], 2]), site) <= covered:
                    worth, mask = worth + prices[circles[c]], mask | 1 << c % _MASK_BITS
            distance = _distance(site, anchor, globe) if mode == NEAREST else 0.0
            if worth <= bar or distance >= record or (k < on_edges and not _allowed(outline, site, globe)):
                continue
            if mode == NEAREST:
                state[FOUND], record = 0, distance
            elif mode == BEST:
                state[FOUND] -= state[TILE_TOP] >= 0
                state[TILE_TOP], state[TOP], bar = worth, max(state[TOP], worth), worth
            marks[state[FOUND], 0], marks[state[FOUND], 1] = worth, mask
            state[FOUND] = _keep(found, state[FOUND], site)
        if leaf:
            state[CEILING] = max(state[CEILING], min(bar, sure + open_price))
            if mode == EVERY and count <= _MASK_BITS:
                state[FOUND] = _maximal(found, marks, first, state[FOUND])
            continue

        other, axis = boxes[node + 1], int(box[LONGER])
        for k in range(4):
            other[k] = box[k]
        box[axis + 2] = other[axis] = (box[axis] + box[axis + 2]) / 2
        for child in range(node, node + 2):
            boxes[child, LONGER] = measure(boxes[child], globe)
            lists[child, START], lists[child, CIRCLES], lists[child, EDGES] = end, count, total - count
            lists[child, SURE], lists[child, STALLED] = sure, stalled
            lists[child, TILE] = tile if 2 * spread <= radius else 0
        if pull[0] * (box[4] - other[4]) + pull[1] * (box[5] - other[5]) + pull[2] * (box[6] - other[6]) > 0:
            for k in range(LONGER + 1):
                box[k], other[k] = other[k], box[k]
        state[SIZE] += 2
    return DONE
