"""With the default keywords, nothing of ours shapes the best plan for a user's network."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pypsa
import pytest
from awkward import awkward
from hypothesis import settings
from towns import GRID, blank, optimised, plan_total, problem_of, town, towns, verdict

from ocogym import UserError
from ocogym.agents import MPC
from ocogym.bench import compare
from ocogym.envs.grid import cyclic, model

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
HOURS = np.arange(12)


def played(network, agents=("persistence",), **keywords):
    result = compare(GRID, list(agents), settings={"network": network, **keywords}, seeds=1)
    assert not result.failed
    return result


def objective(network):
    solved, condition = optimised(network)
    assert condition == "optimal"
    return solved.objective


@pytest.mark.parametrize("seed", range(settings().max_examples // 4))
def test_an_awkward_network_gets_pypsas_cost_or_is_called_what_pypsa_calls_it(seed):
    network = awkward(seed)
    condition, cost = verdict(awkward, seed)
    if condition not in ("optimal", "infeasible", "unbounded"):
        pytest.skip(f"PyPSA has no answer: {condition}")
    try:
        result = played(network, ["persistence", "random"])
    except UserError as error:
        assert condition != "optimal", error
        return
    cautions = " ".join(result.manifest["cautions"])
    if condition == "infeasible":
        assert "the network itself is infeasible" in cautions
        return
    noise = 1e-9 * result.summary()["total"].abs().max()
    assert result.total() == pytest.approx(cost, rel=1e-6, abs=noise)
    assert "The best plan" not in cautions


def peaker_with_a_series():
    n = town(np.where(HOURS == 7, 1008, 900))
    n.add("Generator", "nuclear", bus="town", p_nom=1000, marginal_cost=8)
    serviced = np.where(HOURS < 3, 0.5, 1)
    n.add("Generator", "diesel", bus="town", p_nom=50, marginal_cost=400, p_max_pu=serviced)
    return n


def fuel_in_a_store():
    n = town()
    wind = 0.5 + 0.4 * np.cos(HOURS)
    n.add("Generator", "wind", bus="town", p_nom=80, p_max_pu=wind, marginal_cost=0.01)
    n.add("Bus", "fuel")
    n.add("Store", "tank", bus="fuel", e_nom=1e5, e_initial=1e5, marginal_cost=30)
    n.add("Link", "plant", bus0="fuel", bus1="town", p_nom=500, efficiency=0.4)
    return n


def shedding_in_kilowatts():
    n = town()
    n.add("Generator", "coal", bus="town", p_nom=120, marginal_cost=20)
    n.add("Generator", "shed", bus="town", sign=1e-3, p_nom=1e9, marginal_cost=100)
    return n


def unlimited_fuel():
    n = town()
    n.add("Bus", "fuel")
    n.add("Generator", "well", bus="fuel", p_nom=np.inf, marginal_cost=25)
    n.add("Link", "plant", bus0="fuel", bus1="town", p_nom=np.inf, efficiency=0.35)
    n.add("Generator", "diesel", bus="town", p_nom=100, marginal_cost=200)
    return n


def huge_stores():
    random = np.random.default_rng(1)
    n = blank()
    n.set_snapshots(range(12))
    mines = [f"mine{k}" for k in range(10)]
    places = [f"town{k}" for k in range(20)]
    n.add("Bus", mines + places)
    n.add("Load", places, bus=places, p_set=random.uniform(20, 300, (12, 20)))
    prices = random.uniform(2000, 4000, 10)
    n.add("Store", mines, bus=mines, e_nom=1e9, e_initial=1e9, marginal_cost=prices)
    starts, ends = np.repeat(mines, 20), np.tile(places, 10)
    freight = {"p_nom": 1000, "marginal_cost": random.uniform(50, 450, 200)}
    n.add("Link", np.char.add(starts, ends), bus0=starts, bus1=ends, **freight)
    n.add("Generator", "small", bus="mine0", p_nom=1, marginal_cost=1)
    return n


def with_gas():
    n = town()
    n.add("Generator", "gas", bus="town", p_nom=200, marginal_cost=70 + 30 * np.cos(HOURS))
    return n


def heat_pump():
    n = with_gas()
    n.add("Bus", "heat")
    n.add("Load", "radiators", bus="heat", p_set=30)
    n.add("Link", "pump", bus0="town", bus1="heat", p_nom=20, efficiency=3 + 0.4 * np.sin(HOURS))
    return n


def turbine_behind_a_line():
    """Its efficiency changes the flows, and so the constraints' Jacobian."""
    n = towns()
    n.add("Bus", "fuel")
    n.add("Generator", "well", bus="fuel", p_nom=900, marginal_cost=9)
    efficiency = 0.4 + 0.1 * np.sin(HOURS)
    n.add("Link", "turbine", bus0="fuel", bus1="shore", p_nom=300, efficiency=efficiency)
    return n


