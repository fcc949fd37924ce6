"""The columns of the user's variables."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np


class Variables:
    """Variables laid out one after the other from the column `first`, each in Fortran order."""

    def __init__(self, variables: Iterable[cp.Variable], first: int = 0) -> None:
        self.originals = list({variable.id: variable for variable in variables}.values())
        ends = np.cumsum([variable.size for variable in self.originals], dtype=np.int64).tolist()
        self._firsts = {v.id: first + end - v.size for v, end in zip(self.originals, ends, strict=True)}
        self.width = ends[-1] if ends else 0
        # The ids of those with an entry that must be whole.
        self.with_integers = {v.id for v in self.originals if v.attributes["boolean"] or v.attributes["integer"]}

    def __contains__(self, variable: cp.Variable) -> bool:
        return variable.id in self._firsts

    def columns(self, variable: cp.Variable) -> np.ndarray:
        """The columns of a variable, in its shape."""
        return (self._firsts[variable.id] + np.arange(variable.size)).reshape(variable.shape, order="F")

    def vector(self) -> cp.Expression:
        """All entries, in the order of their columns."""
        return cp.hstack([cp.vec(variable, order="F") for variable in self.originals])

    def values(self, x: np.ndarray) -> dict[int, np.ndarray]:
        """Each variable's part of `x`, by its id. Leading axes of `x` are kept."""
        return {variable.id: np.array(x[..., self.columns(variable)]) for variable in self.originals}
