"""The nearest site inside an area, where a site's reach is a ball of the 1 or inf norm.

Such balls are squares, upright once the plane is turned. Boxes are split along their sides, nearest box first, until
the nearest allowed point of a box covers enough.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..run import Run
from .area import Area

# Normals of the lines along which the 1 and inf norms have kinks.
_KINKS = np.array([[1.0, 0], [0, 1], [1, 1], [1, -1]])
_SIDES = np.array([[0, 1, 2, 1], [2, 1, 2, 3], [2, 3, 0, 3], [0, 3, 0, 1]])


def nearest_among_squares(
    area: Area,
    points: np.ndarray,
    units: np.ndarray,
    need: int,
    reference: np.ndarray,
    reach: float,
    norms: tuple[float, float],
    run: Run,
) -> Iterator[tuple[np.ndarray | None, float]]:
    """Yield a lower bound on the distance, again and again, and at last the site if there is one."""
    turn = _KINKS[2:] if norms[1] == 1 else _KINKS[:2]
    back = np.linalg.inv(turn)
    centres, edges = (points - reference) @ turn, (area.edges.reshape(-1, 2, 2) - reference) @ turn
    lows, highs = centres - reach, centres + reach
    queue: list[tuple] = []
    ties = count()

    def push(box: np.ndarray, listed: np.ndarray, sure: int, boundary: np.ndarray) -> None:
        listed = listed[((lows[listed] < box[1]) & (highs[listed] > box[0])).all(axis=1)]
        if sure + int(units[listed].sum()) < need:
            return
        pieces, met = _clipped(boundary, box)
        inner = np.zeros((1, 2))
        if not ((box[0] <= 0) & (box[1] >= 0)).all():
            inner = _least(_nearest_points(box.ravel()[_SIDES].reshape(4, 2, 2) @ back, norms[0]), norms[0])
        trials = np.vstack([inner[area.allows(reference + inner)], _nearest_points(pieces @ back, norms[0])])
        if len(trials):
            site = _least(trials, norms[0])[0]
            distance = float(np.linalg.norm(site, norms[0]))
            heapq.heappush(queue, (distance, -next(ties), site, box, listed, sure, boundary[met]))

    push(np.array([lows.min(axis=0), highs.max(axis=0)]), np.arange(len(units)), 0, edges)
    while queue:
        distance, _, site, box, listed, sure, boundary = heapq.heappop(queue)
        run.nodes += 1
        whole = ((lows[listed] <= box[0]) & (highs[listed] >= box[1])).all(axis=1)
        sure, listed = sure + int(units[listed[whole]].sum()), listed[~whole]
        if sure + int(units[listed] @ (np.abs(centres[listed] - site @ turn).max(axis=1) <= reach)) >= need:
            yield reference + site, distance
            return
        yield None, distance
        run.tick()
        sides = np.vstack([lows[listed], highs[listed]])
        crossing = (box[0] < sides) & (sides < box[1])
        axis = crossing.sum(axis=0).argmax()
        cuts = np.sort(sides[crossing[:, axis], axis])
        for side in range(2):
            child = box.copy()
            child[side, axis] = cuts[len(cuts) // 2]
            push(child, listed, sure, boundary)
    yield None, math.inf


def _clipped(edges: np.ndarray, box: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of the edges, of shape (E, 2, 2), that are in a box; and which edges have one."""
    start, change = edges[:, 0], edges[:, 1] - edges[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (box[:, None] - start) / change
    level = np.where((box[0] <= start) & (start <= box[1]), 0.0, math.inf)
    first = np.where(change == 0, level, shares.min(axis=0)).max(axis=1, initial=0.0)
    last = np.where(change == 0, 1.0, shares.max(axis=0)).min(axis=1, initial=1.0)
    met = first <= last
    ends = np.column_stack([first, last])[met]
    return np.clip(start[met, None] + ends[:, :, None] * change[met, None], *box), met


def _nearest_points(pieces: np.ndarray, norm: float) -> np.ndarray:
    """Points of the pieces, among which is the nearest to the origin."""
    start, change = pieces[:, 0], pieces[:, 1] - pieces[:, 0]
    normals = change[:, None] if norm == 2 else _KINKS[None]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = -(normals * start[:, None]).sum(axis=2) / (normals * change[:, None]).sum(axis=2)
    return (start[:, None] + np.nan_to_num(shares).clip(0, 1)[:, :, None] * change[:, None]).reshape(-1, 2)


def _least(points: np.ndarray, norm: float) -> np.ndarray:
    return points[[np.linalg.norm(points, norm, axis=1).argmin()]]