def representative_days():
    n = with_gas()
    n.snapshot_weightings["objective"] = np.where(HOURS < 6, 100, 265)
    return n


def segments():
    n = towns()
    n.snapshot_weightings[["objective", "stores"]] = (1.0 + HOURS % 5)[:, None].repeat(2, axis=1)
    n.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down"]] = 0.1
    n.storage_units[["cyclic_state_of_charge", "standing_loss"]] = True, 0.01
    return n


def no_generator():
    n = town()
    n.add("Bus", "mine")
    n.add("Store", "seam", bus="mine", e_nom=1e5, e_initial=1e5)
    n.add("Link", "plant", bus0="mine", bus1="town", p_nom=500, efficiency=0.4, marginal_cost=9)
    return n


def nothing_but_a_store():
    n = town()
    n.add("Store", "tank", bus="town", e_nom=2000, e_initial=2000, marginal_cost=3)
    return n


def no_load():
    n = with_gas()
    n.remove("Load", "homes")
    n.generators["p_min_pu"] = -1.0
    n.add("StorageUnit", "battery", bus="town", p_nom=10, max_hours=2, efficiency_store=0.9)
    return n


def evaporation():
    n = with_gas()
    lake = {"p_nom": 30, "p_min_pu": 0, "max_hours": 20, "state_of_charge_initial": 20}
    n.add("StorageUnit", "dam", bus="town", inflow=np.where(HOURS == 5, -8, 1), **lake)
    return n


def endless_reservoir():
    n = with_gas()
    n.add("StorageUnit", "dam", bus="town", p_nom=30, max_hours=np.inf, inflow=10)
    return n


def buses_of_another_carrier():
    n = blank()
    n.set_snapshots(range(3))
    n.add("Bus", list("abc"), v_nom=220, carrier="electricity")
    ends = {"bus0": list("abc"), "bus1": list("bca")}
    n.add("Line", ["ab", "bc", "ca"], x=10, r=[5, 1, 1], s_nom=[50, 200, 200], **ends)
    n.add("Generator", ["cheap", "dear"], bus=["a", "b"], p_nom=300, marginal_cost=[10, 50])
    n.add("Load", "homes", bus="b", p_set=[150, 160, 140])
    return n


NEW_SHAPES = [heat_pump, turbine_behind_a_line, segments, nothing_but_a_store, no_load, evaporation]


@pytest.mark.parametrize(
    ("make", "cost"),
    [
        (peaker_with_a_series, 90_400.0000),
        (fuel_in_a_store, 55_649.0227),
        (shedding_in_kilowatts, 5_410_038.9415),
        (unlimited_fuel, 86_336.2876),
        (huge_stores, 91_461_566.4531),
        (representative_days, 13_863_944.5176),
        (no_generator, 27_195.9306),
        (endless_reservoir, 71_622.1926),
        (buses_of_another_carrier, 4_500.0000),
        (heat_pump, 91_873.5801),
        (turbine_behind_a_line, 65_497.4074),
        (segments, 210_187.5967),
        (nothing_but_a_store, 3_626.1241),
        (no_load, -1_104.3582),
        (evaporation, 81_402.6057),
    ],
)
def test_the_best_plan_costs_what_pypsa_finds(make, cost):
    """The costs are PyPSA 1.4's: `objective(make())`."""
    assert played(make()).total() == pytest.approx(cost, rel=1e-7, abs=1e-4)


@pytest.mark.parametrize("make", NEW_SHAPES)
def test_agents_of_each_class_play_and_mpc_with_a_perfect_forecast_plays_the_plan(make, tmp_path):
    agents = ["mpc", "foresight", "secant", "gomsp", "mosp", "sdg", "constant"]
    keywords = {"network": make(), "forecast": "perfect"}
    result = compare(GRID, agents, settings=keywords, seeds=2, out=tmp_path)
    assert not result.failed and result.ranked[0].name in ("mpc", "foresight")
    assert result.summary()["total"]["mpc"] == pytest.approx(result.total(), rel=1e-5)


