"""Names for the pieces of all chance constraints, and the programs that enforce some of them."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..solvers.program import Program, Rows
from .model import Model

# A constraint of one part says nothing about where else its scenarios lie, so this many are taken at a time.
_SEVERAL = 4


class Pieces:
    """A *key* names a piece of any chance constraint; `~key` asks for the reverse of a linear piece.

    Attributes:
        copies: whether scenarios have auxiliaries of their own.
        kinds: the number of the model's columns, and of the auxiliaries of one scenario of each chance constraint.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._blocks = model, [chance.block for chance in model.chances]
        self._firsts = np.cumsum([0, *(len(block) * block.parts for block in self._blocks)]).tolist()
        self._first_kinds = np.cumsum([len(model.program), *(block.auxiliaries for block in self._blocks)]).tolist()
        self.kinds = self._first_kinds[-1]
        self.copies = self.kinds > len(model.program)
        self._own_columns = [np.concatenate(own) for own in zip(*(b.own_columns(1) for b in self._blocks), strict=True)]
        self._last: tuple[list[int], Program] = [], model.program

    def keys(self, chance: int, pieces: np.ndarray) -> list[int]:
        """The keys of some pieces of one chance constraint."""
        return (pieces + self._firsts[chance]).tolist()

    def key(self, chance: int, part: int, scenario: int) -> int:
        """The key of one piece."""
        return self._firsts[chance] + scenario * self._blocks[chance].parts + part

    def of_scenarios(self, chance: int, scenarios: np.ndarray) -> list[int]:
        """The keys of every piece of some scenarios."""
        return self.keys(chance, self._blocks[chance].pieces_of(scenarios))

    def within(self, masks: Sequence[np.ndarray], most: float = math.inf) -> list[int]:
        """The keys in (parts, N) masks, thinned to about `most`."""
        keys = [key for k, mask in enumerate(masks) for key in self.keys(k, np.flatnonzero(mask.T))]
        if len(keys) <= most:
            return keys
        return np.random.default_rng(0).permutation(keys)[: int(most)].tolist()

    def worst(self, excess: Sequence[np.ndarray], masks: Sequence[np.ndarray], violated: bool = False) -> list[int]:
        """For each part, its piece of most excess within the masks; with `violated`, only if that is positive."""
        keys, least = [], 0.0 if violated else -np.inf
        for k, (violations, mask) in enumerate(zip(excess, masks, strict=True)):
            wanted = np.where(mask, violations, -np.inf)
            if len(wanted) == 1:
                scenarios = np.argsort(-wanted[0])[:_SEVERAL]
                parts = np.zeros(len(scenarios), np.int64)
            else:
                scenarios, parts = wanted.argmax(axis=1), np.arange(len(wanted))
            keys += self.keys(k, (scenarios * len(wanted) + parts)[wanted[parts, scenarios] > least])
        return keys

    def locate(self, key: int) -> tuple[int, int, int]:
        """The chance constraint, the part and the scenario of a key."""
        chance = bisect_right(self._firsts, key) - 1
        scenario, part = divmod(key - self._firsts[chance], self._blocks[chance].parts)
        return chance, part, scenario

    def places(self, keys: Sequence[int]) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each chance constraint, the parts and the scenarios of some sorted keys, reversed ones aside."""
        pieces = np.array(keys, np.int64)
        edges, places = np.searchsorted(pieces, self._firsts).tolist(), []
        for k, block in enumerate(self._blocks):
            scenarios, parts = np.divmod(pieces[edges[k] : edges[k + 1]] - self._firsts[k], block.parts)
            places.append((parts, scenarios))
        return places

    def rows(self, keys: Sequence[int]) -> Rows:
        """The rows of some keys, in their order. Auxiliaries take the columns after the model's."""
        parts, free_column = [], len(self.model.program)
        for (reverse, k), group in groupby(keys, lambda key: (key < 0, bisect_right(self._firsts, max(key, ~key)) - 1)):
            block, chosen = self._blocks[k], np.array(list(group))
            rows = block.rows((~chosen if reverse else chosen) - self._firsts[k], free_column)
            parts.append(replace(rows, value=-rows.value, rhs=-rows.rhs) if reverse else rows)
            free_column += block.auxiliaries * len(chosen)
        return parts[0] if len(parts) == 1 else Rows.stack(parts)

    def auxiliaries(self, keys: Sequence[int]) -> np.ndarray:
        """The kind of each column that some keys add."""
        owners = [self.locate(max(key, ~key))[0] for key in keys] if self.copies else []
        return np.concatenate([np.zeros(0, int), *(np.arange(*self._first_kinds[k : k + 2]) for k in owners)])

    def program(self, keys: Sequence[int]) -> Program:
        """The deterministic program with some pieces enforced."""
        if list(keys) != self._last[0]:
            kinds = self.auxiliaries(keys) - len(self.model.program)
            columns = [own[kinds] for own in self._own_columns]
            self._last = list(keys), self.model.program.extended([self.rows(keys)], *columns)
        return self._last[1]

    def describe_row(self, row: int, keys: Sequence[int]) -> str:
        """Which of the user's constraints a row of `program(keys)` comes from."""
        sources, left = self.model.sources, row - len(self.model.program.rows.rhs)
        if left < 0:
            return "the objective" if sources is None or sources[row] < 0 else f"constraint {sources[row]}"
        for key in keys:
            k, _, scenario = self.locate(max(key, ~key))
            left -= len(self.rows([key]).rhs)
            if left < 0:
                return f"chance constraint {k} in scenario {int(np.argmax(self.model.chances[k].inverse == scenario))}"
        return "a chance constraint"
