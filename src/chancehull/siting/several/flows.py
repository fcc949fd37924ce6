"""The most weight that places can send to sites of limited capacity: a maximum flow, in whole units."""

from dataclasses import dataclass

import numpy as np

from ...geometry.kernel import lean_kernel


@dataclass(frozen=True)
class Flow:
    """`sent` has an amount for each pair. More capacity would help only at the places that are `short`."""

    sent: np.ndarray
    short: np.ndarray

    @property
    def value(self) -> int:
        """The units served."""
        return int(self.sent.sum())


def max_flow(place: np.ndarray, site: np.ndarray, units: np.ndarray, capacities: np.ndarray) -> Flow:
    """Send along the pairs (place, site). Early pairs are filled first, and emptied only to serve more."""
    ends = np.column_stack([place, site + len(units)]).astype(np.int64).ravel()
    spare, sent = np.concatenate([units, capacities]), np.zeros(len(place), np.int64)
    nodes = np.empty((5, len(spare)), np.int64)
    _dinic(ends, len(units), spare, sent, nodes, np.empty(len(ends), np.int64))
    return Flow(sent, nodes[0, : len(units)] >= 0)


@lean_kernel
def _dinic(
    ends: np.ndarray, places: int, spare: np.ndarray, sent: np.ndarray, nodes: np.ndarray, following: np.ndarray
) -> None:
    """Dinic's method. Arc 2k leads along pair k, from `ends[2k]` to `ends[2k + 1]`, and arc 2k + 1 leads back."""
    level, first, current, queue, path = nodes[0], nodes[1], nodes[2], nodes[3], nodes[4]
    for node in range(len(spare)):
        first[node] = -1
    for arc in range(len(ends) - 1, -1, -1):
        following[arc], first[ends[arc]] = first[ends[arc]], arc
    for pair in range(len(sent)):
        sent[pair] = min(spare[ends[2 * pair]], spare[ends[2 * pair + 1]])
        spare[ends[2 * pair]] -= sent[pair]
        spare[ends[2 * pair + 1]] -= sent[pair]
    while True:
        count, done, open_site = 0, 0, False
        for node in range(len(spare)):
            level[node], current[node] = -1, first[node]
            if node < places and spare[node] > 0:
                level[node], queue[count], count = 0, node, count + 1
        sources = count
        while done < count:
            node, done = queue[done], done + 1
            open_site |= node >= places and spare[node] > 0
            arc = first[node]
            while arc >= 0:
                other = ends[arc ^ 1]
                if level[other] < 0 and (node < places or sent[arc >> 1] > 0):
                    level[other], queue[count], count = level[node] + 1, other, count + 1
                arc = following[arc]
        if not open_site:
            return
        for source in queue[:sources]:
            node, depth = source, 0
            while spare[source] > 0 and level[source] == 0:
                arc = current[node]
                if node >= places and spare[node] > 0:
                    amount = min(spare[source], spare[node])
                    for k in range(1, depth, 2):
                        amount = min(amount, sent[path[k] >> 1])
                    for k in range(depth):
                        sent[path[k] >> 1] += -amount if k & 1 else amount
                    spare[source] -= amount
                    spare[node] -= amount
                    node, depth = source, 0
                elif arc < 0:  # a dead end
                    level[node], depth = -1, depth - 1
                    node = ends[path[depth]] if depth >= 0 else source
                elif level[ends[arc ^ 1]] == level[node] + 1 and (node < places or sent[arc >> 1] > 0):
                    path[depth], node, depth = arc, ends[arc ^ 1], depth + 1
                else:
                    current[node] = following[arc]
