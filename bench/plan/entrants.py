"""From what a user types after -a to agents that can be built in any process."""

import copy
import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from ocogym.agents import OnlineAgent
from ocogym.agents.base import Range, SearchSpace
from ocogym.agents.registry import AGENTS, LEARNERS
from ocogym.agents.rl.foreign import from_live, is_live_model
from ocogym.agents.rl.policy import Policy, open_runs
from ocogym.agents.rl.recipe import Recipe
from ocogym.agents.rl.saved import Run
from ocogym.agents.specs import parse_agent
from ocogym.bench.plan import keys
from ocogym.bench.plan.plugins import import_plugin
from ocogym.envs.shell.single import ProblemEnv
from ocogym.problem.problem import Problem
from ocogym.support.errors import UserError, construct, require, unknown


@dataclass(frozen=True)
class Maker:
    """How to make one agent: a class or function of the environment, or an agent as it stands."""

    source: Any
    identity: Any
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_run(cls, run: Run) -> "Maker":
        facts = {
            key: run.facts.get(key)
            for key in ("first_column", "mean", "deviation", "inputs", "rescale")
        }
        identity = keys.digest([run.archive, facts, keys.versions("stable-baselines3", "torch")])
        return cls(Policy, identity, {"run": run})

    def __call__(self, problem: Problem) -> Any:
        source = self.source
        if hasattr(source, "predict") and not inspect.isclass(source):
            if self.settings:
                raise UserError("an agent that is already made takes no keywords")
            try:
                return copy.deepcopy(source)
            except RuntimeError:  # a network that has just trained holds tensors that only pickle
                return cloudpickle.loads(cloudpickle.dumps(source))
        if not callable(source):
            raise UserError(f"{source!r:.60} is neither an agent nor a class that makes one")
        first = next(iter(inspect.signature(source).parameters.values()), None)
        takes_env = first and (first.name == "env" or first.default is first.empty)
        arguments = [ProblemEnv(problem)] if takes_env else []
        agent = construct(source, *arguments, settings=self.settings)
        if not callable(getattr(agent, "predict", None)):
            raise UserError(f"{type(agent).__name__} has no predict(observation, state) method")
        return agent

    @property
    def is_ours(self) -> bool:
        return str(getattr(self.source, "__module__", "")).startswith("ocogym.")

    @property
    def key(self) -> str:
        settings = {} if self.source is Policy else self.settings
        return keys.digest([self.identity, settings, keys.input_files(settings)])

    def having(self, settings: Mapping[str, Any]) -> "Maker":
        return Maker(self.source, self.identity, {**self.settings, **settings})

    def search_space(self, problem: Problem) -> SearchSpace:
        """What is left to tune, once the user's own keywords are fixed."""
        if not inspect.isclass(self.source) or not hasattr(self.source, "search_space"):
            return {}
        space: SearchSpace = self.source.search_space(problem.description)
        # An agent with a single step takes it under either name.
        one_step = "step_size" in self.settings and "step_size" not in space
        fixed = [*self.settings, *["dual_step_size"] * one_step]
        defaults = {
            k: each.default for k, each in inspect.signature(self.source).parameters.items()
        }
        return {k: _typed(values, defaults.get(k)) for k, values in space.items() if k not in fixed}


def _typed(values: Any, default: object) -> Any:
    if isinstance(values, Range) and values.integer is None:
        return Range(*values, all(type(each) is int for each in (*values[:2], default)))
    return values


@dataclass
class Entrant:
    """A row of the table: one maker, or one for each of an RL agent's training runs."""

    name: str
    reference: str
    makers: list[Maker]
    recipe: Recipe | None = None
    tuned: str | None = None
    notes: list[str] = field(default_factory=list)
    tuning_seconds: float = 0.0
    training_seconds: float = 0.0
    training_steps: int = 0
    error: str | None = None
    skipped: str | None = None

    def add_run(self, run: Run) -> None:
        self.makers.append(Maker.of_run(run))
        self.notes += run.facts.get("notes", [])
        self.training_seconds += run.facts.get("seconds", 0.0)
        self.training_steps += run.facts.get("steps", 0)


def resolve(name: str, given: Any, base: Path) -> Entrant:
    """An entrant from text, or from an object that was passed in Python."""
    if is_live_model(given):
        return Entrant(name, name, [Maker.of_run(from_live(given))])
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(given, str):
        return Entrant(name, name, [Maker(given, keys.digest(given))])
    reference, settings = parse_agent(given)
    entrant = Entrant(name, reference, [])
    home, _, attribute = reference.rpartition(":")
    if reference in AGENTS:
        entrant.makers = [Maker(AGENTS[reference], reference, settings)]
    elif reference in LEARNERS:
        require("stable_baselines3", "rl", f"the agent {reference}")
        entrant.recipe = construct(Recipe, reference, settings=settings)
    elif reference and (base / reference).exists() and not reference.endswith(".py"):
        if isinstance(settings.get("vecnormalize"), str):
            settings["vecnormalize"] = base / settings["vecnormalize"]
        for run in open_runs(base / reference, settings):
            entrant.add_run(run)
    elif home in (*AGENTS, *LEARNERS) and not (base / f"{home}.py").exists():
        raise UserError(f"a setting must look like key=value, as in {home}:{attribute}=...")
    elif home:
        module, code = import_plugin(home, base)
        if not hasattr(module, attribute):
            raise unknown(f"name in {home}:", attribute, [n for n in vars(module) if n[0] != "_"])
        entrant.makers = [Maker(getattr(module, attribute), [attribute, code], settings)]
    elif reference.endswith(".py"):
        raise UserError(f"name the agent's class too, as in {reference}:MyAgent")
    elif "/" in reference or reference.endswith(".zip"):
        raise UserError(f"there is no saved model at {base / reference}")
    else:
        raise unknown("agent", reference, [*AGENTS, *LEARNERS])
    return entrant


def takes_batches(agent: object) -> bool:
    """Others may keep state on themselves or expect one observation, so each seed gets its own."""
    return isinstance(agent, OnlineAgent | Policy)
