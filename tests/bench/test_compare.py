import csv
import json
import re

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from ocogym import seeds
from ocogym.agents import GOMSP, Mahdavi, OnlineAgent, Range
from ocogym.bench import compare, experiment, record, sweep
from ocogym.bench.specs import format_agent, parse_agent, parse_settings

ENV = "EconDispatch-v0"
SHORT = {"horizon": 30, "warmup": 5}
AGENTS = """
import os
import numpy as np
from helper import LEVEL

class Level:
    def __init__(self, env, trouble=None):
        self.shape, self.trouble, self.calls = env.action_space.shape, trouble, 0

    def predict(self, observation, state=None):
        self.calls += 1
        print("noise on standard output")
        if self.calls == 7 and self.trouble == "raise":
            raise RuntimeError("<b>boom</b>")
        if self.calls == 7 and self.trouble == "crash":
            os._exit(3)
        return np.full(self.shape, np.nan if self.trouble == "nan" else LEVEL / self.calls), state
"""


@pytest.fixture
def plugin(write, monkeypatch):
    import sys

    monkeypatch.delitem(sys.modules, "helper", raising=False)
    write("LEVEL = 0.5", "helper.py")
    return write(AGENTS, "mine.py") + ":Level"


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


def test_text_forms():
    assert parse_agent("a.py:B:x=1e-3,start=[0, 1],h=identity,on=true") == (
        "a.py:B",
        {"x": 1e-3, "start": [0, 1], "h": "identity", "on": True},
    )
    settings = {"step": 0.25, "projected": False, "start": [1, 2], "mirror": "entropy"}
    assert parse_agent(format_agent("gomsp", settings)) == ("gomsp", settings)
    assert parse_settings(["caps.co2=5", "where=a=b", "where=c=1", "column=1.50", "w=inf"]) == {
        "caps": {"co2": 5},
        "where": ["a=b", "c=1"],
        "column": "1.50",
        "w": np.inf,
    }


def test_tuning_helps_and_its_settings_can_be_pasted():
    settings = {"horizon": 100}
    tuned = compare(ENV, ["gomsp:mirror=entropy", "constant"], settings=settings, seeds=3, tune=12)
    text, untouched = (agent["tuned"] for agent in tuned.to_dict()["agents"])
    assert untouched is None and {"dual_step_size", "regularization"} < set(parse_agent(text)[1])
    again = compare(ENV, [text, "gomsp"], settings=settings, seeds=3)
    np.testing.assert_array_equal(again.values(text), tuned.values("gomsp:mirror=entropy"))
    assert again.difference("gomsp", text).low > 0


@pytest.mark.parametrize(("value", "noted"), [(1.1, True), (1.2, False), (850, False), (900, True)])
def test_a_value_tuned_to_the_edge_of_its_range_is_noted(monkeypatch, value, noted):
    winner = {"settings": {"dual_step_size": value}, "trials": [], "seconds": 0}
    monkeypatch.setattr(experiment, "tune", lambda *_: iter([winner]))
    space = {"dual_step_size": Range(1, 1000)}  # its outer 2% lie below 1.148 and above 871
    monkeypatch.setattr(GOMSP, "search_space", lambda description: space)
    notes = compare(ENV, ["gomsp"], settings=SHORT, seeds=1, tune=2).manifest["notes"]
    assert any("gomsp: the tuned dual_step_size is at the edge" in note for note in notes) == noted


def test_the_search_spaces_reach_the_small_steps_that_a_heavy_penalty_needs():
    description = gym.make("NetworkAllocation-v0").unwrapped.description
    good = {"step_size": 2e-4, "dual_step_size": 57, "regularization": 27}
    for key, (low, high, _) in Mahdavi.search_space(description).items():
        assert low < good[key] < high


def test_tuning_uses_its_own_seeds_and_survives_diverging_trials(monkeypatch):
    class Fragile(OnlineAgent):
        def __init__(self, env, level=1.0):
            super().__init__(env)
            self.level = level

        def init(self, batch):
            return np.full((batch, 20), self.level if self.level < 0.05 else np.nan)

        def update(self, state, feedback):
            return state

        @classmethod
        def search_space(cls, description):
            return {"level": Range(0.005, 0.2)}

    opened, open_stream = [], seeds.Stream.open
    monkeypatch.setattr(
        seeds.Stream, "open", lambda *keys: opened.append(keys[0]) or open_stream(*keys)
    )
    result = compare(ENV, [Fragile], settings=SHORT, seeds=2, tune=15)
    assert 0.015 < parse_agent(result.manifest["agents"][0]["tuned"])[1]["level"] < 0.04
    assert re.search(r"\d+ of 15 tuning trials failed.*NaN", result.manifest["notes"][0])
    assert opened.count(seeds.TUNING) == 15 and opened.count(0) == 1


