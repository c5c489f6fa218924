"""Searching for settings: Optuna's TPE finds the region, and a compass search its best point."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations, product
from typing import Any

from ocogym.agents.base import Range, SearchSpace, Settings
from ocogym.support.errors import one_line, require

FIRST_STEP = 0.15  # of a range
FEWEST = 12  # trials that always go to TPE


class _SpentError(Exception):
    """The trials are used up."""


class Search:
    """`trials` has each one's `settings`, and its `value` or `error`. The defaults come first."""

    def __init__(self, space: SearchSpace, objective: Callable[[Settings], float]) -> None:
        self._space, self._objective = space, objective
        self._ranges = {key: values for key, values in space.items() if isinstance(values, Range)}
        self.trials: list[dict[str, Any]] = []
        self._allowed = 0

    def run(self, trials: int, seed: int) -> None:
        """It ends early once no move improves the best point."""
        exploring = min(trials, max(FEWEST, int(0.15 * trials))) if self._ranges else trials
        self._explore(exploring, seed)
        self._allowed = trials
        if self._ranges and (start := self.best(searched=True)):
            with suppress(_SpentError):
                self._polish(self._race(start))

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
        if len(self.trials) >= self._allowed:
            raise _SpentError
        for trial in self.trials:
            if trial["settings"] == settings:
                return math.inf if trial["value"] is None else float(trial["value"])
        return self._try(settings)

    def _race(self, point: Settings) -> Settings:
        """A choice may move the other keywords' best values, so each gets its own rounds."""
        point = self._round(point, dict.fromkeys(self._ranges, FIRST_STEP))
        for key, values in self._space.items():
            if key not in self._ranges and len(values) > 1:
                rivals = [{**point, key: each} for each in values]
                for step in (FIRST_STEP / 2, FIRST_STEP / 5):
                    rivals = [
                        self._round(each, dict.fromkeys(self._ranges, step)) for each in rivals
                    ]
                point = min(rivals, key=self._value)
        return point

    def _polish(self, point: Settings) -> None:
        """Where no keyword alone helps, two together may: good settings often lie on a ridge."""
        while True:
            steps = dict.fromkeys(self._ranges, FIRST_STEP / 4)
            for _ in range(2):
                point = self._round(point, steps)
            ways = (
                {first: reach * one, second: reach * other}
                for reach in (FIRST_STEP, FIRST_STEP / 2, FIRST_STEP / 8)
                for first, second in combinations(self._ranges, 2)
                for one, other in product((1, -1), repeat=2)
            )
            moves = (self._moved(point, way) for way in ways)
            if not (better := next((m for m in moves if self._gains(m, point)), None)):
                return
            point = better

    def _gains(self, new: Settings, old: Settings) -> bool:
        return self._value(new) < self._value(old)

    def _round(self, point: Settings, steps: dict[str, float]) -> Settings:
        """Improve each keyword in turn, and then go on in the direction of the whole round."""
        before = point
        for key in steps:
            point, steps[key] = self._along(point, key, steps[key])
        way = {k: _share(r, point[k]) - _share(r, before[k]) for k, r in self._ranges.items()}
        while self._gains(further := self._moved(point, way), point):
            point = further
        return point

    def _along(self, point: Settings, key: str, step: float) -> tuple[Settings, float]:
        """The best point found along one keyword, and its next step."""
        here, rises = self._value(point), []
        for way in (step, -step):
            moved = point
            while self._gains(further := self._moved(moved, {key: way}), moved):
                moved = further
            if moved is not point:
                return moved, way / 2
            rises.append(self._value(further) - here)
        if 0 < sum(rises) < math.inf:  # the lowest point of a parabola through the three
            lowest = self._moved(point, {key: step * (rises[1] - rises[0]) / (2 * sum(rises))})
            point = min(point, lowest, key=self._value)
        return point, step / 3

    def _moved(self, point: Settings, way: dict[str, float]) -> Settings:
        ranges = self._ranges
        return point | {
            k: _at(ranges[k], _share(ranges[k], point[k]) + d) for k, d in way.items() if d
        }


def _at(values: Range, share: float) -> float:
    low, high, share = values.low, values.high, min(max(float(share), 0.0), 1.0)
    value = low * (high / low) ** share if values.log else low + (high - low) * share
    # Three digits are plenty, and then the printed settings are exactly those that were scored.
    return round(value) if values.integer else float(f"{value:.3g}")


def _share(values: Range, value: float) -> float:
    low, high, at = (math.log(each) if values.log else each for each in (*values[:2], value))
    return (at - low) / (high - low or 1.0)
