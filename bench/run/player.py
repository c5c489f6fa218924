"""One agent playing a batch of episodes."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ocogym.bench.plan.makers import Maker
from ocogym.bench.run.seating import seat
from ocogym.envs.shell.base import as_actions
from ocogym.envs.shell.play import COST, LOSS, Game, Outcome
from ocogym.envs.shell.tape import Frame, Tape, Watch
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array
from ocogym.support.seeds import Stream


class DivergenceError(ArithmeticError):
    """The system's state ran away."""


class Player:
    """`agent` is a Maker, or an agent that takes batches."""

    def __init__(
        self, problem: Problem, agent: Any, seeds: Sequence[int], states: Array, solve: bool
    ) -> None:
        self._agent = seat(problem, agent, seeds) if isinstance(agent, Maker) else agent
        if hasattr(self._agent, "seed_episodes"):
            self._agent.seed_episodes(seeds)
        self._region, self._seeds = problem.model.feasible_set, seeds
        self._game = Game(problem, len(seeds), solve)
        self._observation = np.array([self._game.start(*pair) for pair in enumerate(states)])
        self._memory, self._played = None, 0
        self.seconds = 0.0

    def play(self, frame: Frame) -> Outcome:
        region, rows = self._region, len(self._seeds)
        starts, began = np.full(rows, self._played == 0), time.perf_counter()
        actions, self._memory = self._agent.predict(self._observation, self._memory, starts)
        self.seconds += time.perf_counter() - began
        del self._observation  # so that the next one gets its memory, which is still in the cache
        outcome = self._game.play(
            frame, region.decision_for(as_actions(actions, (rows, region.actions)))
        )
        self._observation, self._played = outcome.observation, self._played + 1
        if outcome.diverged is not None and outcome.diverged.any():
            seed = self._seeds[int(outcome.diverged.argmax())]
            raise DivergenceError(f"the system diverged in slot {self._played} of seed {seed}")
        return outcome


def start(
    problem: Problem,
    seeds: Sequence[int],
    solve: bool,
    noise_seeds: Sequence[int] | None = None,
    watch: Watch | None = None,
) -> tuple[Tape, Array]:
    tape, noises = Tape(problem, len(seeds), solve, watch), dict(enumerate(noise_seeds or ()))
    streams = [Stream.open(seed, noises.get(row)) for row, seed in enumerate(seeds)]
    return tape, np.array([tape.start(*pair) for pair in enumerate(streams)])


def mean_charge(problem: Problem, agent: Any, seeds: Sequence[int]) -> float:
    """The mean of loss + weight * cost: the score, but for a term that no agent can change."""
    tape, states = start(problem, seeds, solve=False)
    player, totals = Player(problem, agent, seeds, states, solve=False), np.zeros((len(seeds), 2))
    for slot in range(problem.slots):
        charges = player.play(tape.advance()).charges
        if slot >= problem.warmup:
            totals += charges
    total = totals.mean(axis=0)
    return float(total[LOSS] + problem.violation_weight * total[COST]) / problem.horizon
