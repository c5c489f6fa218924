"""One agent's result on one seed: the unit that is stored."""

import json
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ocogym.problem import metrics
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array, positive

FORMAT_VERSION = 1
COLUMNS = ("loss", "optimal_loss", "infeasible", "switching", "gap", "optimum_move")
CURVE_POINTS = 200


@dataclass
class Episode:
    """`slots` has a row per slot, with COLUMNS and then the constraints, until it is stored."""

    metrics: dict[str, float]
    curves: dict[str, Array]
    seconds_per_decision: float
    warmup: int
    slots: Array | None
    fingerprint: float | None = None  # of the series and the noise that were played


def summarise(
    problem: Problem, slots: Array, static_loss: float, best_loss: float | None, seconds: float
) -> Episode:
    """The metrics of an episode; `best_loss` is the whole-horizon optimum, if there is a state."""
    scored, horizon = slots[problem.warmup :], problem.horizon
    loss, optimal_loss, infeasible, switching, gap, optimum_move = scored[:, : len(COLUMNS)].T
    constraints, total = scored[:, len(COLUMNS) :], float(loss.sum())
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


def write_episode(episode: Episode, file: BinaryIO) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    assert episode.slots is not None
    own = dict(zip(COLUMNS, episode.slots.T, strict=False))
    constraints, numbers = episode.slots[:, len(COLUMNS) :], np.arange(len(episode.slots) + 1)
    columns = {
        "slot": numbers[1:],
        "warmup": numbers[1:] <= episode.warmup,
        **own,
        "infeasible": own["infeasible"] > 0,
        "regret": own["loss"] - own["optimal_loss"],
        "cost": positive(constraints).sum(axis=1),
        "constraints": pa.LargeListArray.from_arrays(
            numbers * constraints.shape[1], constraints.ravel()
        ),
    }
    summary = {
        "format_version": FORMAT_VERSION,
        "metrics": episode.metrics,
        "curves": {name: curve.tolist() for name, curve in episode.curves.items()},
        "seconds_per_decision": episode.seconds_per_decision,
        "warmup": episode.warmup,
        "fingerprint": episode.fingerprint,
    }
    table = pa.table(columns, metadata={"ocogym": json.dumps(summary)})
    parquet.write_table(table, file, use_dictionary=False, write_page_checksum=True)


def read_episode(file: BinaryIO) -> tuple[Episode, Any]:
    """The episode, and its slots as an Arrow table. Every page's checksum is verified."""
    from pyarrow import parquet

    table = parquet.ParquetFile(file, page_checksum_verification=True).read(use_threads=False)
    summary = json.loads(table.schema.metadata[b"ocogym"])
    curves = {name: np.array(curve) for name, curve in summary["curves"].items()}
    seconds, warmup = summary["seconds_per_decision"], summary["warmup"]
    return Episode(
        summary["metrics"], curves, seconds, warmup, None, summary.get("fingerprint")
    ), table.replace_schema_metadata()
