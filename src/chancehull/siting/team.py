"""One search on several threads, with the same outcome whichever thread is faster.

The search goes in rounds. The best open nodes are dealt out, each thread does a fixed amount of work on its own, and
then all nodes and the best point return to the tree. Threads share the arrays, but write to different slots.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from . import heap
from .trees import Tree

# A node takes at least this many steps of work, and adds at most one open node.
_LEAST_NODE_WORK = 100
# Free slots for each thread, while there are few open nodes.
_LEAST_ROOM = 4096
# So many nodes keep a thread busy for a round. No more go to it in a row.
_PLENTY = 32
# Early on, a thread may hold only poor nodes, so they meet often. Later the meetings are the greater cost.
_SHORT_ROUNDS = 8


class Team:
    """Threads that advance a tree together. Once they have begun, the tree's open nodes are no longer a heap."""

    def __init__(self, tree: Tree, threads: int) -> None:
        self._tree, self._branches = tree, [tree.branch() for _ in range(threads)]
        self._pool = ThreadPoolExecutor(threads - 1, "chancehull")
        self._rounds = 0

    def close(self) -> None:
        """Wait for the round that Ctrl-C may have left running."""
        self._pool.shutdown()

    def advance(self, gap: float, work: int) -> int:
        """One round, of about `work` steps for each thread, or twice that once the search has proved long."""
        self._rounds += 1
        work *= 1 if self._rounds <= _SHORT_ROUNDS else 2
        tree, (own, *others) = self._tree, self._branches
        waiting = self._deal(work)
        running = [self._pool.submit(branch.advance, gap, work) for branch in others]
        own.advance(gap, work)
        for future in running:
            future.result()
        self._collect(*waiting)
        least = tree.bounds[tree.open].min(initial=np.inf)
        return heap.DONE if least == np.inf or least >= tree.best[3] * (1 - gap) else heap.PAUSED

    def _deal(self, work: int) -> tuple[np.ndarray, np.ndarray]:
        """Hand out the best nodes and free slots in turn. Returns the open and the free slots that stay behind."""
        tree, threads = self._tree, len(self._branches)
        most = work // _LEAST_NODE_WORK + 2  # the nodes that one thread can take, or add
        # A thread that runs out of slots ends its round early. That happens only while the open nodes double.
        room = min(most, max(len(tree.open), _LEAST_ROOM))
        tree.reserve_slots(threads * room)
        tree.equip(self._branches, work)
        dealt, free = tree.open, tree.slots[len(tree.open) :]
        if len(dealt) > threads * most:
            dealt = dealt[np.argpartition(tree.keys[dealt], threads * most)]
        dealt, waiting = np.split(dealt, [threads * most])
        dealt = dealt[np.argsort(tree.keys[dealt])]  # a sorted array is a heap
        # Siblings have equal keys and share their data, so they stay together unless nodes are scarce.
        apart = (np.diff(tree.keys[dealt], prepend=-np.inf) > 0) | (len(dealt) < threads * _PLENTY)
        groups = np.cumsum(apart | (np.arange(len(dealt)) % _PLENTY == 0))
        for number, branch in enumerate(self._branches):
            own = dealt[groups % threads == number]
            branch.slots = np.concatenate([own, free[number * room : (number + 1) * room]])
            branch.keys, branch.bounds, branch.details = tree.keys, tree.bounds, tree.details
            branch.state[heap.SIZE], branch.best[:] = len(own), tree.best
            branch.state[[heap.NODES, heap.DIVING]] = tree.state[[heap.NODES, heap.DIVING]]
        return waiting, free[threads * room :]

    def _collect(self, waiting: np.ndarray, free: np.ndarray) -> None:
        tree, branches = self._tree, self._branches
        tree.best[:] = min((branch.best for branch in branches), key=lambda best: best[3])
        tree.state[heap.NODES] += sum(branch.state[heap.NODES] - tree.state[heap.NODES] for branch in branches)
        nodes = np.concatenate([waiting, *(branch.open for branch in branches)])
        alive = tree.bounds[nodes] < tree.best[3]
        spare = [branch.slots[len(branch.open) :] for branch in branches]
        tree.slots = np.concatenate([nodes[alive], nodes[~alive], *spare, free])
        tree.state[heap.SIZE] = np.count_nonzero(alive)
        if tree.state[heap.DIVING] == heap.GREEDY and tree.best[3] < np.inf:
            tree.state[heap.DIVING] = heap.BEST_FIRST
            tree.keys[tree.open] = tree.bounds[tree.open]
