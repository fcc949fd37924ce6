"""Depth-first search below one node, for a limited number of nodes."""

from typing import NamedTuple

import numpy as np

from ...geometry.kernel import lean_kernel
from . import cells, simplex
from .node import (
    CORNERS,
    COUNT,
    FIRST,
    KEPT,
    LOST,
    OPEN,
    PATH,
    REMAINING,
    Node,
    Tables,
    decide,
    is_idle,
    measure,
    write_row,
)
from .simplex import TOLERANCE, Simplex

# The places in `Work.marks`. What a dive is given: the cutoff, the bound above which it leaves nodes open, the relative
# gap, and the objective at zero.
CUTOFF, CEILING, GAP, OFFSET = range(4)
# What it finds: the least bound of the closed nodes, the best value, the nodes, the work, and the lengths of its lists.
SETTLED, BEST, NODES, EFFORT, CODES, OPENED = range(4, 10)
# A piece counts as violated only well beyond what the linear program allows its own rows.
_VIOLATED = 10 * TOLERANCE
# How many scenarios of a group with a cell are weighed for a branch, and are tried for being too deep to lose.
_TRIALS = 4
# A row that gains nothing by itself may gain with others, so a violation is taken to cost at least this.
_LEAST_GAIN = 1e-3
# A branch is solved for only if it would be the best with this many times the gain of its first pivot.
_PROMISE = 6
# In place of a code to branch on: the node is closed; it has changed and must be solved again; nothing was found.
_CLOSED, _AGAIN, _UNCHANGED = -1, -2, -3


class Work(NamedTuple):
    """Room to work in.

    Attributes:
        values: see `Tables`. `worst` has a violation and a scenario for each part.
        found, amounts: (groups, N), the violated scenarios of each group and their violations; `loads` has their number
            and their units, and `seen` flags them for each chance constraint.
        gathered, weights: the points and the units of one group's undecided scenarios.
        real, whole, groups, counts: the state at each depth of the dive; `waiting` has the bound and the code of the
            child that waits there.
        codes, opened: the nodes that are left open: their codes in a row, and for each its bound and its end.
        best: the best feasible point.
    """

    marks: np.ndarray
    square: np.ndarray
    values: np.ndarray
    worst: np.ndarray
    found: np.ndarray
    amounts: np.ndarray
    loads: np.ndarray
    seen: np.ndarray
    gathered: np.ndarray
    weights: np.ndarray
    bins: np.ndarray
    real: np.ndarray
    whole: np.ndarray
    groups: np.ndarray
    counts: np.ndarray
    waiting: np.ndarray
    codes: np.ndarray
    opened: np.ndarray
    best: np.ndarray


@lean_kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@lean_kernel
def _fill(target: np.ndarray, number: float) -> None:
    for i in range(len(target)):
        target[i] = number


@lean_kernel
def _enforce_kept(tables: Tables, node: Node, lp: Simplex, work: Work) -> bool:
    """Evaluate the parts at x, and add rows for the kept pieces that fail most. Return whether there were any."""
    n, values, worst, amounts = len(lp.costs), work.values, work.worst, work.amounts[0]
    _copy(tables.table[n], values)
    for j in range(n):
        entry, own = lp.real[n, j], tables.table[j]
        if entry != 0:
            for i in range(len(values)):
                values[i] += entry * own[i]
    most = 0.0
    for group in range(len(tables.chances)):
        kept, planar = node.kept[group, : node.groups[KEPT, group]], tables.planar[group]
        for part in range(tables.parts[group], tables.parts[group + 1]):
            worst[part, 0] = 0.0
            if is_idle(tables, values, planar, part):
                continue
            _fill(amounts[: len(kept)], 0.0)
            measure(tables, values, planar, part, kept, amounts)
            for place in range(len(kept)):
                if amounts[place] > worst[part, 0]:
                    worst[part, 0], worst[part, 1] = amounts[place], kept[place]
            most = worst[part, 0] if worst[part, 0] > most else most
    if most <= _VIOLATED / 2:
        return False
    for group in range(len(tables.chances)):
        for part in range(tables.parts[group], tables.parts[group + 1]):
            if worst[part, 0] > most / 2:
                write_row(tables, lp, tables.planar[group], part, np.int64(worst[part, 1]), 1.0)
                lp.whole[n] += 1
    return True


