"""Slots and plans on RTS-GMLC, against CVXPY in bus angles and PYPOWER's power flow."""

import gymnasium as gym
import numpy as np
import pytest
from pypower.api import ppoption, rundcpf

from ocogym.agents import Persistence, Random
from ocogym.bench import compare
from ocogym.bench.run.comparator import best_plan
from ocogym.bench.speed.grid import in_angles
from ocogym.readers import rts_gmlc
from ocogym.solvers.interior import solve as interior

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore:the matrix subclass"
)


def met(env, agent, seed):
    """Each slot's true parameters from the state that the agent reached, and its info."""
    observation, state, found = env.reset(seed=seed)[0], None, []
    for row in env.problem.sample(seed, env.problem.slots)[0]:
        row = env.problem.dynamics.at_state(row[None], env.feedback(observation).state)
        action, state = agent.predict(observation, state)
        observation, *_, info = env.step(action)
        found.append((row, info))
    return found


@pytest.mark.parametrize(("agent", "seed"), [(Random, 0), (Persistence, 3)])
def test_slots_match_cvxpy(grid, agent, seed):
    for row, info in met(grid, agent(grid), seed)[::6]:
        assert not info["infeasible"]
        assert info["optimal_loss"] == pytest.approx(
            in_angles(grid.problem.model, row, None), rel=2e-6
        )


@pytest.mark.parametrize(("seed", "weight"), [(0, 500), (3, 500), (5, 3)])
def test_plans_match_cvxpy_and_can_be_played(seed, weight):
    env = gym.make("GridDispatch-v0", horizon=21, violation_weight=weight).unwrapped
    plan, slots = best_plan(env.problem, seed), env.problem.sample(seed, 24)[0]
    assert plan.value == pytest.approx(in_angles(env.problem.model, slots, weight, 3), rel=2e-6)
    env.reset(seed=seed)
    rewards = [env.step(env.action_for(decision))[1] for decision in plan.decisions]
    assert -sum(rewards[3:]) == pytest.approx(plan.value, rel=1e-6)


def test_a_price_is_the_cost_of_more_load(grid):
    model, congested = grid.problem.model, 0
    for seed in range(8):
        row, info = met(grid, Persistence(grid), seed)[-1]
        congested += np.ptp(info["prices"]) > 1
        for zone, shares in enumerate(model.system.spread.T):
            moved = np.tile(row, (2, 1))
            model.named.flat(moved, "loads")[:, zone] += [0.05, -0.05]
            up, down = model.loss_value(model.optimum(moved).decision, moved)
            assert (up - down) / 0.1 == pytest.approx(shares @ info["prices"], abs=0.05)
    assert congested


def test_clarabel_gives_what_the_kernel_does(grid, monkeypatch):
    model = grid.problem.model
    rows = np.vstack([grid.problem.sample(seed, 1)[0] for seed in range(12)])
    answer = interior.solve_hard(model.program(rows), 1e5, balanced=False)[0]
    monkeypatch.setattr(
        interior, "solve_rows", lambda slots, likely, x, prices, certified: certified.fill(False)
    )
    rescued = interior.solve_hard(model.program(rows), 1e5, balanced=False)[0]
    assert rescued.fell_back.all() and not answer.fell_back.any()
    losses = [model.loss_value(each.decision, rows) for each in (answer, rescued)]
    np.testing.assert_allclose(*losses, rtol=1e-6, atol=0.01)


