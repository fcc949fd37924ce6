"""Rotated cones {(a, b, v) : a b >= |v|², a >= 0, b >= 0}, the form in which quadratic constraints keep their digits.

CVXPY writes |v|² <= t as the second-order cone (1 + t, 1 - t, 2 v). Unless t is near one, that form loses its
digits, and no common scale of its rows can mend it. In the rotated form a and b can each have their own scale.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..conic.block import CONSTANT
from .template import RELIEF, Template


def _firsts(template: Template) -> list[int]:
    return np.cumsum([0, *(cone.size for cone in template.cones)]).tolist()[:-1]


def _mixed(template: Template, mixer: sparse.csr_array) -> Template:
    """The template whose rows are `mixer` times these."""
    keys, place = np.unique(np.column_stack([template.column, template.factor]), axis=0, return_inverse=True)
    terms = sparse.csr_array((template.value, (template.row, place.ravel())), shape=(mixer.shape[1], len(keys)))
    product = sparse.coo_array(mixer @ terms)
    product.eliminate_zeros()
    column, factor = keys[product.col].T
    return replace(template, row=product.row.astype(np.int64), column=column, factor=factor, value=product.data)


def rotated(template: Template) -> tuple[Template, sparse.csr_array | None]:
    """With each second-order cone whose first two rows share a variable as a rotated cone; and the map of the rows."""
    cones, height = list(template.cones), len(template.source)
    if not any(cone.kind == "soc" for cone in cones):
        return template, None
    own = template.column >= 0
    places = set(zip(template.row[own].tolist(), template.column[own].tolist(), strict=True))
    paired, heads = {row for row, column in places if (row + 1, column) in places}, []
    for k, first in enumerate(_firsts(template)):
        if cones[k].kind == "soc" and cones[k].size > 2 and first in paired:
            cones[k] = cones[k]._replace(kind="rotated")
            heads.append(first)
    if not heads:
        return template, None
    upper, diagonal = np.array(heads), np.ones(height)
    diagonal[upper + 1] = -1
    across = np.ones(2 * len(upper)), (np.append(upper, upper + 1), np.append(upper + 1, upper))
    mixer = sparse.csr_array(sparse.diags_array(diagonal) + sparse.coo_array(across, shape=(height, height)))
    return replace(_mixed(template, mixer), cones=tuple(cones)), mixer


def as_norms(template: Template) -> Template:
    """With each bound on a square by a plain number as a bound on a norm, which more of the searches can use."""
    cones, height = list(template.cones), len(template.source)
    if not any(cone.kind == "rotated" for cone in cones):
        return template
    plain = (template.column == CONSTANT) & (template.factor == 0)
    moving = np.bincount(template.row, ~plain & (template.column != RELIEF), height) > 0
    numbers = np.bincount(template.row[plain], template.value[plain], height)
    mixer, dropped = sparse.lil_array(sparse.eye_array(height)), np.zeros(height, bool)
    for k, first in enumerate(_firsts(template)):
        sides = slice(first, first + 2)
        if cones[k].kind == "rotated" and not moving[sides].any() and numbers[sides].min() > 0:
            # The tangent of the root of a b, which is exact without relief.
            ratio = math.sqrt(numbers[first + 1] / numbers[first])
            mixer[first, sides], dropped[first + 1] = [ratio / 2, 1 / ratio / 2], True
            cones[k] = cones[k]._replace(kind="soc")
    if not dropped.any():
        return template
    return replace(_mixed(template, sparse.csr_array(mixer)), cones=tuple(cones)).without_rows(dropped)
