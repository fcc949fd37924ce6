"""Branch and bound over the normals of the half-spaces through one point.

Normals lie on three faces of a cube, each standing for its opposite too, and a patch is a square on a face; in the
plane it is a piece of a square's side. Over a patch a scenario is always in the half-space, never in it, or undecided.
The first kind bounds the weight from below, the patch's centre bounds it from above, and only the undecided pass to
the patch's parts.
"""

import numpy as np

from .kernel import lean_kernel
from .sweep import HEAVY

DONE, PAUSED = -1, -2
# The columns of a patch's record. FRONT and BACK are the weights that its normals, and their opposites, always hold.
_FACE, _LEVEL, _X, _Y, _COUNT, _FRONT, _BACK, _GUESS, _REVIEW = range(9)
_WORK_BETWEEN_PAUSES = 4_000_000
# Smaller patches would be lost in the noise of the image.
_LAST_LEVEL = 44
# The cost of one scenario in a sweep, against its cost in a patch.
_SWEEP_COST = 16
# A patch with more undecided scenarios is handed back for review once few boundaries should cross it, and now and then.
_MANY, _LEVELS_BETWEEN_REVIEWS = 8, 12
_OPEN, _WORK = range(2)


class Patches:
    """The resumable search, with room for every query on one cloud."""

    def __init__(
        self, image: np.ndarray, noise: np.ndarray, weights: np.ndarray, members: np.ndarray, dimension: int
    ) -> None:
        slots = (2 * dimension - 3) * _LAST_LEVEL + 4
        self._cloud = (image, noise, weights, members, dimension)
        self._records = np.empty((slots, 9), np.int64)
        self._lists = np.empty((slots, len(members)), np.int32)
        self._stack = np.arange(slots)
        self._state = np.zeros(2, np.int64)

    def restart(self) -> None:
        """Forget the last query."""
        self._state[_OPEN] = -1

    def advance(self, query: int, best: int, enough: int, swept: np.ndarray, normal: np.ndarray) -> tuple[int, int]:
        """Look for a weight below `best`, until one is at most `enough`, and write its `normal`.

        Returns the new best, and DONE, PAUSED, or the slot of a patch that the caller must settle or `reopen`.
        """
        return _advance(
            *self._cloud, self._records, self._lists, self._stack, self._state, query, best, enough, swept, normal
        )

    def patch(self, slot: int) -> tuple[int, np.ndarray, bool]:
        """The weight that a patch always holds, its undecided scenarios, and whether it is as small as the noise."""
        record = self._records[slot].tolist()
        rows = self._lists[slot, : record[_COUNT]].astype(np.int64)
        return min(record[_FRONT], record[_BACK]), rows, record[_LEVEL] == _LAST_LEVEL

    def reopen(self, slot: int) -> bool:
        """Take back the patch that `advance` just gave, to halve it further, unless that is futile."""
        if self._records[slot, _REVIEW] < 0:
            return False
        self._state[_OPEN] += 1
        return True