@lean_kernel
def _find_violated(tables: Tables, node: Node, work: Work) -> bool:
    """List each group's undecided scenarios that fail at x, worst first. Return whether they fit the budgets."""
    values, groups = work.values, len(tables.chances)
    for chance in range(len(tables.units)):
        work.loads[groups + chance, 1] = 0
    for group in range(groups):
        chance, planar, members = tables.chances[group], tables.planar[group], node.members[group]
        found, amounts, count, load, left = work.found[group], work.amounts[group], 0, 0, node.groups[OPEN, group]
        touched = False
        for part in range(tables.parts[group], tables.parts[group + 1]):
            if not is_idle(tables, values, planar, part):
                _fill(amounts[: 0 if touched else left], 0.0)
                measure(tables, values, planar, part, members[:left], amounts)
                touched = True
                work.marks[EFFORT] += left
        for place in range(left if touched else 0):
            scenario = members[place]
            if amounts[place] > _VIOLATED and not node.lost[chance, scenario]:
                found[count], amounts[count] = scenario, amounts[place]
                count, load = count + 1, load + tables.units[chance, scenario]
                if not work.seen[chance, scenario]:
                    work.seen[chance, scenario] = True
                    work.loads[groups + chance, 1] += tables.units[chance, scenario]
        work.loads[group, 0], work.loads[group, 1] = count, load
        work.marks[EFFORT] += 10 * count
        stride = count
        while stride > 1:  # Shell's sort
            stride = stride // 3 + 1 if stride > 2 else 1
            for i in range(stride, count):
                amount, scenario, place = amounts[i], found[i], i
                while place >= stride and amounts[place - stride] < amount:
                    amounts[place], found[place] = amounts[place - stride], found[place - stride]
                    place -= stride
                amounts[place], found[place] = amount, scenario
    fits = True
    for group in range(groups):
        chance = tables.chances[group]
        fits = fits and work.loads[groups + chance, 1] <= node.counts[REMAINING + chance]
        for place in range(work.loads[group, 0]):
            work.seen[chance, work.found[group, place]] = False
    return fits


@lean_kernel
def _gather(tables: Tables, node: Node, work: Work, group: int) -> None:
    """Copy a group's undecided scenarios side by side, without those that other groups have lost meanwhile."""
    chance, points, members = tables.chances[group], tables.points[group], node.members[group]
    place, left = 0, node.groups[OPEN, group] if tables.planar[group] else 0
    while place < left:
        scenario = members[place]
        if node.lost[chance, scenario]:
            left -= 1
            members[place], members[left] = members[left], scenario
            node.groups[OPEN, group] = left
        else:
            work.gathered[0, place], work.gathered[1, place] = points[scenario, 0], points[scenario, 1]
            work.weights[place] = tables.units[chance, scenario]
            place += 1
    work.marks[EFFORT] += 2 * left


@lean_kernel
def _loss(tables: Tables, node: Node, work: Work, group: int, scenario: int) -> tuple[int, int]:
    """If the gathered group fails in a scenario: the units that are lost with it, and at least how many will be."""
    chance, corners, point = tables.chances[group], node.corners, tables.points[group, scenario]
    if not tables.planar[group]:
        return tables.units[chance, scenario], tables.units[chance, scenario]
    first, own, allowed = node.counts[CORNERS], node.groups[:, group], node.counts[REMAINING + chance]
    count = cells.clip(corners, own[FIRST], own[COUNT], first, point[0], point[1], True)
    if count == 0:
        return allowed + 1, allowed + 1
    a, b = cells.directions(corners, first, count, point[0], point[1])
    work.marks[EFFORT] += own[OPEN] + 50
    return cells.least_loss(corners[a], corners[b], point, work.gathered, work.weights[: own[OPEN]], allowed, work.bins)


