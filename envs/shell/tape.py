"""The scenarios of a batch of episodes: each slot's parameters and optimum, a block at a time."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array, as_rows
from ocogym.support.compiling import kernel
from ocogym.support.seeds import Stream


class Frame(NamedTuple):
    """One slot of every episode. The arrays are valid until the tape moves on."""

    true: Array
    seen: Array
    optimum: Array
    facts: Array  # the columns below


OPTIMAL_LOSS, INFEASIBLE, TIME, WARMUP = range(4)
Watch = Callable[[int, int, Array], None]  # is told a row, a first slot, and the true slots drawn


class Tape:
    """A ring buffer whose rows are episodes. Each may start at any moment, at the shared cursor.

    Nothing on it depends on an agent, so any number of agents can play the same frames. With
    `solve` off, or where slots depend on a state, it holds no optima.
    """

    def __init__(
        self, problem: Problem, rows: int, solve: bool = True, watch: Watch | None = None
    ) -> None:
        self.problem, model = problem, problem.model
        self.solve = solve and not model.state_size
        widths = (model.named.size, model.named.size, model.feasible_set.size, 4)
        self._ring = Frame(*(np.zeros((problem.block, rows, width)) for width in widths))
        self._streams: dict[int, Stream] = {}
        self.fingerprints = [0.0] * rows  # equal where two episodes are the same
        self._clock, self._watch = 0, watch
        self._started = np.zeros(rows, dtype=np.int64)
        self._refills: dict[int, set[int]] = {}  # rows by the clock at which they run out

    def start(self, row: int, stream: Stream) -> Array:
        """Begin an episode in a row. Returns its first state."""
        for rows in self._refills.values():
            rows.discard(row)
        self._streams[row], self._started[row] = stream, self._clock
        self.fingerprints[row] = 0.0
        self._fill(row)
        model = self.problem.model
        if not model.state_size:
            return np.zeros(0)
        first = self._ring.true[self._clock % self.problem.block, row]
        return model.named.view(first, "origin").copy()

    def advance(self) -> Frame:
        """The next slot."""
        for row in self._refills.pop(self._clock, ()):
            self._fill(row)
        at = self._clock % self.problem.block
        self._clock += 1
        true, seen, optimum, facts = self._ring
        return Frame(true[at], seen[at], optimum[at], facts[at])

    def _fill(self, row: int) -> None:
        problem = self.problem
        start = self._clock - int(self._started[row])
        length = min(problem.block, problem.slots - start)
        true, seen = problem.draw(self._streams[row], start, length)
        if self._watch:
            self._watch(row, start, true)
        played = np.arange(start + 1, start + length + 1)
        key = _key(true.size)  # any change of a value, or of the order, changes the sum
        self.fingerprints[row] = self.fingerprints[row] + (1 + start) * float(
            true.ravel() @ key + np.pi * (seen.ravel() @ key)
        )
        facts = np.zeros((length, 4))
        facts[:, TIME], facts[:, WARMUP] = played / problem.slots, played <= problem.warmup
        blocks = [(self._ring.true, true), (self._ring.seen, seen), (self._ring.facts, facts)]
        if self.solve:
            optimum, facts[:, INFEASIBLE], _ = problem.model.optimum(true)
            facts[:, OPTIMAL_LOSS] = problem.model.loss_value(optimum, true)
            blocks.append((self._ring.optimum, optimum))

        for ring, block in blocks:
            _wind(as_rows(block, ring.shape[2]), ring, self._clock % problem.block, row)
        if start + length < problem.slots:
            self._refills.setdefault(self._clock + length, set()).add(row)


@kernel
def _wind(block: Array, ring: Array, at: int, row: int) -> None:
    """Copy a block into a row of the ring, from place `at` on and round the end."""
    for t in range(len(block)):
        source, target = block[t], ring[at + t - len(ring), row]
        for k in range(len(target)):
            target[k] = source[k]


@lru_cache(maxsize=8)
def _key(size: int) -> Array:
    return np.random.default_rng(0).random(size)
