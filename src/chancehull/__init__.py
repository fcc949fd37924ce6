"""Exact and fast chance-constrained optimisation over weighted scenarios.

The names listed here, and the functions of `chancehull.plots`, are the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ChancehullError, InputError, MethodError, ModelError, SolverError

if TYPE_CHECKING:
    from .io import Table, read_table, write_result
    from .presolve.report import PresolveReport
    from .presolve.settings import PresolveSettings
    from .problems.ball import BallProjection
    from .problems.chance import ChanceConstraint
    from .problems.cover import Cover
    from .problems.cover_result import CoverResult
    from .problems.model import Problem
    from .problems.sphere import SphereProjection
    from .result import Coverage, Progress, Result, Status
    from .scenarios import Scenarios
    from .studies.batch import solve_all
    from .studies.frontier import frontier
    from .studies.risk import Evaluation, evaluate, risk_bound, tau_for_risk

# Loaded on first use, so that importing the package pays for none of NumPy, numba and CVXPY.
_HOMES = {
    "BallProjection": "problems.ball",
    "ChanceConstraint": "problems.chance",
    "Cover": "problems.cover",
    "CoverResult": "problems.cover_result",
    "Coverage": "result",
    "Evaluation": "studies.risk",
    "PresolveReport": "presolve.report",
    "PresolveSettings": "presolve.settings",
    "Problem": "problems.model",
    "Progress": "result",
    "Result": "result",
    "Scenarios": "scenarios",
    "SphereProjection": "problems.sphere",
    "Status": "result",
    "Table": "io",
    "evaluate": "studies.risk",
    "frontier": "studies.frontier",
    "read_table": "io",
    "risk_bound": "studies.risk",
    "solve_all": "studies.batch",
    "tau_for_risk": "studies.risk",
    "write_result": "io",
}

__all__ = [
    "BallProjection",
    "ChanceConstraint",
    "ChancehullError",
    "Cover",
    "CoverResult",
    "Coverage",
    "Evaluation",
    "InputError",
    "MethodError",
    "ModelError",
    "PresolveReport",
    "PresolveSettings",
    "Problem",
    "Progress",
    "Result",
    "Scenarios",
    "SolverError",
    "SphereProjection",
    "Status",
    "Table",
    "evaluate",
    "frontier",
    "read_table",
    "risk_bound",
    "solve_all",
    "tau_for_risk",
    "write_result",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "plots"]
