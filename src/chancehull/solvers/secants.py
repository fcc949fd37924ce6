"""Squares that one binary limits, restated as norms.

For a binary z, `x² <= M z` and `|x| <= √M z` have the same points. The second has the tightest relaxation, and a
solver's tolerance moves x by that tolerance and not by its root.
"""

from dataclasses import replace

import numpy as np

from .cones import Cone
from .program import Program, Rows


def with_secants(program: Program) -> Program:
    """The program with each rotated cone whose sides move with one binary alone as a norm, in the same rows."""
    rows, binary = program.rows, program.integer & (program.upper - program.lower == 1)
    firsts = np.concatenate([np.zeros(0, int), *(own[0] for cone, own in rows.layout.groups if cone.kind == "rotated")])
    if len(firsts) == 0 or not binary.any():
        return program
    column = _only_column(rows, firsts)
    limited = (column >= 0) & binary[column]
    firsts, column = firsts[limited], column[limited]
    low = np.where(binary, program.lower, 0)
    slacks = np.array([rows.slack(low), rows.slack(low + binary)])
    a, b = slacks[:, firsts], slacks[:, firsts + 1]
    possible = ((a >= 0) & (b >= 0)).all(axis=0)  # otherwise the cone rules out a value, which a norm would not say
    firsts, column, roots = firsts[possible], column[possible], np.sqrt(a[:, possible] * b[:, possible])
    if len(firsts) == 0:
        return program
    # The first row becomes the line through the two roots, and the second a zero under the norm.
    slope, rhs = roots[1] - roots[0], rows.rhs.copy()
    rhs[firsts], rhs[firsts + 1] = roots[0] - slope * low[column], 0.0
    kept, changed = ~np.isin(rows.row, [firsts, firsts + 1]), set(firsts.tolist())
    cones = tuple(
        Cone("soc", cone.size) if span.start in changed and cone.size else cone for cone, span in rows.spans()
    )
    norms = Rows(rows.row[kept], rows.column[kept], rows.value[kept], rhs, cones)
    return replace(program, rows=norms.with_entries(firsts, column, -slope))


def _only_column(rows: Rows, firsts: np.ndarray) -> np.ndarray:
    """For the two rows from each of `firsts` on, the one column that they have entries in; otherwise -1."""
    live = rows.magnitude > 0
    least, most = np.full(len(rows.rhs), np.iinfo(np.int64).max), np.full(len(rows.rhs), -1)
    np.minimum.at(least, rows.row[live], rows.column[live])
    np.maximum.at(most, rows.row[live], rows.column[live])
    least, most = np.minimum(least[firsts], least[firsts + 1]), np.maximum(most[firsts], most[firsts + 1])
    return np.where(least == most, most, -1)