@pytest.mark.parametrize("simplex_from", [0, 10**9])
def test_under_a_varying_efficiency_slots_and_gradients_are_right(simplex_from, monkeypatch):
    monkeypatch.setattr(model, "SIMPLEX_FROM", simplex_from)
    network = turbine_behind_a_line()
    network.remove("StorageUnit", "lake")
    problem = problem_of(network, warmup=0)
    own = problem.model
    slots = problem.sample(0, 12)[0]
    least = own.loss_value(own.optimum(slots).decision, slots)
    assert least.sum() == pytest.approx(objective(network))

    x = np.random.default_rng(0).uniform(10, 50, (12, own.feasible_set.size))
    for function in (own.loss, own.constraints):
        value, slopes = function(x, slots)
        for k, step in enumerate(1e-4 * np.eye(x.shape[1])):
            change = (function(x + step, slots)[0] - value) / 1e-4
            np.testing.assert_allclose(change, slopes[..., k], rtol=1e-5, atol=1e-5)


def test_the_rewards_of_unequal_snapshots_add_up_to_the_total():
    """Half of 200 MW at each hour's price, and 1,000 for each MWh that this misses the load."""
    network = representative_days()
    env = gym.make(GRID, network=network, warmup=0, imbalance_price=1000)
    env.reset(seed=0)
    rewards = [env.step(np.zeros(1))[1] for _ in HOURS]
    costs = 100 * network.generators_t.marginal_cost["gas"]
    costs += 1000 * (network.loads_t.p_set["homes"] - 100).abs()
    by_hand = costs @ network.snapshot_weightings["objective"]
    assert -sum(rewards) * env.unwrapped.problem.slot_weight == pytest.approx(by_hand)


def test_the_best_fixed_output_weighs_the_snapshots():
    network = town([10, 20, 60])
    network.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=1)
    network.snapshot_weightings["objective"] = [1, 1, 4]
    result = played(network, ["constant:decision=60"])
    assert result.estimate("constant:decision=60", "static_regret").mean == pytest.approx(
        0, abs=1e-5
    )


def test_a_stand_in_grows_with_load_scale_and_only_if_it_must():
    network = town([100, 100, 100])
    network.add("Generator", "grid", bus="town", p_nom=np.inf, marginal_cost=10)
    assert plan_total(network, load_scale=1.5) == pytest.approx(4500)
    for scale, size in ((1, 100), (1.5, 1000)):
        problem = problem_of(network, load_scale=scale)
        assert problem.model.feasible_set.upper == [size] and problem.model.imbalance.price == 100


def test_a_cycle_is_closed_under_the_scaled_load():
    network = segments()
    ours = plan_total(network, load_scale=1.2)
    network.loads_t.p_set *= 1.2
    assert ours == pytest.approx(objective(network))


def test_only_the_fine_that_was_too_low_is_raised():
    problem = problem_of(peaker_with_a_series())
    assert (problem.model.imbalance.price, problem.violation_weight) == (800, 800)
    assert "were raised" in str(problem.notes) and "were raised" not in str(
        problem_of(towns()).notes
    )


def test_every_episode_of_a_series_is_verified():
    network = peaker_with_a_series()
    totals = {plan_total(network, horizon=3), plan_total(network, horizon=6)}
    assert totals == {3 * 900 * 8, 6 * 900 * 8}
    assert problem_of(network, horizon=3).model.imbalance.price == 800


def test_any_fine_in_the_plan_is_told_with_its_cause():
    network = town([100, 100.001, 90])
    network.add("Generator", "coal", bus="town", p_nom=100, marginal_cost=20)
    (said,) = played(network).manifest["cautions"]
    assert "leaves 0.001 MWh" in said and "the network itself is infeasible" in said
    (said,) = played(peaker_with_a_series(), imbalance_price=100).manifest["cautions"]
    assert "leaves 8 MWh" in said and "pays at your imbalance_price" in said


def test_what_was_too_long_to_verify_is_checked_in_each_run(monkeypatch):
    """Only the slot with the highest load is planned beforehand, and there the wind blows."""
    monkeypatch.setattr(cyclic, "MOST_VARIABLES", 1)
    network = town([100, 150, 100])
    network.add("Generator", "wind", bus="town", p_nom=200, p_max_pu=[0, 1, 0], ramp_limit_up=1)
    network.add("Generator", "shed", bus="town", sign=1e-3, p_nom=np.inf, marginal_cost=1e-3)
    said = " ".join(played(network).manifest["cautions"])
    assert "imbalance_price is too low" in said
    said = " ".join(played(network, imbalance_price=1e3).manifest["cautions"])
    assert "stands in for the unlimited 'shed'" in said


def test_an_agent_that_empties_a_dam_too_soon_is_named_and_the_network_is_not_blamed():
    network = town([60, 70, 80, 130])
    network.add("Generator", "coal", bus="town", p_nom=100, marginal_cost=20)
    network.add("StorageUnit", "dam", bus="town", p_nom=50, state_of_charge_initial=50)
    result = played(network)
    assert not result.manifest["cautions"]
    assert "From the states that persistence reached, 25% of the slots" in str(result.notes)
    assert not any(word in str(result.notes) for word in ("tuning", "training", "scored data"))


