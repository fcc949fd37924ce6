"""Rays of descent that are fit to be judged."""

from dataclasses import replace

import numpy as np

from ..run import Run
from .cones import Cone, straight_signs
from .frame import Frame, Framed
from .program import NOTHING, Claim, Program, Rows


def trimmed(program: Program, ray: np.ndarray, run: Run) -> Claim:
    """A ray without the part that does nothing. Its entries can be huge and cancel, which widens rows' tolerances.

    A linear program finds the share of each entry that can go, with no row and no cost the worse for it.
    """
    rows, width = program.directions().rows, len(ray)
    room = np.where(rows.layout.nonneg, np.maximum(rows.slack(ray), 0), 0)
    cones = tuple(cone if cone.linear else Cone("zero", cone.size) for cone in rows.cones)
    kept = Rows(rows.row, rows.column, -rows.value * ray[rows.column], room, cones)
    descent = Rows.at_most(-(program.linear * ray)[None], [0.0])
    shares = Program(
        -np.ones(width), np.zeros(width), np.ones(width), np.zeros(width, bool), Rows.stack([kept, descent])
    )
    framed = Framed(shares, Frame.plain(width))
    idle = framed.leaving(_simplex(framed, run))
    return Claim(
        "unbounded", ray * (1 - shares.clipped(idle.x)) if idle.kind == "point" and idle.x is not None else None
    )


def straight(program: Program, frame: Frame, run: Run) -> Claim:
    """A ray of descent along which nothing under a norm moves.

    An interior-point method finds such a ray with only half its digits, and the simplex method with all. Its ray
    is an edge, so it has no needless entries that cancel in a row and would widen that row's tolerance.
    """
    directions = program.directions()
    rows = directions.rows
    signs = np.concatenate([np.zeros(0), *map(straight_signs, rows.cones)])
    cones = [Cone("nonneg" if sign else "zero", 1) for sign in signs.tolist()]
    flat = replace(directions, rows=rows.picked(np.arange(len(signs)), np.where(signs == 0, 1, signs), cones))
    framed = Framed(flat, Frame(np.zeros(len(program)), frame.scale))
    claim = _simplex(framed, run)
    return framed.leaving(claim) if claim.kind == "unbounded" else NOTHING


def _simplex(framed: Framed, run: Run) -> Claim:
    from .highs import WarmLinear

    try:
        return WarmLinear(framed.program, []).solve(framed.program, [], run)
    except ArithmeticError:
        return NOTHING
