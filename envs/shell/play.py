"""The protocol of a slot, over a batch. Both environments and the benchmark play through it."""

from typing import NamedTuple

import numpy as np

from ocogym.envs.shell.tape import INFEASIBLE, OPTIMAL_LOSS, TIME, Frame
from ocogym.problem.model import StatefulModel
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array

LOSS, COST = range(2)


class Outcome(NamedTuple):
    """A played slot. `diverged` is None where there is no state that could."""

    observation: Array
    decision: Array
    constraints: Array
    charges: Array  # the columns above
    frame: Frame
    state: Array
    diverged: Array | None


def first_observation(problem: Problem, state: Array) -> Array:
    return problem.model.layout.pack(len(state), {"state": state})


def play(problem: Problem, frame: Frame, decision: Array, state: Array, solve: bool) -> Outcome:
    """Reveal a slot to the decisions that were committed to it."""
    model = problem.model
    stateful = model if model.state_size and isinstance(model, StatefulModel) else None
    if stateful:
        frame = _from_state(stateful, frame, state, solve)
    observation, constraints, charges = model.reveal(decision, frame.true, frame.seen)
    observation[:, -1] = frame.facts[:, TIME]
    if not stateful:
        return Outcome(observation, decision, constraints, charges, frame, state, None)

    state = stateful.advance(state, decision)
    model.layout.view(observation, "state")[...] = state
    diverged = np.abs(state).max(axis=1) > problem.escape_distance
    return Outcome(observation, decision, constraints, charges, frame, state, diverged)


def slots_charged(problem: Problem, outcome: Outcome) -> Array | float:
    """A diverged episode pays its last slot again for each one left, so leaving never pays."""
    if outcome.diverged is None:
        return 1.0
    left = np.rint((1 - outcome.frame.facts[:, TIME]) * problem.slots)
    return np.asarray(1.0 + outcome.diverged * left)


def _from_state(model: StatefulModel, frame: Frame, state: Array, solve: bool) -> Frame:
    true, optimum, facts = model.at_state(frame.true, state), frame.optimum, frame.facts.copy()
    if solve:
        optimum, facts[:, INFEASIBLE] = model.optimum(true)
        facts[:, OPTIMAL_LOSS] = model.loss(optimum, true)[0]
    return Frame(true, model.at_state(frame.seen, state), optimum, facts)
