"""The queue of open nodes that both spatial searches use.

`slots` is a permutation of the node slots. Its first `size` entries form a binary heap on `keys`, and the rest are
free, so `slots[size]` is where the next node goes.
"""

import numpy as np

from ..geometry.kernel import lean_kernel

# The first entries of a search's `state` array.
SIZE, NODES, DIVING = range(3)
# Values of state[DIVING]: take the least bound; look for a first point; go depth first to free memory.
BEST_FIRST, GREEDY, DEPTH_FIRST = range(3)
# Why a search kernel returned.
DONE, PAUSED, FULL = range(3)


@lean_kernel
def push(slots: np.ndarray, keys: np.ndarray, size: int) -> int:
    """Take the node in `slots[size]` into the heap, and return the new size."""
    slot, place = slots[size], size
    while place > 0 and keys[slots[(place - 1) >> 1]] > keys[slot]:
        slots[place] = slots[(place - 1) >> 1]
        place = (place - 1) >> 1
    slots[place] = slot
    return size + 1


@lean_kernel
def pop(slots: np.ndarray, keys: np.ndarray, size: int) -> int:
    """Move the least node to the first free place, and return the new size."""
    size -= 1
    slot, place = slots[size], 0
    slots[size] = slots[0]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[slots[child + 1]] < keys[slots[child]]:
            child += 1
        if keys[slots[child]] >= keys[slot]:
            break
        slots[place] = slots[child]
        place = child
    if size > 0:
        slots[place] = slot
    return size


@lean_kernel
def order_by(slots: np.ndarray, keys: np.ndarray, size: int, bounds: np.ndarray) -> None:
    """Make the bounds the keys."""
    for place in range(size):
        keys[slots[place]] = bounds[slots[place]]
        push(slots, keys, place)
