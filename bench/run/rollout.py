"""Agents playing a batch of seeds side by side, on one tape."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

from ocogym.bench.run.player import Player, start
from ocogym.bench.run.record import Hindsight, Record
from ocogym.bench.run.summary import summarise
from ocogym.bench.run.tasks import Advance, Failure
from ocogym.bench.run.tracing import Tracer
from ocogym.bench.store.episode import Episode
from ocogym.problem.model import Plan
from ocogym.problem.problem import Problem


class _Side(NamedTuple):
    player: Player
    record: Record
    hindsight: Hindsight
    tracer: Tracer


def best_plan(problem: Problem, seed: int) -> Plan:
    """The comparator of a problem with a state."""
    planner = problem.model.planner(problem.slots, problem.warmup, problem.violation_weight)
    return planner(problem.sample(seed, problem.slots)[0])


def rollout(
    problem: Problem,
    agents: Mapping[str, Any],
    seeds: Sequence[int],
    plans: Mapping[int, Plan | Failure],
    kept: Mapping[str, int],
    keep_slots: bool,
    advance: Advance,
) -> Iterator[tuple[str, int, Episode | Failure]]:
    """Each agent's episode on each seed, with its trace for the seeds below its `kept`.

    One that raises or diverges yields a single Failure, and the others play on.
    """
    rows, is_shared = len(seeds), not problem.model.state_size
    shared = Hindsight(problem, rows)
    tape, states = start(problem, seeds, True, watch=shared.take if is_shared else None)
    playing: dict[str, _Side] = {}
    with ExitStack() as files:
        for name, agent in agents.items():
            try:
                player = Player(problem, agent, seeds, states, solve=True)
            except (Exception, SystemExit) as error:
                yield name, seeds[0], Failure.of(error)
                continue
            record = files.enter_context(closing(Record(problem, rows)))
            traced = sum(seed < kept.get(name, 0) for seed in seeds)
            tracer = files.enter_context(closing(Tracer(problem, traced)))
            playing[name] = _Side(
                player, record, shared if is_shared else Hindsight(problem, rows), tracer
            )

        for _ in range(problem.slots if playing else 0):
            frame = tape.advance()
            for name, side in list(playing.items()):
                try:
                    outcome = side.player.play(frame)
                except (Exception, SystemExit) as error:
                    del playing[name]
                    yield name, seeds[0], Failure.of(error)
                    continue
                side.record.add(outcome)
                side.tracer.add(outcome)
                if not is_shared:
                    side.hindsight.add(outcome.frame.true)
                del outcome  # see `Player.play`
            advance(1 / problem.slots)

        for row, seed in enumerate(seeds):
            plan = plans.get(seed)
            if isinstance(plan, Failure):  # told only now, since an agent's own fault says more
                yield from ((name, seed, plan) for name in playing)
                return
            for name, side in playing.items():
                seconds = side.player.seconds / (rows * problem.slots)
                slots, static = side.record.episode(row), side.hindsight.static_losses[row]
                episode = summarise(problem, slots, static, plan and plan.value, seconds)
                episode.fingerprint = tape.fingerprints[row]
                episode.trace = (
                    side.tracer.trace(row, seed, slots, plan) if seed < kept.get(name, 0) else None
                )
                episode.slots = slots if keep_slots else None
                yield name, seed, episode
