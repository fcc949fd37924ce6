"""Compile a CVXPY model, once, into a `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.lin_ops.lin_utils import ID_COUNTER, get_id

from ..conic.block import Block
from ..conic.model import Chance, Merged, Model
from ..errors import ModelError
from ..run import Run
from ..scenarios import Scenarios
from ..solvers.program import Rows
from .assembly import assemble, split_certain
from .conditions import arguments_of, require_supported
from .differences import Differences, differences_in
from .elimination import eliminate
from .families import Family
from .nodes import CVXPY_LOCK, dense, parameters_of, value_of, variables_of
from .programs import costly_columns, program_of, with_bounds
from .ranges import with_ranges
from .reduction import Reduction, reduce
from .rotation import as_norms, rotated
from .sealed import is_rough
from .template import RECOURSE, RELIEF, Template
from .tracing import Function, Trace, trace
from .variables import Variables


@dataclass(frozen=True, eq=False)
class Statement:
    """A chance constraint as the user stated it."""

    function: Function
    scenarios: Scenarios
    tau: float
    declared: bool
    recourse: Variables


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model, and what it takes to say its answer in the user's terms.

    Attributes:
        reduction: of the objective and the plain constraints, as CVXPY gave it.
        certain: other rows that went into the program, as those of chance constraints that all scenarios share.
        settings: the values that the parameters of the objective and the plain constraints had.
    """

    model: Model
    variables: Variables
    differences: Differences
    traces: list[Trace]
    reduction: Reduction
    certain: Rows
    settings: Mapping[int, Any]


def compile_model(
    cost: cp.Expression, constraints: Mapping[int, cp.Constraint], statements: Sequence[Statement], run: Run
) -> Compiled:
    """The model that minimises `cost`. The plain `constraints` are by their positions in the user's list."""
    plain, merged = [cost, *constraints.values()], [Merged.of(statement.scenarios) for statement in statements]
    with CVXPY_LOCK:
        require_supported(plain)
        settings = _settings(plain)
        traces = [trace(s.function, m.points, run) for s, m in zip(statements, merged, strict=True)]
        _require_steady(settings, plain)
        variables = _decisions(plain, statements, traces)
        settings |= _settings(variables.originals)
        families = [family for found in traces for family in found.families]
        conditions = [condition for family in families for condition in family.conditions]
        differences = differences_in([*plain, *conditions], variables, _common(settings, families))
        shared = differences.with_variables
        objective, *stated = map(differences.put_into, plain)
        reduction = reduce(objective, stated, [(v, shared.columns(v)) for v in shared.originals], settings)
        known = reduction.template.fingerprints()
        reduced = [
            [
                (family, _template(family, shared, differences, statement.recourse, settings, known, run))
                for family in found.families
            ]
            for statement, found in zip(statements, traces, strict=True)
        ]
    protected = reduction.columns[costly_columns(reduction)].tolist()
    template = as_norms(eliminate(rotated(reduction.template)[0], protected, grow=False))
    program = program_of(reduction, template, differences.places.stop)

    chances, certain = [], [differences.rows()]
    for statement, scenarios, found, templates in zip(statements, merged, traces, reduced, strict=True):
        block, rows = split_certain(assemble(templates, len(scenarios.points), len(program), statement.recourse.width))
        chances.append(_chance(block, statement, scenarios, found, differences))
        certain.append(rows)
    program, left = with_bounds(program.extended(certain))
    program = differences.bounded(program)
    chances = [replace(chance, block=with_ranges(chance.block, program)) for chance in chances]
    positions = np.array([*constraints, -1])
    sources = np.append(positions[template.source], np.full(len(left) - len(template.source), -1))[left]
    names = tuple((variable.name(), variable.shape) for variable in variables.originals)
    model = Model(program, tuple(chances), names, sources)
    return Compiled(model, variables, differences, traces, reduction, Rows.stack(certain), settings)


def _settings(roots: list[Any]) -> dict[int, np.ndarray]:
    return {parameter.id: dense(value_of(parameter)).copy() for parameter in parameters_of(roots)}


def _common(settings: Mapping[int, Any], families: Sequence[Family]) -> dict[int, Any]:
    """The values of the parameters that have the same one wherever they appear."""
    common, varying = dict(settings), set()
    for family in families:
        for key, value in family.settings.items():
            if not np.array_equal(common.setdefault(key, value), value):
                varying.add(key)
    return {key: value for key, value in common.items() if key not in varying}


