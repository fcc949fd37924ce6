"""The coordinates in which a solver is shown a program.

Solvers have absolute tolerances, so they need numbers near one. A frame can only help or hinder them: what they
return is judged in the program's own units.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .cones import Cone, inward
from .program import RIGID_SHARE, Claim, Program, Rows

# The exponential of minus this is zero to any solver.
_NEGLIGIBLE = 100.0


@dataclass(frozen=True, eq=False)
class Frame:
    """A solver's point z stands for `origin + scale * z`."""

    origin: np.ndarray
    scale: np.ndarray

    @staticmethod
    def plain(width: int) -> "Frame":
        """The program's own units."""
        return Frame(np.zeros(width), np.ones(width))

    def widened(self, scale: np.ndarray) -> "Frame":
        """With more columns, of these scales."""
        return Frame(np.append(self.origin, np.zeros(len(scale))), np.append(self.scale, scale))

    def narrowed(self, width: int) -> "Frame":
        """The first columns alone."""
        return self if width == len(self.scale) else Frame(self.origin[:width], self.scale[:width])

    def steps(self, program: Program) -> np.ndarray:
        """The scales, with zero for the columns that a program fixes."""
        return np.where(program.lower == program.upper, 0.0, self.scale)

    def costs(self, program: Program, x: np.ndarray) -> np.ndarray:
        """By how much a step from `x` in each column can change a program's objective."""
        steps = self.steps(program)
        return np.abs(program.gradient(x)) * steps + program.curvature * steps**2

    def span(self, x: np.ndarray) -> np.ndarray:
        """The size of each entry of `x`: from zero, or less if the frame has a nearer origin."""
        return np.minimum(np.abs(x), np.maximum(np.abs(x - self.origin), self.scale))


class Framed:
    """A program as a solver gets it. Rows and the objective are divided by their sizes in the frame.

    A row with a huge right-hand side is thereby divided by that, and a fixed column becomes a constant.
    """

    def __init__(self, program: Program, frame: Frame) -> None:
        self.original, fixed = program, program.lower == program.upper
        self.origin = program.clipped(frame.origin)
        self.scale = frame.steps(program)
        self.unit = float(frame.costs(program, self.origin).max()) or 1.0
        self.costs = program.gradient(self.origin) * self.scale / self.unit
        self.offset = program.value(self.origin)
        self._rhs = program.rows.slack(self.origin)
        moving = program.rows.terms(self.scale)
        if not moving.all():  # divided by its size, the rounding left in a row of constants would look like one
            terms = program.rows.terms(np.abs(self.origin)) + np.abs(program.rows.rhs)
            self._rhs[(moving == 0) & (np.abs(self._rhs) <= RIGID_SHARE * terms)] = 0
        self.sizes = moving + np.abs(self._rhs)
        self._maps = _row_maps(program.rows, self.sizes, self._rhs)
        self._divisor = np.where(fixed, 1.0, frame.scale)

    @cached_property
    def rows(self) -> Rows:
        """The rows in the frame, with second-order cones for the rotated ones."""
        rows, (own, partner, across) = self.original.rows, self._maps
        value = rows.value * self.scale[rows.column]
        if partner is None:
            return Rows(rows.row, rows.column, value * own[rows.row], self._rhs * own, rows.cones)
        # Partners come in pairs, so each entry also goes to the partner of its row.
        width, target = len(self.scale), partner[rows.row]
        places = np.concatenate([rows.row, target]) * width + np.tile(rows.column, 2)
        places, entry = np.unique(places, return_inverse=True)
        value = np.bincount(entry, np.concatenate([value * own[rows.row], value * across[target]]), len(places))
        cones = tuple(cone._replace(kind="soc") if cone.kind == "rotated" else cone for cone in rows.cones)
        return Rows(places // width, places % width, value, self._rhs * own + self._rhs[partner] * across, cones)

    @cached_property
    def program(self) -> Program:
        """The whole program in the frame. Its objective is measured from the value at the origin."""
        program, square = self.original, self.original.quadratic
        if square is not None:
            entries = square.data * self.scale[square.row] * self.scale[square.col] / self.unit
            square = sparse.coo_array((entries, square.coords), square.shape)
        lower, upper = self.entering(program.lower), self.entering(program.upper)
        return Program(self.costs, lower, upper, program.integer, self.rows, square)

    def entering(self, x: np.ndarray) -> np.ndarray:
        """A point in the frame."""
        return (x - self.origin) / self._divisor

    def leaving(self, claim: Claim) -> Claim:
        """A solver's claim in the program's own units."""
        x, y = claim.x, claim.y
        if x is not None and x.shape == self.scale.shape and np.isfinite(x).all():
            x = self.scale * x + (0 if claim.kind == "unbounded" else self.origin)
        else:
            x = None
        if y is not None and y.shape == self._rhs.shape and np.isfinite(y).all():
            own, partner, across = self._maps
            y = self.unit * (own * y if partner is None else own * y + (across * y)[partner])
        else:
            y = None
        return Claim(claim.kind, x, y, self.offset + self.unit * claim.bound, claim.nodes)

    @cached_property
    def row_scales(self) -> np.ndarray:
        """What one unit of each framed row stands for, about."""
        return 1 / np.abs(self._maps[0])


def _row_maps(rows: Rows, sizes: np.ndarray, slack: np.ndarray) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Row i in the frame is `own[i]` times itself plus `across[i]` times row `partner[i]`. Cones map onto cones."""
    own = 1 / np.where(sizes > 0, sizes, 1.0)
    partner, across = np.arange(len(sizes)), np.zeros(len(sizes))
    for cone, places in rows.layout.groups:
        if cone.kind == "soc":
            own[places] = 1 / np.where((largest := sizes[places].max(axis=0)) > 0, largest, 1.0)
            continue
        scales = _cone_scales(cone, sizes[places])
        own[places] = 1 / scales
        if cone.kind in ("rotated", "exp"):
            first, second = places[:2]
            partner[first], partner[second] = second, first
        if cone.kind == "rotated":  # ((a + b) / 2, (a - b) / 2, v)
            own[first], across[first] = 0.5 / scales[0], 0.5 / scales[1]
            own[second], across[second] = -0.5 / scales[1], 0.5 / scales[0]
        elif cone.kind == "exp":  # dividing z by more than y lowers x by a multiple of y
            across[first] = np.log(scales[1] / scales[2]) / scales[1]
            # Like any row with a huge slack, a hugely negative x is divided by it. Its exponential is zero either way.
            depth = (-slack[first] - (sizes[first] - np.abs(slack[first]))) / scales[1] - across[first] * scales[1]
            shrink = np.maximum(depth / _NEGLIGIBLE, 1)
            own[first], across[first] = own[first] / shrink, across[first] / shrink
    return own, partner if across.any() else None, across


def _cone_scales(cone: Cone, sizes: np.ndarray) -> np.ndarray:
    """Divisors near the sizes of a cone's entries, among those that keep it the same cone."""
    largest = sizes.max(axis=0)
    filled = np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0))
    if cone.kind == "exp":
        return filled[[1, 1, 2]]
    if cone.kind == "psd":
        row, column = np.tril_indices(cone.parameter)
        roots = np.sqrt(filled[inward(cone) > 0])
        return roots[row] * roots[column]
    count = len(cone.powers)
    product = np.prod(filled[:count] ** cone.powers, axis=0)
    tail = np.maximum(sizes[count:].max(axis=0, initial=0), product)
    return np.vstack([filled[:count] * (tail / product), np.tile(tail, (cone.size - count, 1))])
