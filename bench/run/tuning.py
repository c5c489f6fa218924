"""Equal tuning: the same number of trials and the same seeds for every agent."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

from ocogym.agents.base import Range, SearchSpace
from ocogym.bench.plan.entrants import Maker
from ocogym.bench.run.rollout import Advance, Failure, mean_charge
from ocogym.problem.problem import Problem
from ocogym.support.errors import require
from ocogym.support.seeds import TUNING

SEEDS = range(TUNING, TUNING + 8)


def tune(problem: Problem, maker: Maker, trials: int, advance: Advance) -> Iterator[Any]:
    """Yields the best settings with the trials behind them. The first trial is the defaults."""
    optuna = require("optuna", "tune", "--tune")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=0, n_startup_trials=max(2, min(10, trials // 3)))
    study, space = optuna.create_study(sampler=sampler), maker.search_space(problem)
    history: list[dict[str, Any]] = []
    began = time.perf_counter()
    for number in range(trials):
        trial = study.ask() if number else None
        settings = {key: _suggest(trial, key, space[key]) for key in space if trial}
        try:
            value, error = mean_charge(problem, maker.having(settings), SEEDS), None
        except Exception as raised:
            value, error = math.inf, Failure.of(raised).reason
        value = value if math.isfinite(value) else math.inf
        if trial:
            study.tell(trial, value)
        finite = value if math.isfinite(value) else None
        history.append({"settings": settings, "value": finite, "error": error})
        advance(1 / trials)

    good = [trial for trial in history if trial["value"] is not None]
    if not good:
        yield Failure(f"all {trials} tuning trials failed; the first: {history[0]['error']}")
        return
    best = min(good, key=lambda trial: trial["value"])["settings"]
    yield {"settings": best, "trials": history, "seconds": time.perf_counter() - began}


def remarks(space: SearchSpace, result: Mapping[str, Any]) -> list[str]:
    """On failed trials, and on values in the outer 2% of a logarithmic range."""
    trials, settings = result["trials"], result["settings"]
    failed = [
        trial["error"] or "its score was not finite" for trial in trials if trial["value"] is None
    ]
    notes = [
        f"{len(failed)} of {len(trials)} tuning trials failed; the first: {first}"
        for first in failed[:1]
    ]
    for key, values in space.items():
        if key in settings and isinstance(values, Range) and values.log:
            margin = (values.high / values.low) ** 0.02
            if not values.low * margin < settings[key] < values.high / margin:
                notes.append(f"the tuned {key} is at the edge of its range; better may lie beyond.")
    return notes


def _suggest(trial: Any, key: str, values: Any) -> Any:
    if not isinstance(values, Range):
        return trial.suggest_categorical(key, list(values))
    if values.integer:
        return trial.suggest_int(key, values.low, values.high, log=values.log)
    # Three digits are plenty, and then the printed settings are exactly those that were scored.
    return float(f"{trial.suggest_float(key, values.low, values.high, log=values.log):.3g}")
