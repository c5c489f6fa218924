"""The protocol of a slot, over a batch. Both environments and the benchmark play through it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ocogym.envs.shell.tape import INFEASIBLE, OPTIMAL_LOSS, TIME, Frame
from ocogym.problem.model import Solution
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array

LOSS, COST = range(2)


class Outcome(NamedTuple):
    """A played slot. `diverged` is None where there is no state that could."""

    observation: Array
    decision: Array
    delivered: Array
    constraints: Array
    charges: Array  # the columns above
    frame: Frame
    state: Array
    diverged: Array | None = None
    best: Solution | None = None


class Game:
    """One agent's side of a batch of episodes: their states, and the feedback still on its way."""

    def __init__(self, problem: Problem, rows: int, solve: bool) -> None:
        self._problem, self._solve = problem, solve
        self._state = np.zeros((rows, problem.model.state_size))
        self._delayed = problem.channel.layout.slices["state"].start
        self._pending = deque(np.zeros((problem.channel.delay, rows, self._delayed)))

    def start(self, row: int, state: Array) -> Array:
        """Begin an episode in a row. Returns its first observation."""
        self._state = self._state.copy()  # an outcome may still hold the old one
        self._state[row] = state
        for pending in self._pending:
            pending[row] = 0.0
        return np.concatenate([np.zeros(self._delayed), state, [0.0]])

    def play(self, frame: Frame, decision: Array) -> Outcome:
        """Reveal a slot to the decisions that were committed to it."""
        problem, model = self._problem, self._problem.model
        delivered, best, diverged = decision, None, None
        if model.state_size:
            frame, best = self._from_state(frame)
            delivered = model.deliver(decision, frame.true)
        observation, constraints, charges = model.reveal(delivered, frame.true, frame.seen)
        observation = problem.channel.narrow(observation, frame.seen)
        observation[:, -1] = frame.facts[:, TIME]
        if self._pending:
            self._pending.append(observation[:, : self._delayed].copy())
            observation[:, : self._delayed] = self._pending.popleft()
        if model.state_size:
            observation[:, self._delayed : -1] = self._state = model.advance(delivered, frame.true)
            diverged = np.abs(self._state).max(axis=1) > problem.escape_distance
        return Outcome(
            observation,
            decision,
            delivered,
            constraints,
            charges,
            frame,
            self._state,
            diverged,
            best,
        )

    def _from_state(self, frame: Frame) -> tuple[Frame, Solution | None]:
        model, optimum, facts, best = self._problem.model, frame.optimum, frame.facts, None
        true, seen = (
            model.at_state(frame.true, self._state),
            model.at_state(frame.seen, self._state),
        )
        if self._solve:
            best, facts = model.optimum(true), facts.copy()
            optimum, facts[:, INFEASIBLE] = best.decision, best.infeasible
            facts[:, OPTIMAL_LOSS] = model.loss_value(optimum, true)
        return Frame(true, seen, optimum, facts), best


def slots_charged(problem: Problem, outcome: Outcome) -> Array | float:
    """A diverged episode pays its last slot again for each one left, so leaving never pays."""
    if outcome.diverged is None:
        return 1.0
    left = np.rint((1 - outcome.frame.facts[:, TIME]) * problem.slots)
    return np.asarray(1.0 + outcome.diverged * left)
