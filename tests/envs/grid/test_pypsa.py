import re
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import settings
from towns import GRID, by_pypsa, drawn, plan_total, problem_of, towns, verdict

from ocogym import UserError
from ocogym.agents import Controller, Persistence
from ocogym.agents.registry import AGENTS
from ocogym.bench import compare
from ocogym.envs.grid import model
from ocogym.envs.grid.planning import planner

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.parametrize("seed", range(settings().max_examples // 8))
def test_the_best_plan_costs_what_pypsa_finds_and_no_agent_beats_it(seed):
    condition, cost = verdict(drawn, seed)
    if condition != "optimal":
        pytest.skip(f"PyPSA has no answer: {condition}")
    network = drawn(seed)
    result = compare(GRID, ["persistence", "random"], seeds=1, settings={"network": network})
    assert not result.failed
    assert result.total() == pytest.approx(cost, rel=1e-5)
    assert result.summary()["score"].min() > -1e-3


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_the_simplex_method_agrees_with_the_kernel(seed, monkeypatch):
    def figures():
        problem = problem_of(drawn(seed))
        slots = problem.sample(0, problem.slots)[0]
        losses = problem.model.loss_value(problem.model.optimum(slots).decision, slots)
        return [
            *losses,
            problem.model.static_loss([problem.model.summarise(slots)]),
            plan_total(drawn(seed)),
        ]

    by_kernel = figures()
    monkeypatch.setattr(model, "SIMPLEX_FROM", 0)
    monkeypatch.setattr(planner, "WIDE", 0)
    np.testing.assert_allclose(figures(), by_kernel, rtol=1e-6)


@pytest.mark.parametrize("simplex_from", [0, 10**9])
def test_prices_and_flows_are_pypsas(simplex_from, monkeypatch):
    monkeypatch.setattr(model, "SIMPLEX_FROM", simplex_from)
    network = towns()
    network.remove("StorageUnit", "lake")
    solved = by_pypsa(network)
    schedule = compare(GRID, ["persistence"], seeds=1, settings={"network": network}).schedule(
        "persistence"
    )[1:]
    for bus, prices in solved.buses_t.marginal_price.items():
        np.testing.assert_allclose(schedule[f"price at {bus}"], prices, atol=1e-3)
    np.testing.assert_allclose(schedule["gas (plan)"], solved.generators_t.p["gas"], atol=1e-3)
    assert (schedule["time"].to_numpy() == network.snapshots).all()
    assert {"homes load", "wind available", "gas marginal cost"} <= set(schedule)


def test_files_and_solved_networks_open_and_the_users_own_stays_as_it_is(tmp_path, cli):
    network = towns()
    network.generators.loc["coal", ["p_nom_extendable", "capital_cost"]] = True, 100
    solved = by_pypsa(network)
    running = solved.objective - 100 * solved.generators.p_nom_opt["coal"]
    solved.export_to_netcdf(tmp_path / "towns.nc")
    solved.export_to_csv_folder(tmp_path / "towns")
    for source in (solved, tmp_path / "towns.nc", str(tmp_path / "towns")):
        assert plan_total(source) == pytest.approx(running, rel=1e-6)
    assert "solve the network first" in str(problem_of(network).cautions)
    assert not network.lines.x_pu_eff.any()
    status, output, _ = cli("inspect", tmp_path / "towns.nc")
    assert status == 0 and "12 of 1 h" in output and "wind" in output


def test_a_changed_network_is_not_taken_from_the_store(tmp_path):
    network = towns()
    totals = []
    for cost in (30, 30, 45):
        network.generators.loc["coal", "marginal_cost"] = cost
        network.export_to_csv_folder(tmp_path / "towns")
        for source in (network, tmp_path / "towns"):
            totals.append(
                compare(
                    GRID, ["random"], seeds=1, settings={"network": source}, out=tmp_path / "out"
                ).total()
            )
    assert totals == pytest.approx([totals[0]] * 4 + [totals[4]] * 2) and totals[4] > totals[0]


def test_every_agent_plays_and_the_report_has_a_map(tmp_path):
    agents = [name for name in AGENTS if name != "causal-limit"]
    agents += ["ppo:steps=64,runs=1,repair=true"]
    keywords = {"network": drawn(7), "forecast": 0.1, "outages": 2}
    result = compare(GRID, agents, seeds=2, settings=keywords, out=tmp_path)
    assert not result.failed and result.summary()["score"].min() > 0
    assert "had the scored data" in str(result.manifest["cautions"])
    titles = [panel.title for panel in result.trace("mpc", 0).panels]
    assert {"Output", "Line loading", "Stored energy", "Unserved load and surplus", "Links"} <= set(
        titles
    )
    assert re.search(r'"edges": \[\["ab"', (tmp_path / "report.html").read_text("utf-8"))
    check_env(gym.make(GRID, **keywords | {"network": towns()}).unwrapped, skip_render_check=True)


def test_a_controller_decides_as_the_agent_does():
    env = gym.make(GRID, network=towns()).unwrapped
    agent = Persistence(env)
    observation, _ = env.reset(seed=0)
    controller = Controller("persistence", env, state=env.feedback(observation).state)
    action, state = agent.predict(observation)
    for _ in range(5):
        observation = env.step(action)[0]
        action, state = agent.predict(observation, state)
        seen = env.feedback(observation)
        told = {
            name: getattr(seen, name) for name in ("loads", "available", "marginal_cost", "clock")
        }
        np.testing.assert_allclose(controller.update(**told), env.decision_for(action), atol=1e-4)


def test_an_episode_of_a_cyclic_series_starts_where_the_whole_plan_is():
    network = towns(48)
    network.storage_units["cyclic_state_of_charge"] = True
    problem = problem_of(network, horizon=12)
    assert "cyclic_state_of_charge" in str(problem.notes) and not problem.cautions
    assert plan_total(network) == pytest.approx(by_pypsa(network).objective, rel=1e-6)
    starts = {str(problem.times(seed)[1]) for seed in range(4)}
    assert starts == {"2031-01-30T00:00:00", "2031-01-31T00:00:00"}


def set_to(table, name, attribute, value):
    def change(network):
        getattr(network, table).loc[name, attribute] = value

    return change


def gap(network):
    network.loads_t.p_set.iloc[3] = np.nan


def stranded(network):
    network.add("Bus", "rock")
    network.add("Load", "lighthouse", bus="rock", p_set=1)


def weightless(network):
    network.snapshot_weightings.iloc[0] = 0.0


def moving_loss(network):
    network.add("Store", "tank", bus="town", e_nom=5, standing_loss=np.linspace(0, 0.1, 12))


def parched(network):
    network.storage_units.loc["lake", ["inflow", "p_min_pu"]] = -4, 0


def misspelt(network):
    network.loads_t.p_set = network.loads_t.p_set.rename(columns={"homes": "Homes"})


def endless_profit(network):
    network.add("Generator", "buy", bus="town", p_nom=np.inf, marginal_cost=10)
    network.add("Generator", "sell", bus="town", p_nom=np.inf, marginal_cost=-11, sign=-1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (set_to("loads", "homes", "bus", "moon"), "Load 'homes' has bus 'moon'"),
        (gap, "Load 'homes' has a gap in p_set at 2031-01-30 03:00"),
        (stranded, "Load 'lighthouse' at bus 'rock' is on an island with no supply"),
        (weightless, "snapshot_weightings.objective must be above zero"),
        (moving_loss, "Store 'tank' has a series of standing_loss"),
        (parched, "StorageUnit 'lake' runs dry"),
        (misspelt, "^there is a series of p_set for 'Homes', but no Load"),
        (endless_profit, "no optimum, as '(buy|sell)'"),
        (set_to("buses", "shore", "carrier", "electricity"), "r = 0.* carrier is AC"),
        (set_to("lines", "a", "x", 0.0), "Line 'a' lies in a loop and has x = 0"),
        (set_to("generators", "wind", "p_min_pu", 0.9), "Generator 'wind' has p_min_pu above"),
        (lambda network: network.set_investment_periods([2030, 2040]), "investment_periods"),
        (lambda network: network.set_scenarios({"wet": 0.5, "dry": 0.5}), "scenarios"),
    ],
)
def test_a_fault_names_the_component_and_the_attribute(change, words):
    network = towns()
    change(network)
    with pytest.raises(UserError, match=words):
        problem_of(network)


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (set_to("generators", "coal", "committable", True), "committable.*less or more"),
        (set_to("generators", "coal", "p_set", 0.0), "p_set of 0 keeps Generator 'coal' off"),
        (set_to("generators", "coal", "e_sum_max", 10.0), "e_sum_max"),
        (set_to("generators", "coal", "p_init", 10.0), "p_init"),
        (set_to("storage_units", "lake", "state_of_charge_set", 10.0), "state_of_charge_set"),
        (set_to("lines", "a", "v_ang_max", 1.0), "v_ang_max"),
        (lambda network: network.add("GlobalConstraint", "co2", constant=1), "global_constraints"),
    ],
)
def test_what_is_not_modelled_is_said_in_pypsas_own_word(change, word):
    network = towns()
    assert not problem_of(network).cautions
    change(network)
    assert re.search(word, str(problem_of(network).cautions))


def test_pypsa_is_imported_only_for_its_files_and_its_absence_is_explained(tmp_path):
    (tmp_path / "a.nc").write_bytes(b"\x89HDF")
    code = (
        "import sys, ocogym.bench; assert 'pypsa' not in sys.modules; sys.modules['pypsa'] = None;"
        "from ocogym.scripts.main import main; main(['inspect', 'a.nc'])"
    )
    said = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert "needs the 'pypsa' extra" in said.stderr and len(said.stderr.splitlines()) == 1


def test_a_table_of_storage_joins_the_networks_own():
    table = pd.DataFrame(
        {
            "bus": ["town"],
            "p_nom": [20],
            "max_hours": [2],
            "efficiency_store": [0.9],
            "state_of_charge_initial": [5],
        },
        ["cell"],
    )
    network = towns()
    ours = plan_total(network, storage=table)
    network.add("StorageUnit", "cell", **table.iloc[0])
    assert ours == pytest.approx(by_pypsa(network).objective, rel=1e-6)
