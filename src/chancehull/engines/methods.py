"""The methods for general models, by name."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..conic.subproblems import Subproblems
from ..errors import MethodError
from ..geometry.kernel import is_compiled
from ..presolve import cvar, heuristic
from ..presolve.chains import tighten
from ..presolve.formulation import NoBigM, require_mixed_integer_cones
from ..presolve.loop import presolve
from ..presolve.settings import PresolveSettings
from ..presolve.state import State
from . import centres, counting, cuts, enumeration, mixed_integer
from .choice import choose
from .groups import Group, single_rows, whole_constraints
from .tree import Tree

# What the searches need of presolve: they find the rest themselves, node by node.
_LIGHT = replace(PresolveSettings.only("non_separability", "heuristic"), rounds=1)
_FOR_CHAINS = PresolveSettings.only(
    "non_separability", "heuristic", "big_m_tightening", "non_positivity", "strict_positivity"
)
# A mixed-integer solver settles this many scenarios in less time than geometry takes to load, let alone to compile.
_FEW = 50
_WITHOUT_GEOMETRY = PresolveSettings.only("heuristic", "big_m_tightening", "non_positivity")
# Solves of local search before a search begins.
_FIRST_EFFORT = 10
# About as long as it takes to lay a model out for the compiled search, and to load that.
_FIRST_NODES = 20
# About as long as it takes to compile it.
_NODES_BEFORE_COMPILING = 4_000
# With more scenarios than this, even choosing a method takes a good part of a second, so a point comes first.
_MANY = 50_000
# These gain nothing from cuts for the recourse.
_ON_TRUE_MODEL = ("enumerate", "cvar")
_HOW_TO_DECLARE = "If it is quasi-convex, pass assume_quasiconvex=True to ChanceConstraint."


@dataclass(frozen=True)
class Options:
    """What a user may set for the general methods. None leaves it to the method."""

    presolve: PresolveSettings | None = None
    solver: str | None = None


def _mixed_integer(state: State, settings: PresolveSettings, solver: str | None, chains: bool = False) -> None:
    require_mixed_integer_cones(state.subproblems.model)
    presolve(state, settings)
    if settings.heuristic and state.subproblems.run.point is None and not state.subproblems.run.closed:
        heuristic.propose(state, 0)  # presolve's time may have run out before its turn
    if not state.subproblems.run.closed:
        mixed_integer.solve(state, settings, solver, chains)
    _finish_on_rows(state, "The mixed-integer solver's answer could not be confirmed")


def _prepare(state: State, options: Options) -> None:
    """Presolve for a search, which goes on looking for points itself."""
    heuristic.local_search(state).first_effort = _FIRST_EFFORT
    presolve(state, options.presolve or _LIGHT)


def _search(state: State, groups: list[Group]) -> None:
    """Branch on scenarios. A linear model that a few nodes do not settle is worth loading the compiled search for."""
    tree, run = Tree(state, groups), state.subproblems.run
    if state.subproblems.model.is_linear and not run.closed:
        tree.solve(_FIRST_NODES)
        if not run.closed:
            from .compiled import dive, search

            if not is_compiled(dive.dive):  # that takes many seconds, in which most small models would be solved
                tree.solve(_NODES_BEFORE_COMPILING, run.remaining / 4)
            if not run.closed:
                search.solve(state, single_rows(state))
    if not run.closed:
        tree.solve()


def _finish_on_rows(state: State, cause: str) -> None:
    if not state.subproblems.run.closed:
        state.subproblems.run.note(f"{cause}, so the search on rows took over.")
        _search(state, single_rows(state))


def _presolve(state: State, options: Options) -> None:
    _mixed_integer(state, options.presolve or PresolveSettings(), options.solver)


def _direct(state: State, options: Options) -> None:
    _mixed_integer(state, replace(PresolveSettings.only("heuristic"), rounds=1), options.solver)


def _extended(state: State, options: Options) -> None:
    if not any(known.chance.block.shared.any() for known in state.known):
        raise MethodError("method 'extended' needs linear rows in which scenarios move only the right-hand side")
    require_mixed_integer_cones(state.subproblems.model)
    tighten(state)
    # Where the chains have seen every row and given a point, the other rules would only repeat them more slowly.
    blocks = [known.chance.block for known in state.known]
    enough = state.subproblems.best is not None and all(block.shared.all() for block in blocks)
    _mixed_integer(
        state, options.presolve or (PresolveSettings.only() if enough else _FOR_CHAINS), options.solver, True
    )


def _hull(state: State, options: Options) -> None:
    groups = whole_constraints(state)
    for group, chance in zip(groups, state.subproblems.model.chances, strict=True):
        if not chance.quasiconvex:
            raise MethodError(f"method 'hull' needs quasi-convexity in ξ, which could not be proved. {_HOW_TO_DECLARE}")
        if group.points is None:
            count = chance.points.shape[1]
            fault = f"it has {count}" if count > 3 else "the values of one differ in size by more than a factor of 1e9"
            raise MethodError(f"method 'hull' needs at most 3 coordinates of ξ, each of one scale, but {fault}")
    _prepare(state, options)
    _search(state, groups)


def _rows(state: State, options: Options) -> None:
    if counting.fits(state.subproblems.model):
        counting.solve(state.subproblems)
    _prepare(state, options)
    _search(state, single_rows(state))


def _spatial(state: State, options: Options) -> None:
    if lacking := centres.lack(state.subproblems.model):
        raise MethodError(f"method 'spatial' needs {lacking}")
    _prepare(state, options)
    if not state.subproblems.run.closed and (search := centres.CentreSearch(state)).root is not None:
        search.solve()
    _finish_on_rows(state, "The search on boxes could not confine the centre or confirm its answer")


def _enumerate(state: State, options: Options) -> None:
    enumeration.solve(state.subproblems, enumeration.selections(state.subproblems.model.chances))


def _cvar(state: State, options: Options) -> None:
    solution = cvar.solve(state.subproblems).solution
    if all(known.chance.tau == 0 for known in state.known):  # then it is no approximation
        state.subproblems.run.raise_bound(solution.bound)
    elif solution.bound == math.inf:
        raise MethodError("the CVaR approximation has no point, though the problem itself may have; use 'auto'")


def _auto(state: State, options: Options) -> None:
    run = state.subproblems.run
    run.method, reason = choose(state)
    run.notes[:] = [note for note in run.notes if not note.startswith("Method ")]  # of an earlier round of cuts
    run.note(f"Method {run.method!r} was chosen because {reason}.")
    if run.method in ("presolve", "extended") and sum(map(len, state.subproblems.model.chances)) <= _FEW:
        options = replace(options, presolve=options.presolve or _WITHOUT_GEOMETRY)
    try:
        _METHODS[run.method](state, options)
    except NoBigM:
        run.method = "rows"
        _finish_on_rows(state, "No big-M exists")


_METHODS: dict[str, Callable[[State, Options], None]] = {
    "auto": _auto,
    "spatial": _spatial,
    "hull": _hull,
    "rows": _rows,
    "extended": _extended,
    "presolve": _presolve,
    "direct": _direct,
    "enumerate": _enumerate,
    "cvar": _cvar,
}


def explain_geometry(subproblems: Subproblems) -> None:
    """Say where hull reasoning is off, and how to turn it on."""
    if not all(chance.quasiconvex for chance in subproblems.model.chances):
        subproblems.run.note(f"Hull reasoning is off: quasi-convexity in ξ could not be proved. {_HOW_TO_DECLARE}")


def _run(subproblems: Subproblems, method: str, options: Options) -> None:
    state, wanted = State.start(subproblems), options.presolve is None or options.presolve.heuristic
    if wanted and method != "cvar" and sum(map(len, subproblems.model.chances)) > _MANY:
        heuristic.local_search(state).start()
    _METHODS[method](state, options)


def solve(subproblems: Subproblems, method: str, options: Options) -> None:
    """Run a method."""
    subproblems.run.method = method
    explain_geometry(subproblems)
    try:
        if method not in _ON_TRUE_MODEL and cuts.fits(subproblems):
            cuts.solve(subproblems, lambda relaxation: _run(relaxation, method, options))
            _finish_on_rows(State.start(subproblems), "The cuts for the recourse left the answer open")
        else:
            _run(subproblems, method, options)
    finally:
        subproblems.run.statistics["subproblems"] = subproblems.solves