@lean_kernel
def _keep_deep(tables: Tables, node: Node, lp: Simplex, work: Work) -> int:
    """In each group that loses too much by itself, keep a scenario that is too deep to lose, if one is found."""
    outcome = _UNCHANGED
    for group in range(len(tables.chances)):
        chance, found, count = tables.chances[group], work.found[group], work.loads[group, 0]
        allowed = node.counts[REMAINING + chance]
        if work.loads[group, 1] <= allowed:
            continue
        # Only those beyond the budget along the row can be too deep to lose.
        place, load = 0, tables.units[chance, found[0]]
        while load <= allowed:
            place += 1
            load += tables.units[chance, found[place]]
        _gather(tables, node, work, group)
        for trial in range(_TRIALS):
            scenario = found[place + (count - 1 - place) * trial * trial // (_TRIALS - 1) ** 2]
            if not node.lost[chance, scenario] and _loss(tables, node, work, group, scenario)[1] > allowed:
                if not decide(tables, node, lp, 2 * (group * node.lost.shape[1] + scenario)):
                    return _CLOSED
                outcome = _AGAIN
                break
    return outcome


@lean_kernel
def _write_worst_row(tables: Tables, lp: Simplex, work: Work, group: int, place: int) -> None:
    """Write the row of the part that fails most in the violated scenario at this place of a group's list."""
    planar, scenarios = tables.planar[group], work.found[group, place : place + 1]
    part, amount = tables.parts[group] - 1, lp.scratch[0, :1]
    amount[0] = 0.0
    while amount[0] < work.amounts[group, place]:
        part += 1
        measure(tables, work.values, planar, part, scenarios, amount)
    write_row(tables, lp, planar, part, scenarios[0], 1.0)


@lean_kernel
def _bound_by_one_pivot(lp: Simplex, work: Work, amount: float) -> float:
    """A bound with the row just written, which is violated by `amount`. It is proven if it reaches the cutoff."""
    n = len(lp.costs)
    gain = simplex.step(lp, simplex.leaving(lp, lp.whole[n]))
    bound = simplex.value(lp) + gain * amount
    work.marks[EFFORT] += n * n / 8
    return simplex.proven(lp, lp.whole[n], gain) if bound >= work.marks[CUTOFF] else bound


@lean_kernel
def _bound_by_solving(node: Node, lp: Simplex, work: Work) -> float:
    """The proven bound with the row just written. The state is put back, from the last depth, which no dive uses."""
    n, spare = len(lp.costs), len(work.waiting) - 1
    _exchange(node, lp, work, spare, True)
    lp.whole[n] += 1
    bound = simplex.solve(lp, work.square, work.marks[CUTOFF])[1]
    _exchange(node, lp, work, spare, False)
    work.marks[EFFORT] += n * lp.whole[n] / 2
    return bound


@lean_kernel
def _choose(tables: Tables, node: Node, lp: Simplex, work: Work) -> int:
    """The code to branch on, by strong branching; unless that shows some decisions to be forced, and makes them.

    A good branch raises the bound where the scenario is kept, and uses up the budget where it is lost.
    """
    choice, best_score, forced, value = _AGAIN, -1.0, False, simplex.value(lp)
    for group in range(len(tables.chances)):
        chance, count = tables.chances[group], work.loads[group, 0]
        if work.loads[len(tables.chances) + chance, 1] <= node.counts[REMAINING + chance]:
            continue
        trials = _TRIALS if tables.planar[group] and count > _TRIALS else count
        if count and not forced:
            _gather(tables, node, work, group)
        for trial in range(trials):
            place = count * trial // trials
            scenario, amount = work.found[group, place], work.amounts[group, place]
            if node.lost[chance, scenario]:
                continue
            code, share = 2 * (group * node.lost.shape[1] + scenario), 0.0
            _write_worst_row(tables, lp, work, group, place)
            bound = _bound_by_one_pivot(lp, work, amount)
            if bound < work.marks[CUTOFF] and not forced:
                share = _loss(tables, node, work, group, scenario)[0] / (node.counts[REMAINING + chance] + 1)
                if share >= 1:
                    return _AGAIN if decide(tables, node, lp, code) else _CLOSED
                if (bound - value + _LEAST_GAIN * amount) * share * _PROMISE > best_score:
                    bound = _bound_by_solving(node, lp, work)
            if bound >= work.marks[CUTOFF]:  # keeping it costs too much
                _settle(work, bound)
                if not decide(tables, node, lp, code + 1):
                    return _CLOSED
                forced = True
            else:
                score = ((bound - value if bound > value else 0.0) + _LEAST_GAIN * amount) * share
                if score > best_score:
                    choice, best_score = code, score
    return _AGAIN if forced else choice


@lean_kernel
def _settle(work: Work, bound: float) -> None:
    if bound < work.marks[SETTLED]:
        work.marks[SETTLED] = bound


@lean_kernel
def _solve_node(tables: Tables, node: Node, lp: Simplex, work: Work, bound: float) -> tuple[int, float]:
    """The code to branch on, or a negative number if the node is closed; and its bound."""
    n, marks, code = len(lp.costs), work.marks, _AGAIN
    marks[NODES] += 1
    while code == _AGAIN:
        room = len(tables.starts) + node.lost.shape[1] + 1
        full = lp.whole[n] + room > lp.rows.shape[1] or node.counts[PATH] + room > len(node.path)
        if full or node.counts[CORNERS] > len(node.corners) // 2:
            _settle(work, bound)
            return _CLOSED, bound
        status, proven = simplex.solve(lp, work.square, marks[CUTOFF])
        marks[EFFORT] += n * (lp.whole[n] + len(work.values)) / 8
        bound = proven if proven > bound else bound
        if status != simplex.SOLVED or bound >= marks[CUTOFF]:
            _settle(work, bound)
            return _CLOSED, bound
        if _enforce_kept(tables, node, lp, work):
            continue
        if _find_violated(tables, node, work):
            value = simplex.value(lp)
            if value < marks[BEST]:
                _copy(lp.real[n], work.best)
                marks[BEST], marks[CUTOFF] = value, value - marks[GAP] * abs(value + marks[OFFSET])
            _settle(work, bound)
            return _CLOSED, bound
        code = _keep_deep(tables, node, lp, work)
        if code == _UNCHANGED:
            code = _choose(tables, node, lp, work)
    return code, bound


@lean_kernel
def _leave_open(node: Node, work: Work, code: int, bound: float) -> None:
    marks = work.marks
    start, length, place = np.int64(marks[CODES]), node.counts[PATH], np.int64(marks[OPENED])
    if start + length >= len(work.codes):  # no room: the node's bound stays, and with it the gap
        _settle(work, bound)
        return
    _copy(node.path[:length], work.codes[start:])
    work.codes[start + length] = code
    work.opened[place, 0], work.opened[place, 1] = bound, start + length + 1
    marks[CODES], marks[OPENED] = start + length + 1, place + 1


@lean_kernel
def _exchange(node: Node, lp: Simplex, work: Work, depth: int, saving: bool) -> None:
    """Save the state at a depth, or go back to it."""
    if saving:
        _copy(node.counts, work.counts[depth])
        _copy(lp.whole, work.whole[depth])
    else:
        for place in range(work.counts[depth, LOST], node.counts[LOST]):
            node.lost[node.losses[place] // node.lost.shape[1], node.losses[place] % node.lost.shape[1]] = False
        _copy(work.counts[depth], node.counts)
        _copy(work.whole[depth], lp.whole)
    for row in range(len(lp.real)):
        _copy(lp.real[row] if saving else work.real[depth, row], work.real[depth, row] if saving else lp.real[row])
    for row in range(len(node.groups)):
        own, stored = node.groups[row], work.groups[depth, row]
        _copy(own if saving else stored, stored if saving else own)


@lean_kernel
def dive(tables: Tables, node: Node, lp: Simplex, work: Work, path: np.ndarray, bound: float, effort: float) -> None:
    """Search below the node of a path until the work reaches `effort`, and list the nodes that are left open.

    Depth zero holds the root. The first call must have an empty path, and puts the root there.
    """
    marks, depth, alive = work.marks, 1, True
    marks[CODES] = marks[OPENED] = 0
    if len(path):
        _exchange(node, lp, work, 0, False)
    else:
        simplex.refresh(lp, work.square)
        while simplex.solve(lp, work.square, np.inf)[0] == simplex.SOLVED and _enforce_kept(tables, node, lp, work):
            if lp.whole[len(lp.costs)] > lp.rows.shape[1] // 2:
                break
        simplex.refresh(lp, work.square)
        _exchange(node, lp, work, 0, True)
    for code in path:
        group, scenario = divmod(code >> 1, node.lost.shape[1])
        if code & 1 == 0 or not node.lost[tables.chances[group], scenario]:  # a neighbourhood may repeat itself
            alive = alive and decide(tables, node, lp, code)
    while True:
        if alive:
            code, bound = _solve_node(tables, node, lp, work, bound)
            if code >= 0 and (marks[EFFORT] >= effort or bound > marks[CEILING] or depth == len(work.waiting) - 1):
                _leave_open(node, work, code, bound)
                _leave_open(node, work, code + 1, bound)
            elif code >= 0:
                _exchange(node, lp, work, depth, True)
                work.waiting[depth, 0], work.waiting[depth, 1] = bound, code
                depth += 1
                alive = decide(tables, node, lp, code + 1)
                continue
        depth -= 1
        if depth == 0:
            return
        _exchange(node, lp, work, depth, False)
        bound, code, alive = work.waiting[depth, 0], np.int64(work.waiting[depth, 1]), False
        if bound >= marks[CUTOFF]:
            _settle(work, bound)
        elif marks[EFFORT] >= effort or marks[OPENED] > len(work.waiting):
            _leave_open(node, work, code, bound)
        else:
            alive = decide(tables, node, lp, code)