@lean_kernel
def _advance(
    image: np.ndarray,
    noise: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    dimension: int,
    records: np.ndarray,
    lists: np.ndarray,
    stack: np.ndarray,
    state: np.ndarray,
    query: int,
    best: int,
    enough: int,
    swept: np.ndarray,
    normal: np.ndarray,
) -> tuple[int, int]:
    """`stack` is a permutation of the slots, of which the first `state[_OPEN]` hold open patches."""
    height, parts = state[_OPEN], 2 * dimension - 2
    fine = int(np.log2(len(members) + 1.0)) + 3
    if height < 0:
        height, state[_WORK] = dimension, 0
        for face in range(dimension):
            slot, count = stack[face], 0
            for row in members:
                if row != query:
                    lists[slot, count] = row
                    count += 1
            for column in range(9):
                records[slot, column] = 0
            records[slot, _FACE], records[slot, _COUNT] = face, count
            records[slot, _REVIEW] = fine
            if count == 0:  # no scenario bounds any region, and every half-space is empty
                best = 0

    work, outcome, own_noise = 0, DONE, noise[query]
    while height and best > enough:
        if work > _WORK_BETWEEN_PAUSES:
            outcome = PAUSED
            break
        height -= 1
        parent = stack[height]
        size, level = records[parent, _COUNT], records[parent, _LEVEL] + 1
        if min(records[parent, _FRONT], records[parent, _BACK]) >= best:
            continue
        # The lightest region of normals is bounded by some scenario, and a sweep around that one finds it.
        first = 0
        while first < size and swept[lists[parent, first]]:
            first += 1
        work += first + 20
        if first == size:
            continue
        # Where boundaries run close together, halving may never part them. Stop once sweeps would have been cheaper.
        sweeps = size if dimension == 3 else 1
        if level > _LAST_LEVEL or (level > fine and state[_WORK] + work > _SWEEP_COST * sweeps * len(members)):
            outcome, records[parent, _REVIEW], state[_WORK] = parent, -1, -work
            break
        if level > records[parent, _REVIEW] and size > _MANY:
            outcome, records[parent, _REVIEW] = parent, level + _LEVELS_BETWEEN_REVIEWS
            break

        face = records[parent, _FACE]
        x_axis, y_axis, half = (face + 1) % dimension, (face + 2) % 3 if dimension == 3 else 2, 1.0 / (1 << level)
        centre, centre_x, centre_y = image[query, face], image[query, x_axis], image[query, y_axis]
        for child in range(parts - 1, -1, -1):  # the last one overwrites its parent
            slot = stack[height + child]
            x = 2 * records[parent, _X] + 2 * (child & 1) - 1
            y = 2 * records[parent, _Y] + (child & 2) - (dimension == 3)
            count = front = back = near_front = near_back = 0
            front_signs = back_signs = near_front_signs = near_back_signs = 0  # negative once an anchor is held
            for place in range(size):
                row = np.uint32(lists[parent, place])
                along_x, along_y = image[row, x_axis] - centre_x, image[row, y_axis] - centre_y
                value = image[row, face] - centre + x * half * along_x + y * half * along_y
                margin = 4 * (noise[row] + own_noise)
                reach = half * (abs(along_x) + abs(along_y)) + margin
                lists[slot, np.uint64(count)] = row
                count += abs(value) <= reach
                weight = weights[row]
                part = weight * (value > reach)
                front, front_signs = front + part, front_signs | part
                part = weight * (value < -reach)
                back, back_signs = back + part, back_signs | part
                part = weight * (value >= -margin)
                near_front, near_front_signs = near_front + part, near_front_signs | part
                part = weight * (value <= margin)
                near_back, near_back_signs = near_back + part, near_back_signs | part
            work += size
            forward = _added(records[parent, _FRONT], near_front, near_front_signs)
            backward = _added(records[parent, _BACK], near_back, near_back_signs)
            if min(forward, backward) < best:
                best = min(forward, backward)
                sense = 1.0 if forward <= backward else -1.0
                normal[face], normal[x_axis], normal[y_axis] = sense, sense * x * half, sense * y * half
            records[slot, _FRONT] = _added(records[parent, _FRONT], front, front_signs)
            records[slot, _BACK] = _added(records[parent, _BACK], back, back_signs)
            records[slot, _FACE], records[slot, _LEVEL], records[slot, _COUNT] = face, level, count
            records[slot, _REVIEW] = records[parent, _REVIEW]
            records[slot, _X], records[slot, _Y], records[slot, _GUESS] = x, y, min(forward, backward)

        # The most promising part goes on top.
        height += parts
        for place in range(height - parts + 1, height):
            while place > height - parts and records[stack[place], _GUESS] > records[stack[place - 1], _GUESS]:
                stack[place], stack[place - 1] = stack[place - 1], stack[place]
                place -= 1
    state[_OPEN], state[_WORK] = height, state[_WORK] + work
    return best, outcome


@lean_kernel
def _added(weight: int, more: int, signs: int) -> int:
    return HEAVY if signs < 0 or weight == HEAVY else weight + more