def _require_steady(settings: Mapping[int, np.ndarray], plain: list[Any]) -> None:
    for parameter in parameters_of(plain):
        if not np.array_equal(dense(value_of(parameter)), settings[parameter.id]):
            raise ModelError(
                f"a chance constraint's function changes the parameter {parameter.name()}, on which the objective or a"
                " plain constraint depends"
            )


def _decisions(plain: list[Any], statements: Sequence[Statement], traces: Sequence[Trace]) -> Variables:
    """The variables that all scenarios share."""
    shared = variables_of(plain)
    for statement, found in zip(statements, traces, strict=True):
        arguments = [argument for family in found.families for argument in arguments_of(family.conditions)]
        require_supported(arguments)
        shared += [variable for variable in variables_of(arguments) if variable not in statement.recourse]
    for variable in shared:
        if any(variable in statement.recourse for statement in statements):
            raise ModelError(
                f"the recourse variable {variable.name()} has a value for each scenario, so it may appear only in the"
                " chance constraints that list it: not in the objective or a plain constraint"
            )
    if not shared:
        raise ModelError("the model has no variable")
    return Variables(shared)


def _template(
    family: Family,
    shared: Variables,
    differences: Differences,
    recourse: Variables,
    settings: Mapping[int, Any],
    known: np.ndarray,
    run: Run,
) -> Template:
    """A family's rows, but for those that the program has too, such as the bounds of variables."""
    run.tick()
    relief = cp.Variable()
    settings = {**settings, **_settings(recourse.originals), **family.settings}
    conditions, constraints = list(map(differences.put_into, family.conditions)), []
    used = variables_of(arguments_of(conditions))
    if recourse.with_integers:  # their differences are auxiliaries, of which each scenario has its own
        own = differences_in(conditions, Variables(used), settings)
        conditions, constraints = list(map(own.put_into, conditions)), own.constraints()
    constraints += [stated for condition in conditions for stated in condition.stated(relief)]
    columns = [(variable, shared.columns(variable)) for variable in used if variable in shared]
    columns += [(variable, RECOURSE + recourse.columns(variable)) for variable in recourse.originals]
    reduction = reduce(cp.Constant(0), constraints, [*columns, (relief, np.array(RELIEF))], settings, family.parameters)
    template = reduction.template
    # The program's auxiliaries are others than these, whatever their numbers.
    private = np.bincount(template.row, template.column >= RECOURSE, len(template.source)) > 0
    prints = template.fingerprints()
    template = template.without_rows(np.isin(prints, known) & ~np.isin(prints, prints[private]))
    template = template.with_binaries(reduction.binary[reduction.binary >= RECOURSE])
    return as_norms(eliminate(rotated(template)[0]))


def _chance(block: Block, statement: Statement, scenarios: Merged, found: Trace, differences: Differences) -> Chance:
    recourse = statement.recourse.width
    # For a given x, rows that are affine in ξ and in the auxiliaries together project onto a convex set of ξ.
    projection = found.linear and not block.whole and not block.varies[block.column >= block.width].any()
    with CVXPY_LOCK:
        proved = projection or (not recourse and found.proves_quasiconvex())
        if block.opaque and not recourse and not any(is_rough(family.conditions) for family in found.families):
            # With the new integers, the measure keeps the digits that the rows keep.
            families = [replace(f, conditions=list(map(differences.put_into, f.conditions))) for f in found.families]
            block = replace(block, measure=_Measure(families, differences.with_variables, len(block), get_id()))
    declared = statement.declared and not proved
    data = scenarios.points, scenarios.units, scenarios.inverse
    return Chance(block, *data, statement.tau, proved or declared, declared, recourse)


@dataclass(frozen=True, eq=False)
class _Measure:
    """CVXPY's evaluation of the violations that cannot be read off a block's rows."""

    families: list[Family]
    variables: Variables
    count: int
    last_id: int  # of CVXPY's objects in the process that compiled the model

    def __call__(self, x: np.ndarray, blur: np.ndarray) -> np.ndarray:
        violations, point, blurs = np.empty(self.count), self.variables.values(x), self.variables.values(blur)
        with CVXPY_LOCK:
            # On a worker, what CVXPY makes while it evaluates must not take the id of something that was sent.
            ID_COUNTER.count = max(ID_COUNTER.count, self.last_id)
            for family in self.families:
                violations[family.scenarios] = family.measure(point, blurs)
        return violations
