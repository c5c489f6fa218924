"""Agents playing a batch of seeds side by side, on one tape."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import numpy as np

from ocogym.bench.plan.entrants import Maker
from ocogym.bench.run.record import Hindsight, Record
from ocogym.bench.run.seating import seat
from ocogym.bench.store.episode import Episode, summarise
from ocogym.envs.shell.base import as_actions
from ocogym.envs.shell.play import COST, LOSS, Outcome, first_observation, play
from ocogym.envs.shell.tape import Frame, Tape
from ocogym.problem.model import StatefulModel
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array

Advance = Callable[[float], None]  # is told each share of a task that gets done


class Failure(NamedTuple):
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(" ".join(f"{type(error).__name__}: {error}".split()))


class DivergenceError(ArithmeticError):
    """The system's state ran away."""


class Player:
    """One agent's side of a batch of episodes."""

    def __init__(self, problem: Problem, agent: Any, seeds: Sequence[int], state: Array) -> None:
        if isinstance(agent, Maker):
            agent = seat(problem, agent, seeds)
        if hasattr(agent, "seed_episodes"):
            agent.seed_episodes(seeds)
        self._problem, self._agent, self._seeds = problem, agent, seeds
        self._state, self._observation = state, first_observation(problem, state)
        self._memory, self._played = None, 0
        self.seconds = 0.0

    def play(self, frame: Frame, solve: bool) -> Outcome:
        region, rows = self._problem.model.feasible_set, len(self._seeds)
        starts, began = np.full(rows, self._played == 0), time.perf_counter()
        actions, self._memory = self._agent.predict(self._observation, self._memory, starts)
        self.seconds += time.perf_counter() - began
        decision = region.decision_for(as_actions(actions, (rows, region.actions)))
        outcome = play(self._problem, frame, decision, self._state, solve)
        self._state, self._observation = outcome.state, outcome.observation
        self._played += 1
        if outcome.diverged is not None and outcome.diverged.any():
            seed = self._seeds[int(outcome.diverged.argmax())]
            raise DivergenceError(f"the system diverged in slot {self._played} of seed {seed}")
        return outcome


def start(
    problem: Problem, seeds: Sequence[int], solve: bool, noise_seeds: Sequence[int] | None = None
) -> tuple[Tape, Array]:
    tape, noises = Tape(problem, len(seeds), solve), dict(enumerate(noise_seeds or ()))
    states = [tape.start(row, seed, noises.get(row)) for row, seed in enumerate(seeds)]
    return tape, np.array(states)


def mean_charge(problem: Problem, agent: Any, seeds: Sequence[int]) -> float:
    """The mean of loss + weight * cost: the score, but for a term that no agent can change."""
    tape, state = start(problem, seeds, solve=False)
    player, total = Player(problem, agent, seeds, state), np.zeros(2)
    for slot in range(problem.slots):
        charges = player.play(tape.advance(), solve=False).charges
        if slot >= problem.warmup:
            total += charges.mean(axis=0)
    return float(total[LOSS] + problem.violation_weight * total[COST]) / problem.horizon


def rollout(
    problem: Problem,
    agents: Mapping[str, Any],
    seeds: Sequence[int],
    advance: Advance = lambda share: None,
    *,
    keep_slots: bool = False,
) -> Iterator[tuple[str, int, Episode | Failure]]:
    """Each agent's episode on each seed. An agent is a Maker, or one that takes batches.

    One that raises or diverges yields a single Failure, and the others play on.
    """
    model, rows = problem.model, len(seeds)
    tape, state = start(problem, seeds, solve=True)
    shared = Hindsight(problem, rows)
    playing: dict[str, tuple[Player, Record, Hindsight]] = {}
    with ExitStack() as files:
        for name, agent in agents.items():
            try:
                player = Player(problem, agent, seeds, state)
            except (Exception, SystemExit) as error:
                yield name, seeds[0], Failure.of(error)
                continue
            record = files.enter_context(closing(Record(problem, rows)))
            playing[name] = player, record, Hindsight(problem, rows) if model.state_size else shared

        for _ in range(problem.slots if playing else 0):
            frame = tape.advance()
            if not model.state_size:
                shared.add(frame.true)
            for name, (player, record, hindsight) in list(playing.items()):
                try:
                    outcome = player.play(frame, solve=True)
                except (Exception, SystemExit) as error:
                    del playing[name]
                    yield name, seeds[0], Failure.of(error)
                    continue
                record.add(outcome)
                if model.state_size:
                    hindsight.add(outcome.frame.true)
            advance(1 / problem.slots)

        for row, seed in enumerate(seeds if playing else ()):
            best = None
            if isinstance(model, StatefulModel):
                plan = model.planner(problem.slots, problem.warmup)
                best = plan(problem.sample(seed, problem.slots)[0])[1]
            for name, (player, record, hindsight) in playing.items():
                seconds = player.seconds / (rows * problem.slots)
                static = hindsight.static_loss(row)
                episode = summarise(problem, record.episode(row), static, best, seconds)
                episode.fingerprint = tape.fingerprints[row]
                episode.slots = episode.slots if keep_slots else None
                yield name, seed, episode
