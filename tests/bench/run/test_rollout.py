"""Rollouts against plain episodes."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from ocogym.agents import GOMSP
from ocogym.bench import compare
from ocogym.bench.run import record

ENV = "EconDispatch-v0"
SHORT = {"horizon": 30, "warmup": 5}


def test_metrics_equal_those_of_a_plain_episode(play, tmp_path, monkeypatch):
    monkeypatch.setattr(record, "IN_MEMORY", 1)  # so that the record goes through the disk
    settings = {"horizon": 700, "warmup": 40}  # more than one block
    result = compare(ENV, ["gomsp"], settings=settings, seeds=3, out=tmp_path)
    env = gym.make(ENV, **settings)
    infos = play(env, GOMSP(env), seed=2)
    x, g, regret = (
        np.array([info[key] for info in infos]) for key in ("decision", "constraints", "regret")
    )
    model, slots = env.unwrapped.problem.model, env.unwrapped.problem.sample(2, 740)[0][40:]
    best, queue = model.optimum(slots).decision, np.zeros(10)
    for values in g[40:]:
        queue = np.maximum(queue + values, 0)
    expected = {
        "score": regret[40:].mean() + 10 * g[40:].clip(0).sum(axis=1).mean(),
        "tadr": regret[40:].mean(),
        "taccv": g[40:].clip(0).mean(),
        "taql": queue.sum() / 7000,
        "hcfit": g[40:].clip(0).sum(axis=0).max(),
        "fit": g[40:].sum(axis=0).max(),
        "switching": np.abs(np.diff(x[39:], axis=0)).sum(axis=1).mean(),
        "gap": ((x[40:] - best) * model.loss(x[40:], slots)[1]).sum(axis=1).mean(),
        "path_length": np.linalg.norm(np.diff(best, axis=0), axis=1).sum(),
    }
    assert {key: result.values("gomsp", key)[0, 2] for key in expected} == pytest.approx(expected)
    stored = pd.read_parquet(tmp_path / "slots.parquet").query("seed == 2")
    np.testing.assert_array_equal(stored["regret"], regret)
    np.testing.assert_array_equal(np.stack(stored["constraints"]), g)
    assert stored["warmup"].sum() == 40


def test_the_optimum_is_computed_once_for_all_agents(monkeypatch):
    from ocogym.envs.dispatch.model import DispatchModel

    solved, optimum = [], DispatchModel.optimum
    monkeypatch.setattr(
        DispatchModel, "optimum", lambda m, p: solved.append(len(p)) or optimum(m, p)
    )
    compare(ENV, ["gomsp", "mosp", "random"], settings=SHORT, seeds=2)
    assert sum(solved) == 2 * (35 + 1)  # each slot, and the best fixed decision


def test_the_frontier_trades_regret_for_violation():
    frontier = compare(ENV, ["causal-limit"], seeds=2).frontier
    tadr, taccv = (
        np.array([point.values(m).mean() for point in frontier]) for m in ("tadr", "taccv")
    )
    assert len(frontier) > 5 and (np.diff(tadr) > 0).all() and (np.diff(taccv) < 0).all()


def test_rounding_depends_neither_on_the_batch_nor_on_where_arrays_lie():
    def run(seeds):
        result = compare(ENV, ["mosp", "random"], settings=SHORT, seeds=seeds)
        return np.array([result.values(a, m) for a in ("mosp", "random") for m in result.metrics])

    rng, clutter, expected = np.random.default_rng(0), [], run(5)
    for count in [1, 2, 3, 4, 5] * 12:
        clutter = clutter[::2] + [np.empty(rng.integers(1, 60)) for _ in range(50)]
        np.testing.assert_array_equal(run(count), expected[..., :count])
