"""An experiment: one environment, its entrants and its seeds, cut into units of work."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ocogym.agents import CausalLimit
from ocogym.agents.rl.policy import Policy
from ocogym.agents.rl.recipe import Recipe
from ocogym.agents.rl.saved import Run
from ocogym.agents.specs import format_agent
from ocogym.bench.plan import keys
from ocogym.bench.plan.entrants import Entrant, Maker, resolve, takes_batches
from ocogym.bench.plan.environments import open_environment
from ocogym.bench.run.executors import Task
from ocogym.bench.run.rollout import Failure, rollout
from ocogym.bench.run.training import train_task
from ocogym.bench.run.tuning import remarks, tune
from ocogym.bench.store.episode import COLUMNS, FORMAT_VERSION, Episode
from ocogym.bench.store.folder import Store
from ocogym.problem.problem import Problem
from ocogym.support.errors import UnsupportedError, UserError, count, require

MAX_SEEDS = MAX_TRIALS = 100_000
DEFAULT_AGENTS = ("gomsp", "mosp", "sdg", "foresight", "mpc", "constant", "random", "causal-limit")
FRONTIER = (0.0, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.5, 5.0, 10.0)  # times the violation weight
# Seeds played together: enough to hide Python's overhead, few enough to lose in a crash.
BATCH = 100
BATCH_BYTES = 2**28


@dataclass(frozen=True)
class Request:
    """What a user asked for. In a sweep (`lenient`), an agent that cannot run is skipped."""

    env: str
    agents: Sequence[Any] | Mapping[str, Any] | None
    settings: Mapping[str, Any]
    seeds: int
    tune: int
    base: Path = Path()
    lenient: bool = False


class Experiment:
    """Building one checks every name and keyword, so that mistakes surface before any work."""

    def __init__(self, request: Request) -> None:
        self.seeds = range(count("seeds", request.seeds, most=MAX_SEEDS))
        self.trials = count("tune", request.tune, 0, MAX_TRIALS)
        if self.trials:
            require("optuna", "tune", "--tune")
        named = _by_name(request.agents or DEFAULT_AGENTS)
        entrants = [resolve(name, given, request.base) for name, given in named.items()]
        self.environment = open_environment(request.env, request.settings, request.base)
        self.problem = self.environment.problem
        self._built: dict[str, Any] = {}
        for entrant in entrants:
            self._check(entrant, lenient=request.lenient or not request.agents)
        self.entrants = [each for each in entrants if request.agents or not each.skipped]

        self.frontier = []
        if any(each.reference == "causal-limit" and not each.skipped for each in self.entrants):
            unit = self.problem.violation_weight or self.problem.description.scales.price
            for weight in (unit * share for share in FRONTIER):
                maker = Maker(CausalLimit, "causal-limit", {"violation_weight": weight})
                self.frontier.append(Entrant(f"{weight:g}", "causal-limit", [maker]))

    def _check(self, entrant: Entrant, lenient: bool) -> None:
        try:
            for maker in entrant.makers:
                agent = maker(self.problem)
                if takes_batches(agent) and not isinstance(agent, Policy) and maker.is_ours:
                    self._built[maker.key] = agent  # some take seconds to make
        except UserError as error:
            if not (lenient and isinstance(error, UnsupportedError)):
                raise type(error)(f"{entrant.name}: {error}") from error
            entrant.skipped = str(error)
        except (Exception, SystemExit) as error:
            entrant.error = Failure.of(error).reason

    def _active(self) -> list[Entrant]:
        return [each for each in self.entrants + self.frontier if not (each.error or each.skipped)]

    def preparations(self) -> Iterator[tuple[Entrant, str, Task]]:
        """The training and tuning that come before scoring, each with its key."""
        for entrant in self._active():
            if entrant.recipe:
                for run in range(entrant.recipe.runs):
                    recipe: Recipe = replace(entrant.recipe, runs=1, seed=entrant.recipe.seed + run)
                    libraries = keys.versions("stable-baselines3", "torch")
                    key = keys.digest([self.environment.key, asdict(recipe), libraries])
                    yield entrant, key, partial(train_task, self.problem, recipe, None)
            elif self.trials and (maker := entrant.makers[0]).search_space(self.problem):
                parts = [self.environment.key, maker.key, self.trials, keys.versions("optuna")]
                yield entrant, keys.digest(parts), partial(tune, self.problem, maker, self.trials)

    def adopt(self, entrant: Entrant, result: Run | dict[str, Any] | Failure) -> None:
        """Take in the outcome of a preparation."""
        if isinstance(result, Failure):
            entrant.error = result.reason
        elif isinstance(result, Run):
            entrant.add_run(result)
        else:
            untuned, settings = entrant.makers[0], result["settings"]
            entrant.notes += remarks(untuned.search_space(self.problem), result)
            entrant.makers = [untuned.having(settings)]
            entrant.tuned = format_agent(entrant.reference, entrant.makers[0].settings)
            entrant.tuning_seconds = result["seconds"]

    def unit(self, agent: str, seed: int) -> str:
        return keys.digest([self.environment.key, agent, seed])

    def rollouts(self, store: Store, workers: int, alone: bool) -> Iterator[tuple[list[str], Task]]:
        """Tasks for the episodes that the store lacks, each with the keys of its agents."""
        makers = {maker.key: maker for entrant in self._active() for maker in entrant.makers}
        groups: dict[tuple[str, ...], list[int]] = {}
        for seed in self.seeds:
            missing = tuple(key for key in makers if not store.episode(self.unit(key, seed)))
            for group in [(key,) for key in missing] if alone else [missing]:
                groups.setdefault(group, []).append(seed)
        groups.pop((), None)
        problem, keep = self.problem, store.folder is not None
        for missing, seeds in groups.items():
            # A worker holds its episodes until it returns them; this process stores each at once.
            size = _bytes_per_seed(problem, len(missing) if workers > 1 and keep else 0)
            most = max(1, min(BATCH, BATCH_BYTES // size, -(-len(seeds) // workers)))
            agents = {key: self._built.get(key, makers[key]) for key in missing}
            for first in range(0, len(seeds), most):
                batch = seeds[first : first + most]
                yield list(missing), partial(rollout, problem, agents, batch, keep_slots=keep)

    def keep(self, store: Store, agent: str, seed: int, episode: Episode | Failure) -> None:
        if isinstance(episode, Failure):
            self.fail(agent, episode)
        else:
            store.put_episode(self.unit(agent, seed), episode)

    def fail(self, agent: str, failure: Failure) -> None:
        for entrant in self._active():
            if any(maker.key == agent for maker in entrant.makers):
                entrant.error = failure.reason

    def manifest(self, created: str, position: int) -> dict[str, Any]:
        environment, problem = self.environment, self.problem
        agents = [self._facts(entrant) for entrant in self.entrants]
        notes = [f"{each.name}: {note}" for each in self.entrants for note in each.notes]
        return {
            "format_version": FORMAT_VERSION,
            "key": keys.digest(
                [environment.key, [(each["name"], each["units"]) for each in agents]]
            ),
            "problem": environment.key,
            "created": created,
            "position": position,
            "title": environment.title,
            "env": environment.env_id,
            "settings": environment.settings,
            "inputs": environment.inputs,
            "seeds": list(self.seeds),
            "tune": self.trials,
            "horizon": problem.horizon,
            "warmup": problem.warmup,
            "violation_weight": problem.violation_weight,
            "loss_unit": problem.units[0],
            "constraint_unit": problem.units[1],
            "notes": [*problem.notes, *notes],
            "versions": keys.versions(*keys.NUMERICAL, *keys.OTHERS),
            "agents": agents,
            "frontier": [self._facts(entrant) for entrant in self.frontier],
        }

    def _facts(self, entrant: Entrant) -> dict[str, Any]:
        agents = [] if entrant.error or entrant.skipped else [maker.key for maker in entrant.makers]
        runs = max(len(entrant.makers), 1)
        return {
            "name": entrant.name,
            "knows_distribution": entrant.reference == "causal-limit",
            "tuned": entrant.tuned,
            "error": entrant.error,
            "skipped": entrant.skipped,
            "runs": runs,
            "training_steps": entrant.training_steps // runs,
            "training_seconds": entrant.training_seconds / runs,
            "tuning_seconds": entrant.tuning_seconds,
            "units": [[self.unit(agent, seed) for seed in self.seeds] for agent in agents],
        }


def _bytes_per_seed(problem: Problem, episodes_held: int) -> int:
    model = problem.model
    playing = 8 * model.layout.size + 4 * problem.block * model.named.size
    return 8 * (playing + episodes_held * problem.slots * (len(COLUMNS) + model.constraint_count))


def _by_name(agents: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(agents, Mapping):
        return dict(agents)
    named: dict[str, Any] = {}
    for agent in [agents] if isinstance(agents, str) else agents:
        given = str(agent) if isinstance(agent, Path) else agent
        name = given if isinstance(given, str) else getattr(given, "__name__", type(given).__name__)
        if name in named:
            raise UserError(f"the agent {name!r} is named twice; keep one")
        named[name] = given
    return named