def test_extendables_are_told_of_once_and_solving_first_is_the_cure():
    network = town()
    network.add(
        "Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=5, marginal_cost=7
    )
    with pytest.raises(UserError, match=r"extendable.*solve the network first"):
        problem_of(network)
    network.add("Store", "tank", bus="town", e_nom_extendable=True, capital_cost=1)
    (caution,) = problem_of(optimised(network)[0]).cautions
    assert "(1 Generator, 1 Store)" in caution


def test_a_file_of_an_old_release_keeps_its_meaning(root, tmp_path):
    """PyPSA 0.30 wrote a p_set for each unit, which did not bind. Its own objective is 2,200."""
    path = root / "tests/data/grids/pypsa_0_30.nc"
    assert plan_total(path) == pytest.approx(2200)
    assert "PyPSA 0.30.3" in str(problem_of(path).cautions)
    with pypsa.option_context("general.allow_network_requests", False):
        pypsa.Network(path).export_to_csv_folder(tmp_path)
    assert "p_set of 0 keeps Generator 'cheap' off" in str(problem_of(tmp_path).cautions)
    about = pd.read_csv(tmp_path / "network.csv").assign(pypsa_version="0.35.2")
    about.to_csv(tmp_path / "network.csv", index=False)
    assert plan_total(tmp_path) == pytest.approx(2200)


def test_forecast_tables_never_overwrite_each_other():
    network = with_gas()
    network.add("Generator", "homes", bus="town", p_nom=50, p_max_pu=0.5 + 0.4 * np.sin(HOURS))
    loads, sites = network.loads_t.p_set, network.generators_t.p_max_pu
    with pytest.raises(UserError, match="may mean 'homes load' or 'homes available'"):
        problem_of(network, forecast=[loads, sites])
    named = [loads.add_suffix(" load"), sites.add_suffix(" available")]
    assert played(network, ["mpc"], forecast=named).summary()["score"].iloc[0] < 1e-3
    with pytest.raises(UserError, match="two different series for 'homes load'"):
        problem_of(network, forecast=[*named, 2 * named[0]])


def test_without_a_forecast_mpc_plans_every_hour(monkeypatch):
    for minutes, plans in ((60, 12), (15, 3)):
        network = towns()
        network.snapshot_weightings *= minutes / 60
        env = gym.make(GRID, network=network).unwrapped
        made = []
        plan = env.problem.planner.plan
        monkeypatch.setattr(
            env.problem.planner, "plan", lambda *a, p=plan, m=made: m.append(1) or p(*a)
        )
        agent, observation, state = MPC(env), env.reset(seed=0)[0], None
        for _ in range(13):
            action, state = agent.predict(observation, state)
            observation = env.step(action)[0]
        assert len(made) == plans


def test_pypsa_can_use_its_own_threads_before_and_after_us():
    for threads in (3, 2):
        assert optimised(towns(), threads=threads)[1] == "optimal"
        assert plan_total(towns()) > 0


def test_a_forecast_table_may_have_uneven_times_and_its_unit_is_told_by_the_truth():
    network = with_gas()
    network.set_snapshots(pd.DatetimeIndex(network.snapshots[[0, 1, 2, 5, 9, 10]]))
    network.add("Generator", "sun", bus="town", p_nom=50, p_max_pu=[0, 0.3, 1.04, 0.7, 0.1, 0])
    network.add("Generator", "mill", bus="town", p_nom=0.5, p_max_pu=[1, 0.3, 0.6, 0.7, 0.1, 0])
    shares = network.generators_t.p_max_pu
    tables = [network.loads_t.p_set, shares[["sun"]], 0.5 * shares[["mill"]]]
    problem = problem_of(network, forecast=tables, warmup=0)
    told = problem.model.named.view(problem.sample(0, 6)[0], "forecast_by_slot")[0]
    np.testing.assert_allclose(told[:, 1:3], shares * [50, 0.5])
    with pytest.raises(UserError, match="forecast has 2031-03-02"):
        problem_of(network, forecast=[table.shift(freq="1D") for table in tables])


def test_pypsas_own_table_of_storage_units_is_taken_without_the_inactive_ones():
    network = with_gas()
    both = network.copy()
    both.add("StorageUnit", ["on", "off"], bus="town", p_nom=20, active=[True, False])
    assert plan_total(network, storage=both.storage_units) == pytest.approx(plan_total(both))


def test_load_scale_names_the_loads_that_it_leaves():
    network = with_gas()
    network.add("Load", "roofs", bus="town", p_set=-20)
    assert "load_scale leaves 'roofs'" in str(problem_of(network, load_scale=1.2).notes)
