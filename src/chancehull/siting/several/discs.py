"""Which places lie in the discs around given sites, and the least disc around given places. All points are vectors."""

import numpy as np
from scipy.sparse import csr_array

from ...geometry.kernel import lean_kernel
from ...run import Run
from .columns import incidence

# Places in a row that share a bounding box, and boxes in a row that share an outer one.
_BLOCK = 32
# Boxes and places that one call of a kernel may visit, at worst: some tens of milliseconds.
_WORK = 100_000_000
# The least disc is found in a handful of steps. Rounding could make them go round in a circle.
_STEPS = 100


class Discs:
    """Places that count as covered up to a squared chord of `level`. Fast if neighbours come together."""

    def __init__(self, places: np.ndarray, level: float, run: Run) -> None:
        self.places, self.level, self.run = places, level, run
        self.firsts = np.arange(0, len(places), _BLOCK)
        self.boxes, self.outer = (
            np.hstack([np.minimum.reduceat(places, firsts), np.maximum.reduceat(places, firsts)])
            for firsts in (self.firsts, self.firsts[::_BLOCK])
        )

    def sums(self, sites: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each site, the sum of the values of its places."""
        return self._visit(sites, values, np.zeros(0, np.int32))

    def members(self, sites: np.ndarray) -> csr_array:
        """A row for each site, which marks its places."""
        ones = np.ones(len(self.places))
        starts = np.append(0, np.cumsum(self.sums(sites, ones))).astype(np.int64)
        members = np.empty(starts[-1], np.int32)
        self._visit(sites, ones, members)
        return incidence(starts, members, len(self.places))

    def _visit(self, sites: np.ndarray, values: np.ndarray, members: np.ndarray) -> np.ndarray:
        sums, totals = np.zeros(len(sites)), np.add.reduceat(values, self.firsts)
        count, step = 0, _WORK // len(self.places) + 1
        for first in range(0, len(sites), step):
            if first:
                self.run.tick()
            part = slice(first, first + step)
            blocks = (self.boxes, self.outer, totals)
            count += _visit(self.places, values, blocks, sites[part], self.level, sums[part], members[count:])
        return sums


@lean_kernel
def _gaps(boxes: np.ndarray, b: int, x: float, y: float, z: float) -> tuple[float, float]:
    """The squared distances from a point to the nearest and the farthest point of a box."""
    x0, y0, z0 = boxes[b, 0] - x, boxes[b, 1] - y, boxes[b, 2] - z
    x1, y1, z1 = x - boxes[b, 3], y - boxes[b, 4], z - boxes[b, 5]
    near = max(max(x0, x1), 0.0) ** 2 + max(max(y0, y1), 0.0) ** 2 + max(max(z0, z1), 0.0) ** 2
    return near, min(x0, x1) ** 2 + min(y0, y1) ** 2 + min(z0, z1) ** 2


@lean_kernel
def _visit(
    places: np.ndarray,
    values: np.ndarray,
    blocks: tuple[np.ndarray, np.ndarray, np.ndarray],
    sites: np.ndarray,
    level: float,
    sums: np.ndarray,
    members: np.ndarray,
) -> int:
    """Fill `sums`, and `members` unless it is empty. Return how many members were written."""
    (boxes, outer, totals), count = blocks, 0
    for s in range(len(sites)):
        x, y, z, total = sites[s, 0], sites[s, 1], sites[s, 2], 0.0
        for run in range(len(outer)):
            if _gaps(outer, run, x, y, z)[0] > level:
                continue
            for b in range(run * _BLOCK, min((run + 1) * _BLOCK, len(boxes))):
                near, far = _gaps(boxes, b, x, y, z)
                if near > level:
                    continue
                if len(members) == 0 and far <= level:
                    total += totals[b]
                    continue
                for p in range(b * _BLOCK, min((b + 1) * _BLOCK, len(places))):
                    inside = (places[p, 0] - x) ** 2 + (places[p, 1] - y) ** 2 + (places[p, 2] - z) ** 2 <= level
                    total += values[p] * inside
                    if count < len(members):
                        members[count] = p
                        count += inside
        sums[s] = total
    return count


@lean_kernel
def nearest(places: np.ndarray, sites: np.ndarray, owner: np.ndarray) -> None:
    """Write the row of each place's nearest site to `owner`."""
    for p in range(len(places)):
        least = np.inf
        for s in range(len(sites)):
            square = _square(places, p, (sites[s, 0], sites[s, 1], sites[s, 2]))
            if square < least:
                least, owner[p] = square, s


@lean_kernel
def _square(places: np.ndarray, p: int, point: tuple[float, float, float]) -> float:
    return (places[p, 0] - point[0]) ** 2 + (places[p, 1] - point[1]) ** 2 + (places[p, 2] - point[2]) ** 2


@lean_kernel
def _through(places: np.ndarray, a: int, b: int, c: int) -> tuple[float, float, float]:
    """The centre of the circle through three places, or the middle of two if the last two are one."""
    u0, u1, u2 = places[b, 0] - places[a, 0], places[b, 1] - places[a, 1], places[b, 2] - places[a, 2]
    v0, v1, v2 = places[c, 0] - places[a, 0], places[c, 1] - places[a, 1], places[c, 2] - places[a, 2]
    uu, uv, vv = u0 * u0 + u1 * u1 + u2 * u2, u0 * v0 + u1 * v1 + u2 * v2, v0 * v0 + v1 * v1 + v2 * v2
    s, t = 0.5, 0.0
    if b != c:
        s, t = vv * (uu - uv) / (2 * (uu * vv - uv * uv)), uu * (vv - uv) / (2 * (uu * vv - uv * uv))
    return places[a, 0] + s * u0 + t * v0, places[a, 1] + s * u1 + t * v1, places[a, 2] + s * u2 + t * v2


@lean_kernel
def enclose(places: np.ndarray, starts: np.ndarray, centres: np.ndarray) -> None:
    """For each run of places that is not empty, write the centre of its least ball, which rests on three at most.

    The farthest place joins those that the ball rests on, until none is outside (Elzinga and Hearn, 1972).
    """
    for group in range(len(centres)):
        first, last = starts[group], starts[group + 1]
        if first == last:
            continue
        rests, size = (first, first, first), 0.0
        centre = (places[first, 0], places[first, 1], places[first, 2])
        for _ in range(_STEPS):
            far, most = -1, size
            for p in range(first, last):
                if _square(places, p, centre) > most:
                    far, most = p, _square(places, p, centre)
            if far < 0:
                break
            old, size = rests, np.inf
            for b in old:
                for c in old:
                    trial = _through(places, far, b, c)
                    needed = _square(places, far, trial)
                    for other in old:
                        needed = max(needed, _square(places, other, trial))
                    if needed < size:
                        rests, centre, size = (far, b, c), trial, needed
        centres[group, 0], centres[group, 1], centres[group, 2] = centre