def test_flows_match_a_power_flow_from_the_source_tables():
    env = gym.make("GridDispatch-v0", regret=False).unwrapped
    buses, lines = (
        rts_gmlc.table("SourceData", f"{name}.csv").to_pandas() for name in ("bus", "branch")
    )
    branch = np.zeros((len(lines), 13))
    branch[:, [0, 1, 3, 8]], branch[:, 10] = lines[["From Bus", "To Bus", "X", "Tr Ratio"]], 1
    first = (env.problem.times(4)[0] - np.datetime64("2020")) // np.timedelta64(5, "m")
    areas, roofs = (
        rts_gmlc.table("timeseries_data_files", folder, f"REAL_TIME_{name}.csv")
        .to_pandas()
        .iloc[:, 4:]
        for folder, name in [("Load", "regional_Load"), ("RTPV", "rtpv")]
    )
    shares = buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")
    for slot, (_, info) in list(enumerate(met(env, Random(env), 4)))[::40]:
        load = (shares * areas.iloc[first + slot][buses["Area"].astype(str)].to_numpy()).set_axis(
            buses["Bus ID"]
        )
        load[[113, 316]] += [100, -100]
        for name, power in [
            *roofs.iloc[first + slot].items(),
            *zip(env.problem.decision_names, info["delivered"], strict=True),
        ]:
            load[int(name[:3])] += power if name.endswith(" charge") else -power
        bus = np.ones((len(buses), 13))
        bus[:, 0], bus[:, 2], bus[:, 4], bus[0, 1] = (
            load.index,
            load - load.sum() * (buses["MW Load"] / buses["MW Load"].sum()).to_numpy(),
            0,
            3,
        )
        case = {
            "version": "2",
            "baseMVA": 100.0,
            "bus": bus,
            "branch": branch,
            "gen": np.array([[101, 0, 0, 0, 0, 1, 100, 1, 1, 0, *[0] * 11]], float),
        }
        solved = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]
        np.testing.assert_allclose(info["flows"], solved["branch"][:, 13], atol=1e-6)


def test_physics_is_hard(grid):
    model, (network, _, storage, *_) = grid.problem.model, grid.problem.model.system
    for row, info in met(grid, Random(grid), 1):
        origin, delivered = model.named.flat(row, "origin")[0], info["delivered"]
        assert (np.abs(delivered[:73] - origin[:73]) <= network.ramps / 12 + 1e-9).all()
        assert (delivered[73:96] <= model.named.flat(row, "available")).all()
        assert ((origin[73:] >= 0) & (origin[73:] <= storage.energy)).all()
    assert (len(network.buses), len(network.branches), len(delivered)) == (73, 120, 73 + 23 + 8)


def test_forecasts_come_from_the_day_ahead_files_alone():
    usual, changed = (gym.make("GridDispatch-v0").unwrapped.problem for _ in range(2))
    changed._slots._series = {name: 1.1 * own for name, own in changed._slots._series.items()}
    first, second = (p.model.named.view(p.sample(2, 288)[1], "forecast") for p in (usual, changed))
    np.testing.assert_array_equal(first, second)
    hour = (usual.times(2)[0] - np.datetime64("2020")) // np.timedelta64(1, "h")
    table = rts_gmlc.table("timeseries_data_files", "Load", "DAY_AHEAD_regional_Load.csv")
    np.testing.assert_array_equal(
        first[30, :, 0], [*table["1"].to_numpy()[hour + 2 : hour + 24], 0, 0]
    )


def test_scoring_days_cover_the_year_and_no_others_use_them():
    problem = gym.make("GridDispatch-v0").unwrapped.problem
    scoring, others = (
        {problem.times(first + k)[0] for k in range(n)} for first, n in [(0, 183), (10**6, 400)]
    )
    assert len(scoring) == 183 and not scoring & others
    assert len({problem.times(seed)[0].astype("datetime64[M]") for seed in range(26)}) == 12


def test_no_play_scores_below_zero_and_planning_pays():
    result = compare("GridDispatch-v0", ["persistence", "mpc", "random"], seeds=2)
    assert all((result.values(name) > 0).all() for name in ("persistence", "mpc", "random"))
    assert result.estimate("mpc").mean < 0.75 * result.estimate("persistence").mean


def test_caps_and_no_storage(play):
    env = gym.make("GridDispatch-v0", horizon=5, cap_share=0.05, storage=None)
    last = play(env, Persistence(env), seed=1)[-1]
    assert (
        last["constraints"][240:].max() == pytest.approx(0, abs=1e-4)
        and len(last["decision"]) == 96
    )
