"""From an episode's slots to its metrics."""

import numpy as np

from ocogym.bench.store.episode import COLUMNS, Episode
from ocogym.problem import metrics
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array

CURVE_POINTS = 200


def summarise(
    problem: Problem, slots: Array, static_loss: float, best_loss: float | None, seconds: float
) -> Episode:
    """The metrics of an episode; `best_loss` is the whole-horizon optimum, if there is a state."""
    scored, horizon = slots[problem.warmup :], problem.horizon
    loss, optimal_loss, infeasible, switching, gap, optimum_move = scored[:, : len(COLUMNS)].T
    constraints, total = np.asfortranarray(scored[:, len(COLUMNS) :]), float(loss.sum())
    running = metrics.running(loss - optimal_loss, constraints)
    violations, fit = metrics.hcfit(constraints), constraints.sum(axis=0)
    regrets = {"tadr": running["tadr"][-1]}
    if best_loss is not None:
        regrets["horizon_regret"] = (total - best_loss) / horizon
        running["mean_loss"] = np.cumsum(loss) / np.arange(1, horizon + 1)
    regret = regrets.get("horizon_regret", regrets["tadr"])
    values = {
        "score": regret + problem.violation_weight * violations.sum() / horizon,
        **regrets,
        "taccv": running["taccv"][-1],
        "taql": running["taql"][-1],
        "hcfit": violations.max(initial=0.0),
        "fit": fit.max() if fit.size else 0.0,
        # The very first slot has no decision before it.
        "switching": switching.sum() / max(horizon - (problem.warmup == 0), 1),
        "gap": gap.mean(),
        "static_regret": (total - static_loss) / horizon,
        "total_loss": total,
        "path_length": optimum_move[1:].sum(),
        "infeasible_slots": infeasible.sum(),
    }
    points = np.linspace(0, horizon - 1, min(horizon, CURVE_POINTS)).astype(int)
    curves = {"slot": points + 1.0, **{name: curve[points] for name, curve in running.items()}}
    figures = {name: float(value) for name, value in values.items()}
    return Episode(figures, curves, seconds, problem.warmup, slots)
