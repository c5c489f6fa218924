"""A search for good settings: Optuna's TPE finds the region, and Nelder-Mead its best point."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ocogym.agents.base import Range, SearchSpace
from ocogym.support.arrays import Array
from ocogym.support.errors import one_line, require

Settings = dict[str, Any]
FEWEST = 12  # trials that always go to TPE


class _SpentError(Exception):
    """The trials of a stage are used up."""


class Search:
    """`trials` holds each one's `settings`, and its `value` or `error`. The first is the defaults."""

    def __init__(self, space: SearchSpace, objective: Callable[[Settings], float]) -> None:
        self._space, self._objective = space, objective
        self._ranges = {key: values for key, values in space.items() if isinstance(values, Range)}
        self.trials: list[dict[str, Any]] = []
        self._allowed = self._repeats = 0

    def run(self, trials: int, seed: int) -> None:
        exploring = min(trials, max(FEWEST, int(0.4 * trials))) if self._ranges else trials
        self._explore(exploring, seed)
        # The second stage starts afresh, as a simplex may collapse on a ridge.
        for allowed, reach in (((exploring + trials) // 2, 0.15), (trials, 0.06), (trials, 0.3)):
            self._allowed, self._repeats = allowed, 0
            with suppress(_SpentError):
                self._refine(reach)

    def best(self, searched: bool = False) -> Settings | None:
        good = [each for each in self.trials[searched:] if each["value"] is not None]
        return min(good, key=lambda each: each["value"])["settings"] if good else None

    def _try(self, settings: Settings) -> float:
        try:
            value, error = self._objective(settings), None
        except Exception as raised:
            value, error = math.inf, one_line(raised)
        finite = value if math.isfinite(value) else None
        self.trials.append({"settings": settings, "value": finite, "error": error})
        return math.inf if finite is None else finite

    def _explore(self, trials: int, seed: int) -> None:
        optuna = require("optuna", "tune", "--tune")
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(
            seed=seed, n_startup_trials=max(2, min(10, trials // 3))
        )
        study = optuna.create_study(sampler=sampler)
        self._try({})
        for _ in range(trials - 1):
            trial = study.ask()
            settings = {
                key: _at(values, trial.suggest_float(key, 0.0, 1.0))
                if isinstance(values, Range)
                else values[trial.suggest_categorical(key, range(len(values)))]
                for key, values in self._space.items()
            }
            study.tell(trial, self._try(settings))

    def _value(self, settings: Settings) -> float:
        if len(self.trials) >= self._allowed or self._repeats > 50:
            raise _SpentError
        for trial in self.trials:
            if trial["settings"] == settings:
                self._repeats += 1
                return math.inf if trial["value"] is None else float(trial["value"])
        return self._try(settings)

    def _refine(self, reach: float) -> None:
        from scipy.optimize import minimize

        start, ranges = self.best(searched=True), self._ranges
        if start is None or not ranges:
            return
        for key, values in self._space.items():
            for choice in () if key in ranges else values:
                start = min(start, {**start, key: choice}, key=self._value)

        def value(point: Array) -> float:
            moved = {key: _at(ranges[key], share) for key, share in zip(ranges, point, strict=True)}
            return min(self._value({**start, **moved}), 1e300)

        first = np.array([_share(ranges[key], start[key]) for key in ranges])
        steps = np.diag(np.where(first + reach > 1, -reach, reach))
        options = {
            "initial_simplex": np.vstack([first, first + steps]),
            "xatol": 1e-3,
            "fatol": np.inf,
        }
        minimize(value, first, method="Nelder-Mead", options=options)


def _at(values: Range, share: float) -> float:
    low, high, share = values.low, values.high, min(max(float(share), 0.0), 1.0)
    value = low * (high / low) ** share if values.log else low + (high - low) * share
    # Three digits are plenty, and then the printed settings are exactly those that were scored.
    return round(value) if values.integer else float(f"{value:.3g}")


def _share(values: Range, value: float) -> float:
    low, high, at = (math.log(each) if values.log else each for each in (*values[:2], value))
    return (at - low) / (high - low or 1.0)
