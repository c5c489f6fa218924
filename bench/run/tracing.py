"""Keeps the decisions of a batch's first episodes, and replays them for the problem's charts."""

import numpy as np

from ocogym.bench.run.record import Spool
from ocogym.bench.store.episode import COLUMNS
from ocogym.bench.store.trace import Trace
from ocogym.envs.shell.play import Outcome
from ocogym.problem.model import Plan
from ocogym.problem.problem import Problem
from ocogym.problem.view import History, Panel
from ocogym.support.arrays import Array, positive


class Tracer(Spool):
    def __init__(self, problem: Problem, rows: int) -> None:
        self._problem, self._rows, self._size = problem, rows, problem.model.feasible_set.size
        super().__init__(problem, rows, 2 * self._size)

    def add(self, outcome: Outcome) -> None:
        if self._rows:
            row = self._next()
            row[:, : self._size] = outcome.decision[: self._rows]
            row[:, self._size :] = outcome.frame.optimum[: self._rows]
            self._commit()

    def trace(self, row: int, seed: int, slots: Array, plan: Plan | None) -> Trace:
        problem, (decisions, optima) = self._problem, np.split(self.episode(row), 2, axis=1)
        columns = {
            "warmup": np.arange(problem.slots) < problem.warmup,
            "loss": slots[:, 0].copy(),
            "optimal_loss": slots[:, 1].copy(),
            "cost": positive(slots[:, len(COLUMNS) :]).sum(axis=1),
            "decision": decisions,
            "optimum": optima,
        }
        if (times := problem.times(seed)) is not None:
            columns["time"] = times
        panels, delivered = _replay(problem, seed, decisions)
        if delivered is not decisions and (delivered != decisions).any():
            columns["delivered"] = delivered
        best = _replay(problem, seed, plan.decisions if plan else optima)[0]
        return Trace(problem.decision_names, columns, panels, best)


def _replay(problem: Problem, seed: int, decisions: Array) -> tuple[list[Panel], Array]:
    """The charts of an episode with these decisions, and what was delivered."""
    model, parts, state = problem.model, [], None
    delivered = decisions.copy() if model.state_size else decisions
    for first, (true, _) in zip(
        range(0, problem.slots, problem.block), problem.blocks(seed), strict=True
    ):
        true, played = true.copy(), delivered[first : first + len(true)]
        states = np.zeros((len(true), model.state_size))
        for t in range(len(true) if model.state_size else 0):
            true[t] = true[t] if state is None else model.at_state(true[t, None], state)
            played[t] = model.deliver(played[t, None], true[t, None])
            states[t] = state = model.advance(played[t, None], true[t, None])
        played, numbers = np.ascontiguousarray(played), first + 1 + np.arange(len(true))
        parts.append(
            problem.panels(
                History(numbers, played, model.constraint_values(played, true), true, states)
            )
        )
    return [_joined(pieces) for pieces in zip(*parts, strict=True)], delivered


def _joined(pieces: tuple[Panel, ...]) -> Panel:
    series = {name: np.concatenate([p.series[name] for p in pieces]) for name in pieces[0].series}
    marks = {name: np.concatenate([p.marks[name] for p in pieces]) for name in pieces[0].marks}
    return pieces[0]._replace(series=series, marks=marks)
