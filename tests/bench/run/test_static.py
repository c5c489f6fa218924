"""Static regret: where there is none, without slots' optima, and on batched problems."""

import json
import time

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from ocogym import Box, Simplex, UserError
from ocogym.bench import compare, load
from ocogym.bench.run import runner
from ocogym.envs import register_problem
from ocogym.envs.custom.model import StatedModel
from ocogym.solvers import smooth

pytestmark = pytest.mark.filterwarnings("ignore:.*Overriding environment")
UNSOLVED = {"regret": False}


def mine(**changes):
    """Its functions serve one slot or a batch."""
    statement = {
        "feasible_set": Box(-1, [1, 1]),
        "series": lambda generator, slots: {
            "aim": generator.uniform(0, 1, (slots, 2)),
            "cap": generator.uniform(0.2, 0.6, slots),
        },
        "loss": lambda x, slot: np.sum((x - slot.aim) ** 2, axis=-1),
        "constraints": lambda x, slot: [x.sum(axis=-1) - slot.cap, x[..., 0] - 0.05],
        "horizon": 15,
        "violation_weight": 3,
    }
    register_problem("Mine-v0", **statement | changes)
    return "Mine-v0"


@pytest.mark.parametrize("batched", [False, True])
def test_the_static_metrics_are_those_of_a_plain_loop(batched, play, monkeypatch):
    env = gym.make(mine(batched=batched), warmup=3, regret=False).unwrapped
    monkeypatch.setattr(StatedModel, "optimum", None)
    result = compare("Mine-v0", ["random"], seeds=1, settings={"warmup": 3, **UNSOLVED})
    data = {name: rows[3:] for name, rows in env.problem.data(0).items()}
    played = result.schedule("random")[["x1", "x2"]].to_numpy()[3:]
    excess = np.column_stack([played.sum(axis=1) - data["cap"], played[:, 0] - 0.05]).clip(0)
    x = cp.Variable(2)
    total = sum(cp.sum_squares(x - aim) for aim in data["aim"])
    best = cp.Problem(cp.Minimize(total), [cp.sum(x) <= data["cap"], x[0] <= 0.05]).solve()
    regret = (((played - data["aim"]) ** 2).sum() - best) / 15
    score = regret + 3 * excess.sum() / 15
    worst = excess.max(axis=1)
    row = result.summary().iloc[0]
    names = ["static_regret", "static_score", "score", "ccv", "squared_ccv"]
    assert list(row[names]) == pytest.approx(
        [regret, score, score, worst.sum(), worst @ worst], 1e-5
    )
    assert not {"tadr", "gap", "path_length", "infeasible_slots"} & set(row.index)


@pytest.mark.parametrize(
    "env_id", ["EconDispatch-v0", "GridDispatch-v0", "TrajectoryTracking-v0", "DriftingLP-v0"]
)
def test_leaving_the_optima_out_changes_no_other_metric(env_id, tmp_path):
    short = {"horizon": 6, "warmup": 2}
    whole = compare(env_id, ["ogd"], seeds=2, settings=short).summary()
    compare(env_id, ["ogd"], seeds=2, settings=short | UNSOLVED, out=tmp_path)
    (stored,) = load(tmp_path)
    shared = [name for name in stored.metrics if name != "score"]
    np.testing.assert_array_equal(stored.summary()[shared], whole[shared])
    assert not [name for name in stored.schedule("ogd") if "optim" in name]


@pytest.mark.parametrize("regret", ["true", "false"])
def test_without_a_feasible_fixed_decision_there_is_no_static_regret(regret, cli, tmp_path):
    mine(constraints=lambda x, slot: [x[0] - slot.cap - 0.01, slot.cap - x[0] - 0.01])
    command = f"compare Mine-v0 -a random -a ogd --seeds 2 --set regret={regret}".split()
    status, output, _ = cli(*command, "--json", "--out", tmp_path)
    answer = json.loads(output)
    assert status == 0 and answer["agents"][0]["static_regret"]["mean"] is None
    assert any("in 2 of 2 episodes no fixed decision" in note for note in answer["notes"])
    assert "1 ogd" in cli(*command)[1]


@pytest.mark.parametrize(("cap", "is_feasible"), [(30.0, True), (5.0, False)])
def test_a_fixed_dispatch_keeps_the_caps_before_it_meets_the_load(cap, is_feasible, write):
    fleet = write("name,min,max,cost,co2\na,10,100,2,1\n", "fleet.csv")
    settings = {"demand": [40.0, 50, 60, 50], "fleet": fleet, "caps": {"co2": cap}, "warmup": 0}
    problem = gym.make("EconDispatch-v0", **settings, imbalance_weight=np.inf).unwrapped.problem
    model, slots = problem.model, problem.sample(0, 4)[0]
    expected = model.loss_value(np.full((4, 1), cap), slots).sum() if is_feasible else np.nan
    assert model.static_loss([model.summarise(slots)]) == pytest.approx(expected, nan_ok=True)


def test_tuning_on_the_one_data_set_gets_a_caution():
    data = {"aim": np.random.default_rng(0).random((15, 2)), "cap": np.ones(15)}
    for series, is_said in [({"series": lambda generator, slots: data}, True), ({}, False)]:
        result = compare(mine(**series, batched=True), ["ogd"], seeds=2, tune=2, settings=UNSOLVED)
        assert any("scored data for tuning" in note for note in result.notes) == is_said


