"""What a rollout keeps of each slot, in bounded memory."""

import math
import tempfile
from functools import cached_property
from typing import Any

import numpy as np

from ocogym.bench.store.episode import COLUMNS
from ocogym.envs.shell.play import LOSS, Outcome
from ocogym.envs.shell.tape import INFEASIBLE, OPTIMAL_LOSS
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array, as_rows
from ocogym.support.compiling import kernel, summing

IN_MEMORY = 16 * 2**20  # bytes of one agent's record; the rest goes to a temporary file


class Spool:
    """Rows of numbers for each slot of a batch, to be read back one episode at a time."""

    def __init__(self, problem: Problem, rows: int, width: int) -> None:
        self._slots, self._played = problem.slots, 0
        self._block = np.zeros((problem.block, rows, width))
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115 (see close)

    def _next(self) -> Array:
        """The present slot's rows, to be filled before `_commit`."""
        return self._block[self._played % len(self._block), :]

    def _commit(self) -> None:
        self._played += 1
        if self._played % len(self._block) == 0 and self._played < self._slots:
            self._file.write(self._block.swapaxes(0, 1).tobytes())

    def episode(self, row: int) -> Array:
        length, _, width = self._block.shape
        whole = np.empty((-(-self._slots // length), length, width))
        for place, block in enumerate(whole[:-1]):
            self._file.seek(place * self._block.nbytes + row * block.nbytes)
            self._file.readinto(block.data)
        whole[-1] = self._block[:, row]
        return whole.reshape(-1, width)[: self._slots]

    def close(self) -> None:
        self._file.close()


class Record(Spool):
    """The terms of one agent's metrics."""

    def __init__(self, problem: Problem, rows: int) -> None:
        super().__init__(problem, rows, len(COLUMNS) + problem.model.constraint_count)
        self._model = problem.model
        self._last = np.empty((2, rows, problem.model.feasible_set.size))

    def add(self, outcome: Outcome) -> None:
        decision, frame, terms = outcome.delivered, outcome.frame, self._next()
        if not self._played:
            self._last[:] = decision, frame.optimum
        gradient, size = self._model.loss(decision, frame.true)[1], decision.shape[1]
        terms[:, 0] = outcome.charges[:, LOSS]
        terms[:, 1] = frame.facts[:, OPTIMAL_LOSS]
        terms[:, 2] = frame.facts[:, INFEASIBLE]
        x, best, gradient = (as_rows(part, size) for part in (decision, frame.optimum, gradient))
        _fill_distances(x, best, gradient, self._last, terms)
        terms[:, len(COLUMNS) :] = outcome.constraints
        self._last[0], self._last[1] = decision, frame.optimum
        self._commit()


@summing
def _distances(
    x: Array, best: Array, gradient: Array, last_x: Array, last_best: Array
) -> tuple[float, float, float]:
    """The columns switching, gap and optimum_move."""
    switching = gap = move = 0.0
    for i in range(len(x)):
        switching += abs(x[i] - last_x[i])
        gap += (x[i] - best[i]) * gradient[i]
        move += (best[i] - last_best[i]) ** 2
    return switching, gap, math.sqrt(move)


@kernel
def _fill_distances(x: Array, best: Array, gradients: Array, last: Array, terms: Array) -> None:
    for n in range(len(x)):
        found = _distances(x[n], best[n], gradients[n], last[0, n], last[1, n])
        terms[n, 3], terms[n, 4], terms[n, 5] = found


class Hindsight:
    """Digests the scored slots of a batch, for each episode's best fixed decision."""

    def __init__(self, problem: Problem, rows: int) -> None:
        self._problem, self._played, self._held = problem, 0, list[Array]()
        self._digests: list[list[Any]] = [[] for _ in range(rows)]

    def take(self, row: int, start: int, slots: Array) -> None:
        """Consecutive slots of one episode, from number `start` on."""
        if len(scored := slots[max(self._problem.warmup - start, 0) :]):
            self._digests[row].append(self._problem.model.digest(scored))

    def add(self, parameters: Array) -> None:
        """The next slot of every episode, where it depends on the state that an agent reached."""
        self._held.append(parameters)
        self._played += 1
        if len(self._held) == self._problem.block or self._played == self._problem.slots:
            for row, slots in enumerate(np.stack(self._held, axis=1)):
                self.take(row, self._played - len(slots), slots)
            self._held = []

    @cached_property
    def static_losses(self) -> list[float]:
        """By row, once all slots are in."""
        return self._problem.model.static_losses(self._digests)
