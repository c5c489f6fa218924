"""What a rollout keeps of each slot, in bounded memory."""

import tempfile
from typing import Any

import numpy as np

from ocogym.bench.store.episode import COLUMNS
from ocogym.envs.shell.play import LOSS, Outcome
from ocogym.envs.shell.tape import INFEASIBLE, OPTIMAL_LOSS
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array, dot

IN_MEMORY = 16 * 2**20  # bytes of one agent's record; the rest goes to a temporary file


class Spool:
    """Rows of numbers for each slot of a batch, to be read back one episode at a time."""

    def __init__(self, problem: Problem, rows: int, width: int) -> None:
        self._slots, self._played = problem.slots, 0
        self._block = np.zeros((rows, problem.block, width))
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115 (see close)

    def _next(self) -> Array:
        """The present slot's rows, to be filled before `_commit`."""
        return self._block[:, self._played % self._block.shape[1]]

    def _commit(self) -> None:
        self._played += 1
        if self._played % self._block.shape[1] == 0 or self._played == self._slots:
            self._file.write(self._block.data)

    def episode(self, row: int) -> Array:
        _, length, width = self._block.shape
        whole = np.empty((-(-self._slots // length), length, width))
        for place, block in enumerate(whole):
            self._file.seek(place * self._block.nbytes + row * block.nbytes)
            self._file.readinto(block.data)
        return whole.reshape(-1, width)[: self._slots]

    def close(self) -> None:
        self._file.close()


class Record(Spool):
    """The terms of one agent's metrics."""

    def __init__(self, problem: Problem, rows: int) -> None:
        super().__init__(problem, rows, len(COLUMNS) + problem.model.constraint_count)
        self._model = problem.model
        self._last: tuple[Array, Array] | None = None

    def add(self, outcome: Outcome) -> None:
        decision, frame, row = outcome.delivered, outcome.frame, self._next()
        last_decision, last_optimum = self._last or (decision, frame.optimum)
        move, gradient = frame.optimum - last_optimum, self._model.loss(decision, frame.true)[1]
        row[:, 0] = outcome.charges[:, LOSS]
        row[:, 1] = frame.facts[:, OPTIMAL_LOSS]
        row[:, 2] = frame.facts[:, INFEASIBLE]
        row[:, 3] = np.abs(decision - last_decision).sum(axis=1)
        row[:, 4] = dot(decision - frame.optimum, gradient)
        row[:, 5] = np.sqrt(dot(move, move))
        row[:, len(COLUMNS) :] = outcome.constraints
        self._last = decision, frame.optimum.copy()
        self._commit()


class Hindsight:
    """Digests the scored slots of a batch, for each episode's best fixed decision."""

    def __init__(self, problem: Problem, rows: int) -> None:
        self._problem, self._played, self._held = problem, 0, list[Array]()
        self._digests: list[list[Any]] = [[] for _ in range(rows)]
        self._losses: dict[int, float] = {}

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

    def static_loss(self, row: int) -> float:
        if row not in self._losses:
            self._losses[row] = self._problem.model.static_loss(self._digests[row])
        return self._losses[row]
