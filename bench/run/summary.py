"""From an episode's slots to its metrics."""

from functools import lru_cache

import numpy as np

from ocogym.bench.store.episode import COLUMNS, Episode
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array, as_rows
from ocogym.support.compiling import kernel

CURVE_POINTS = 200
VIOLATION, FIT, QUEUE = range(3)


@kernel
def _accumulate(constraints: Array, totals: Array, violations: Array, queues: Array) -> None:
    for t in range(len(constraints)):
        violation = queue = 0.0
        for r in range(constraints.shape[1]):
            totals[VIOLATION, r] += max(constraints[t, r], 0.0)
            totals[FIT, r] += constraints[t, r]
            totals[QUEUE, r] = max(totals[QUEUE, r] + constraints[t, r], 0.0)
            violation, queue = violation + totals[VIOLATION, r], queue + totals[QUEUE, r]
        violations[t], queues[t] = violation, queue


def running(regret: Array, constraints: Array) -> tuple[dict[str, Array], Array]:
    """TADR, TACCV and TAQL after each slot; and each constraint's VIOLATION, FIT and last QUEUE."""
    slots, count = constraints.shape
    totals, sums, elapsed = np.zeros((3, count)), np.empty((2, slots)), np.arange(1.0, slots + 1)
    _accumulate(as_rows(constraints, count), totals, sums[0], sums[1])
    taccv, taql = sums / (elapsed * max(count, 1))
    return {"tadr": np.cumsum(regret) / elapsed, "taccv": taccv, "taql": taql}, totals


@lru_cache(maxsize=8)
def _points(horizon: int) -> Array:
    return np.linspace(0, horizon - 1, min(horizon, CURVE_POINTS)).astype(int)


def summarise(
    problem: Problem, slots: Array, static_loss: float, best_loss: float | None, seconds: float
) -> Episode:
    """The metrics of an episode; `best_loss` is the whole-horizon optimum, if there is a state."""
    scored, horizon = slots[problem.warmup :], problem.horizon
    loss, optimal_loss, infeasible, switching, gap, optimum_move = scored[:, : len(COLUMNS)].T
    means, (violations, fit, _) = running(loss - optimal_loss, scored[:, len(COLUMNS) :])
    total, regrets = float(loss.sum()), {"tadr": means["tadr"][-1]}
    if best_loss is not None:
        regrets["horizon_regret"] = (total - best_loss) / horizon
        means["mean_loss"] = np.cumsum(loss) / np.arange(1, horizon + 1)
    regret = regrets.get("horizon_regret", regrets["tadr"])
    values = {
        "score": regret + problem.violation_weight * violations.sum() / horizon,
        **regrets,
        "taccv": means["taccv"][-1],
        "taql": means["taql"][-1],
        "hcfit": violations.max(initial=0.0),
        "fit": fit.max() if fit.size else 0.0,
        # The very first slot has no decision before it.
        "switching": switching.sum() / max(horizon - (problem.warmup == 0), 1),
        "gap": gap.sum() / horizon,
        "static_regret": (total - static_loss) / horizon,
        "total_loss": total,
        "path_length": optimum_move[1:].sum(),
        "infeasible_slots": infeasible.sum(),
    }
    points = _points(horizon)
    curves = {"slot": points + 1.0, **{name: curve[points] for name, curve in means.items()}}
    figures = {name: float(value) for name, value in values.items()}
    return Episode(figures, curves, seconds, problem.warmup, slots)
