"""Many requests at once: those of a sweep's TOML file, or one at each horizon of `growth`."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from ocogym.agents.presets.theory import THEORIES
from ocogym.bench.plan.entrants import by_name
from ocogym.bench.plan.request import Request
from ocogym.support.errors import UserError, count, unknown

MAX_EXPERIMENTS = 10_000
_KINDS = {
    "env": (str, list),
    "agents": list,
    "seeds": int,
    "tune": int,
    "tune_seed": int,
    "keep_decisions": int,
    "settings": dict,
    "shift": dict,
    "grid": dict,
}
_EXAMPLES = {
    "env": '"EconDispatch-v0"',
    "agents": '["gomsp", "sdg"]',
    "seeds": "10",
    "tune": "30",
    "tune_seed": "1",
    "keep_decisions": "3",
    "settings": "{ horizon = 200 }",
    "shift": "{ load_scale = 1.1 }",
    "grid": "{ generators = [20, 50] }",
}
HORIZONS = (250, 1000, 4000, 16000)
RIVALS = ("ogd", "drift-plus-penalty", "mahdavi", "clipped-ogd", "polyak", "clasp")


def read_sweep(path: Path, overrides: Mapping[str, Any]) -> list[Request]:
    """Top-level keys are defaults for each [[experiment]], and `overrides` beat both."""
    from ocogym.readers.tables.text import read_text

    try:
        document = tomllib.loads(read_text(path, None)[0])
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path} is not valid TOML: {error}") from None
    blocks = document.pop("experiment", [{}])
    if not isinstance(blocks, list) or not all(isinstance(block, dict) for block in blocks):
        raise UserError(f"{path}: write each experiment under a line [[experiment]]")
    requests: list[Request] = []
    for block in blocks:
        merged: dict[str, Any] = {"settings": {}, "shift": {}, "grid": {}}
        for layer in (_checked(document, path), _checked(block, path), overrides):
            for key, value in layer.items():
                merged[key] = {**merged[key], **value} if _KINDS.get(key) is dict else value
        if not merged.get("env"):
            raise UserError(f"{path} names no environment; add env = {_EXAMPLES['env']}")
        envs = [merged["env"]] if isinstance(merged["env"], str) else merged["env"]
        grid = {k: v for k, v in merged["grid"].items() if k not in overrides.get("settings", ())}
        size = len(requests) + len(envs) * math.prod(map(len, grid.values()))
        if size > MAX_EXPERIMENTS:
            raise UserError(
                f"{path} has {size:,} experiments, and the limit is {MAX_EXPERIMENTS:,}"
            )
        for env, *point in product(envs, *grid.values()):
            settings = _at_point(merged["settings"], dict(zip(grid, point, strict=True)))
            rest = {key: merged[key] for key in set(merged) - {"env", "settings", "grid"}}
            requests.append(Request(env, settings=settings, base=path.parent, lenient=True, **rest))
    return requests


def _at_point(settings: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """Some `settings` at a `point` of the grid. A key such as "forecast.wind" sets one entry."""
    merged = dict(settings)
    for key, value in point.items():
        outer, dot, inner = key.partition(".")
        others = merged[outer] if isinstance(merged.get(outer), Mapping) else {}
        merged[outer] = {**others, inner: value} if dot else value
    return merged


def _checked(block: dict[str, Any], path: Path) -> dict[str, Any]:
    for key, value in block.items():
        if key not in _KINDS:
            raise UserError(f"{path}: {unknown('key', key, [*_KINDS, 'experiment'])}")
        kind: Any = _KINDS[key]
        fits = isinstance(value, kind)
        if fits and isinstance(value, list):
            fits = all(isinstance(item, str) for item in value)
        if fits and key == "grid":
            fits = all(isinstance(item, list) and item for item in value.values())
        if not fits:
            raise UserError(f"{path}: {key} must look like {key} = {_EXAMPLES[key]}")
    return block


def lengths_of(horizons: Iterable[int]) -> list[int]:
    """The `horizons` that a user gave, checked and from the shortest."""
    if isinstance(horizons, str) or not isinstance(horizons, Iterable):
        raise UserError(f"horizons must be a list of numbers, such as {list(HORIZONS)}")
    lengths = sorted({count("a horizon", horizon) for horizon in horizons})
    if len(lengths) < 2:
        raise UserError("a slope needs at least two different horizons")
    return lengths


def at_horizons(request: Request, horizons: Iterable[int]) -> list[Request]:
    """The `request` at each of the `horizons`, from the shortest."""
    lengths = lengths_of(horizons)
    if "horizon" in request.settings:
        raise UserError("growth sets horizon itself; give the horizons in its place")
    named = by_name(request.agents or RIVALS)
    agents = {name: _at_theory(given) for name, given in named.items()}
    return [
        replace(request, agents=agents, settings={**request.settings, "horizon": horizon})
        for horizon in lengths
    ]


def _at_theory(given: Any) -> Any:
    """A published algorithm that is named without keywords plays its source's steps."""
    is_published = isinstance(given, str) and given.strip() in THEORIES
    return f"{given.strip()}:preset=theory" if is_published else given