def test_a_range_of_integers():
    class Counting(GOMSP):
        def __init__(self, env, window=1):
            super().__init__(env, step_size=1e-3 / len(range(window)))

        @classmethod
        def search_space(cls, description):
            return {"window": Range(2, 50)}

    result = compare(ENV, [Counting], settings=SHORT, seeds=1, tune=4)
    assert "failed" not in " ".join(result.manifest["notes"])


def test_a_users_agent_runs_in_workers_with_the_same_result(plugin, cli, root):
    agents = [plugin, f"{root}/examples/my_agent.py:MyAgent", "mosp", "random"]
    here, there = (compare(ENV, agents, settings=SHORT, seeds=5, jobs=jobs) for jobs in (1, 2))
    assert not here.failed and here.rows() == there.rows()
    status, output, _ = cli(
        "compare", ENV, "-a", plugin, "--seeds", 1, "--set", "horizon=3", "--json"
    )
    assert status == 0 and json.loads(output)["agents"][0]["name"] == plugin


def test_a_users_problem_runs_in_workers(root):
    env, settings = f"{root}/examples/ev_charging_cvxpy.py:EVChargingCVXPY-v0", {"horizon": 5}
    here, there = (
        compare(env, ["sdg"], settings=settings, seeds=2, jobs=jobs, tune=2) for jobs in (1, 2)
    )
    assert not here.failed and here.rows() == there.rows()


@pytest.mark.parametrize(
    ("trouble", "reason", "jobs"),
    [("raise", "boom", 1), ("nan", "NaN", 1), ("crash", "crashed", 2)],
)
def test_one_failing_agent_leaves_the_others(plugin, cli, tmp_path, trouble, reason, jobs):
    agents = ["-a", f"{plugin}:trouble={trouble}", "-a", "sdg"]
    status, output, _ = cli(
        "compare", ENV, *agents, "--seeds", 1, "--jobs", jobs, "--out", tmp_path / "run", "--json"
    )
    broken, sound = json.loads(output)["agents"]
    assert status == 1 and reason in broken["error"] and "score" not in broken
    assert sound["score"]["mean"] == compare(ENV, ["sdg"], seeds=1).estimate("sdg").mean
    report = (tmp_path / "run/report.html").read_text()
    assert "FAILED" in report and "<b>" not in report


def test_users_text_stays_text(tmp_path, write, capsys):
    from ocogym.scripts.terminal import show_comparison

    name = "=1+1<script>$\\frac$[red]\x1b[2J"
    demand = write('time,"<img src=x>"\n2024-01-31 00:00,1\n2024-01-31 01:00,2\n')
    result = compare(ENV, {name: "sdg"}, settings={"demand": demand}, seeds=2, out=tmp_path / "run")
    report = (tmp_path / "run/report.html").read_text()
    assert "<script" not in report and "<img src=x" not in report and "&lt;img src=x" in report
    assert "http://" not in report and "https://" not in report
    with (tmp_path / "run/summary.csv").open() as file:
        assert next(csv.DictReader(file))["agent"] == "'" + name.replace("\x1b", "\\x1b")
    show_comparison(result)
    assert "[red]\\x1b[2J" in capsys.readouterr().out
    fleet = write("name,pmin,pmax,cost_quadratic,cost_linear,cost_fixed,em\n$\\frac$,0,1,1,1,0,1\n")
    frame = pd.read_csv(fleet).rename(columns={"em": "$\\frac$"})
    env = gym.make(ENV, fleet=frame, caps={"$\\frac$": 1}, render_mode="rgb_array")
    env.reset(seed=0)
    assert env.render().any()


def test_a_sweep_is_the_product_of_its_lists(root, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # its paths are relative to the file
    results = sweep(root / "examples/sweep.toml", overrides={"seeds": 1, "agents": ["sdg"]})
    grid = [
        [each.manifest["settings"].get(key) for key in ("generators", "violation_weight")]
        for each in results
    ]
    assert grid == [[10, 1], [10, 10], [50, 1], [50, 10], [None, None]]
    assert results[-1].manifest["horizon"] == 336 - 33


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