@pytest.mark.parametrize(
    "mistake",
    [
        {"loss": lambda x, slot: np.sum((x - slot.aim) ** 2)},
        {"loss": lambda x, slot: (x[:, 0] - slot.aim.mean()) ** 2},
        {"constraints": lambda x, slot: [x.sum() - slot.cap]},
        {"constraints": lambda x, slot: x - slot.cap},
        {"constraints": lambda x, slot: x[:, :1] - slot.cap},
    ],
)
def test_a_function_that_mixes_a_batchs_rows_is_refused(mistake):
    with pytest.raises(UserError, match="with batched=True, x is"):
        gym.make(mine(batched=True, **mistake))


def test_slow_optima_are_announced_with_their_time(monkeypatch):
    monkeypatch.setattr(runner, "FEW_SLOTS", 0)
    monkeypatch.setattr(runner, "seconds_per_optimum", lambda problem: 4.0)
    with pytest.warns(UserWarning, match="the 30 of this run will take about 2.0 minutes"):
        compare(mine(), ["ogd", "polyak"], seeds=2)


def test_an_optimum_is_timed_per_slot(monkeypatch):
    problem = gym.make(mine()).unwrapped.problem
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: sum(clock))
    monkeypatch.setattr(problem.model, "optimum", lambda slots: clock.append(2.0 * len(slots)))
    assert runner.seconds_per_optimum(problem) == 2


def best_fixed_loss(env_id):
    problem = gym.make(env_id).unwrapped.problem
    return problem.model.static_loss([problem.sample(0, 15)[0]]) / 15


@pytest.mark.parametrize(
    ("functions", "least"),
    [
        ({"constraints": lambda x, slot: [np.exp(x.sum(-1)) - 1, x - 3]}, 4),
        ({"loss": lambda x, slot: np.squeeze(np.exp(2 * x.sum(-1) - 6) - 2 * x.sum(-1))}, -5),
    ],
)
def test_a_steep_function_is_measured_near_the_optimum(functions, least):
    plain = {"loss": lambda x, slot: np.sum((x - 1) ** 2, axis=-1), "constraints": None}
    mine(feasible_set=Box(-10, [10] * 4), batched=True, **plain | functions)
    assert best_fixed_loss("Mine-v0") == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_kinks_on_a_simplex(seed):
    weights = np.random.default_rng(seed).uniform(0, 2, (15, 5))
    mine(
        feasible_set=Simplex(5),
        series=lambda generator, slots: {"w": weights},
        loss=lambda x, slot: -np.log(11 + (slot.w * x).sum(1)),
        constraints=lambda x, slot: [abs(x).max(1) - 0.25, np.linalg.norm(x - 0.1, axis=1) - 0.6],
        batched=True,
    )
    x = cp.Variable(5, nonneg=True)
    program = cp.Problem(
        cp.Minimize(-cp.sum(cp.log(11 + weights @ x))), [cp.sum(x) == 1, x <= 0.25]
    )
    assert best_fixed_loss("Mine-v0") == pytest.approx(program.solve(cp.CLARABEL) / 15, rel=2e-6)


@pytest.mark.filterwarnings("ignore:An optimum could not")
def test_a_missing_proof_is_kept_with_the_results(monkeypatch, tmp_path):
    monkeypatch.setattr(smooth, "ROUNDS", 0)
    compare(mine(), ["ogd"], seeds=1, settings=UNSOLVED, out=tmp_path)
    monkeypatch.undo()
    again = compare("Mine-v0", ["ogd"], seeds=1, settings=UNSOLVED, out=tmp_path)
    assert any("could not be proven" in caution for caution in again.manifest["cautions"])


@pytest.mark.parametrize(
    ("constraints", "nearest"),
    [
        (lambda x, slot: [x.sum() - 1, 1e9 * (x[0] - 0.9)], [0.7, 0.3]),
        (lambda x, slot: [abs(x).sum() - 0.3], [0.3, 0]),
    ],
)
def test_a_projection_keeps_constraints_of_any_size_and_with_kinks(constraints, nearest):
    problem = gym.make(mine(constraints=constraints)).unwrapped.problem
    found = problem.description.project([[1, 0.6]], problem.sample(0, 1)[0])
    np.testing.assert_allclose(found, [nearest], atol=1e-5)


def test_a_shift_changes_neither_the_score_nor_a_presets_steps_in_silence():
    agents = ["mahdavi:preset=theory", "polyak:preset=theory"]
    result = compare(mine(), agents, seeds=2, settings=UNSOLVED, shift={"horizon": 20})
    assert any("source's: mahdavi:preset=theory. " in note for note in result.notes)
    with pytest.raises(UserError, match="give it to --set"):
        compare("Mine-v0", agents, shift=UNSOLVED)


def test_where_many_pieces_meet_the_optimum_is_still_exact():
    aims = np.random.default_rng(0).normal(0, 2, (15, 5))
    mine(
        feasible_set=Box(-1, [1] * 5),
        series=lambda generator, slots: {"aim": aims},
        constraints=lambda x, slot: [abs(x).max(-1) - 0.4],
        batched=True,
    )
    found = gym.make("Mine-v0").unwrapped.description.model.optimum(aims[:6]).decision
    np.testing.assert_allclose(found, aims[:6].clip(-0.4, 0.4), atol=2e-3)
