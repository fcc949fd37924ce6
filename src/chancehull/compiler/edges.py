"""Atoms near the edge of their domain.

There an atom may be infinite, and just beyond it CVXPY's formula may give anything: 1 / x is hugely negative. So its
tolerance cannot be a margin on both sides of its value. The arguments are moved instead, and never outwards.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom

from .nodes import dense

# Stands for zero, approached from above.
VANISHING = 1e-300
# A matrix that loses its definiteness with this share of its diagonal has an inverse without a true digit.
_SINGULAR = 1e-14


def numeric(atom: Atom, arguments: list[Any]) -> np.ndarray:
    """What an atom's own formula gives, in the atom's shape."""
    if atom.size == 0:
        return np.zeros(atom.shape)
    try:
        with np.errstate(all="ignore"):
            value = dense(atom.numeric(arguments))
    except (np.linalg.LinAlgError, ValueError):  # outside the domain of a function of matrices
        return np.full(atom.shape, np.nan)
    return value.reshape(atom.shape) if value.size == atom.size else np.broadcast_to(value, atom.shape)


def has_edge(atom: Atom) -> bool:
    """Whether inequalities confine the arguments of an atom that depends on variables."""
    return not atom.is_constant() and any(not isinstance(own, cp.constraints.Equality) for own in atom._domain())


def may_be_beyond_edge(atom: Atom, last: Any) -> bool:
    """Whether an atom's formula may mislead, with this value for its last argument."""
    if _needs_definite(atom):
        return not _is_definite(dense(last))
    return bool((dense(last) < 0).any()) and has_edge(atom)


def _needs_definite(atom: Atom) -> bool:
    """Whether an atom's last argument must be a semidefinite matrix."""
    shape = atom.args[-1].shape
    square = len(shape) == 2 and shape[0] == shape[1] and not atom.is_constant()
    return square and any(isinstance(own, cp.constraints.PSD) for own in atom._domain())


def _is_definite(matrix: np.ndarray) -> bool:
    """Whether a matrix is positive definite by more than rounding, whatever the units of its rows."""
    try:
        factor = np.linalg.cholesky((matrix + matrix.T) / 2 - _SINGULAR * np.diag(np.diag(matrix)))
    except np.linalg.LinAlgError:
        return False
    return bool(np.isfinite(factor).all())


def best_nearby(atom: Atom, arguments: list[np.ndarray], blurs: list[np.ndarray]) -> np.ndarray:
    """The least value of a convex atom, or the greatest of a concave one, with each argument moved by its blur.

    It is NaN where no such move gives a finite value.
    """
    *others, last = zip(arguments, blurs, strict=True)
    # Only in its last argument does an atom have a pole, beyond which its formula goes on.
    moves = [_any_way(*pair) for pair in others]
    moves.append(_lifted(*last) if _needs_definite(atom) else _not_below_zero(*last))
    better = np.fmin if atom.is_atom_convex() else np.fmax
    best = np.full(atom.shape, np.nan)
    for moved in product(*moves):
        value = numeric(atom, list(moved))
        best = better(best, np.where(np.isfinite(value), value, np.nan))
    return best


def _shrunk(argument: np.ndarray, blur: np.ndarray) -> np.ndarray:
    return argument - np.clip(argument, -blur, blur)


def _any_way(argument: np.ndarray, blur: np.ndarray) -> Iterator[np.ndarray]:
    yield from (argument + step for step in (0, blur, -blur, np.sign(argument) * blur))
    yield _shrunk(argument, blur)


def _not_below_zero(argument: np.ndarray, blur: np.ndarray) -> Iterator[np.ndarray]:
    yield from (argument + blur + VANISHING, _shrunk(argument, blur))


def _lifted(matrix: np.ndarray, blur: np.ndarray) -> Iterator[np.ndarray]:
    """Definite matrices close by. The diagonal gets enough to outweigh the blur of the rest of its row."""
    lift = np.diag(2 * len(matrix) * np.diag(blur) + VANISHING)
    yield from filter(_is_definite, (matrix, matrix + lift, _shrunk(matrix, blur), _shrunk(matrix, blur) + lift))
