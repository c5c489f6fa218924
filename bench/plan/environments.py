"""From an environment's name and keywords to its problem, and the key of that."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ocogym.agents.specs import format_settings
from ocogym.bench.plan import keys
from ocogym.bench.plan.plugins import blaming_users_code, import_plugin
from ocogym.envs.custom.problem import StatedProblem, Statement
from ocogym.envs.shell.base import build_problem
from ocogym.problem.problem import Problem
from ocogym.registration import factory_of, registered
from ocogym.support.errors import unknown


@dataclass(frozen=True)
class Environment:
    env_id: str
    settings: dict[str, Any]  # as they are shown and stored
    inputs: dict[str, str]
    problem: Problem
    key: str

    @property
    def title(self) -> str:
        return " ".join([self.env_id, *format_settings(self.settings)])


def open_environment(name: str, settings: Mapping[str, Any], base: Path) -> Environment:
    """`name` is an id, or `module:id` or `file.py:id` for an id that the module registers."""
    home, _, env_id = name.rpartition(":")
    code: Any = import_plugin(home, base)[1] if home not in ("", "ocogym") else None
    if env_id not in registered():
        raise unknown("environment", env_id, registered())
    source = factory_of(env_id)
    located = {key: _locate(key, value, base) for key, value in settings.items()}
    inputs = keys.input_files(located)
    with blaming_users_code(isinstance(source, Statement)):
        problem = build_problem(source, located)
        _ = problem.description  # so that a fault of the problem is not blamed on an agent
    if isinstance(problem, StatedProblem):
        # Its series may read files that no setting names, so one episode's data count too.
        code = [code or vars(problem.statement), problem.sample(0, problem.slots)[0]]
    libraries = keys.versions(*keys.NUMERICAL)
    key = keys.digest([env_id, located, inputs, code, keys.source_digest(), libraries])
    shown = {key: _shown(value) for key, value in settings.items()}
    return Environment(env_id, shown, inputs, problem, key)


def _locate(key: str, value: Any, base: Path) -> Any:
    """Paths in a sweep file are relative to that file."""
    if key == "caps" and isinstance(value, Mapping):
        return {name: _locate(key, item, base) for name, item in value.items()}
    is_path = key in ("demand", "fleet", "caps", "target", "network", "storage") and isinstance(
        value, str
    )
    return str(base / value) if is_path and (base / value).is_file() else value


def _shown(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _shown(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if isinstance(value, str | bool | int | float) or value is None:
        return value
    if isinstance(value, list | tuple) and len(value) <= 20:
        return [_shown(item) for item in value]
    return f"<{type(value).__name__} {keys.digest(value)[:8]}>"
