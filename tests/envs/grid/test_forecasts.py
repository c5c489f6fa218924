import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from towns import GRID, problem_of, towns

from ocogym import UserError
from ocogym.bench import compare
from ocogym.envs.grid.episodes import Outages

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def episode(problem, seed=0):
    slots = problem.sample(seed, problem.slots)[0]
    named = problem.model.named
    return {name: named.view(slots, name) for name in named.shapes}


def test_with_a_perfect_forecast_mpc_plays_the_best_plan():
    keywords = {"network": towns(40), "forecast": "perfect"}
    result = compare(GRID, ["mpc", "foresight", "persistence"], seeds=1, settings=keywords)
    assert result.total(result.ranked[0]) == pytest.approx(result.total(), rel=1e-6)
    assert [standing.name for standing in result.ranked] == ["mpc", "foresight", "persistence"]


def test_an_error_has_its_size_grows_with_the_lead_and_changes_nothing_else():
    problem = problem_of(towns(60), forecast=0.1, price_noise=0.05)
    errors = []
    for seed in range(60):
        slots = episode(problem, seed)
        errors.append(
            [
                slots["forecast_by_slot"][5, lead, 0] / slots["loads"][5 + lead, 0] - 1
                for lead in (0, 1, 23, 24)
            ]
        )
    spread = np.std(errors, axis=0)
    assert spread[:3] == pytest.approx([0, 0.1 * np.sqrt(1 - np.exp(-1 / 3)), 0.1], rel=0.25)
    assert np.corrcoef(np.transpose(errors)[2:])[0, 1] > 0.7
    plain = problem_of(towns(60), price_noise=0.05)
    costs = [
        each.model.named.view(each.sample(3, 61)[1], "cost_linear") for each in (problem, plain)
    ]
    np.testing.assert_array_equal(*costs)


def test_yesterday_tells_nothing_of_the_future():
    slots = episode(problem_of(towns(80), forecast="yesterday", forecast_hours=30, warmup=0))
    wind = slots["available"][:, 0]
    told = slots["forecast_by_slot"][..., 1]
    np.testing.assert_array_equal(told[40, :25], wind[16:41])
    np.testing.assert_array_equal(told[40, 25:], wind[17:23])
    assert (told[7] == wind[7]).all()


def test_on_five_minute_slots_the_hours_are_means_and_mpc_uses_the_next_slot():
    slots = episode(gym.make(GRID, forecast="perfect").unwrapped.problem)
    np.testing.assert_allclose(slots["forecast"][14, 2, :8], slots["loads"][36:48].mean(axis=0))
    np.testing.assert_allclose(slots["forecast_by_slot"][14, 1, :8], slots["loads"][15])
    told, untold = (
        compare(GRID, ["mpc"], seeds=1, settings={"horizon": 117, **more}).estimate("mpc").mean
        for more in ({"forecast": "perfect"}, {})
    )
    assert told < 0.6 * untold


def test_a_users_forecast_is_a_network_or_a_table(tmp_path):
    network = towns()
    other = towns()
    other.loads_t.p_set *= 1.1
    table = pd.concat([other.loads_t.p_set, other.generators_t.p_max_pu], axis=1)
    table.to_csv(tmp_path / "forecast.csv")
    for source in (other, table, tmp_path / "forecast.csv"):
        slots = episode(problem_of(network, forecast=source, warmup=0))
        np.testing.assert_allclose(slots["forecast_by_slot"][0, :, 0], 1.1 * slots["loads"][:, 0])
        np.testing.assert_allclose(slots["forecast_by_slot"][0, :, 1], slots["available"][:, 0])
    for source, words in [
        (towns(10), "forecast has 10 slots, and the load has 12"),
        (table[["homes"]], "no series for 'wind available'"),
        (table.shift(freq="1D"), "forecast has 2031-01-31"),
        ("tomorrow", "must be yesterday, perfect"),
        (5, "give 0.05"),
    ]:
        with pytest.raises(UserError, match=words):
            problem_of(network, forecast=source)


def test_units_are_out_as_often_and_as_long_as_their_rates_say():
    network = gym.make(GRID).unwrapped.problem.model.system.network
    working = Outages(network, 2, slot_hours=5).working(np.random.default_rng(0), 20_000)
    assert 1 - working.mean() == pytest.approx(2 * network.outage_rates.mean(), rel=0.05)
    repairs = (~working[:-1] & working[1:]).sum()
    assert 5 * (~working).sum() / repairs == pytest.approx(
        network.outage_rates.sum() / (network.outage_rates / network.repair_hours).sum(), rel=0.15
    )


def test_a_unit_that_is_out_delivers_nothing_and_the_plan_is_still_a_bound():
    keywords = {"outages": 8, "horizon": 140}
    result = compare(GRID, ["persistence"], seeds=2, settings=keywords)
    assert not result.failed and result.values("persistence").min() > 0
    schedule = result.schedule("persistence")
    units = [name.removesuffix(" working") for name in schedule if name.endswith(" working")]
    working = schedule[[f"{unit} working" for unit in units]].to_numpy()
    assert np.diff(working, axis=0).min() == -1
    for side in ("delivered", "plan"):
        assert not schedule[[f"{unit} ({side})" for unit in units]].to_numpy()[working == 0].any()


@pytest.mark.parametrize("env_id", [GRID, "EconDispatchRTS-v0"])
def test_months_pick_the_episodes_and_keep_scoring_apart(env_id):
    problem = gym.make(env_id, months=[7, 8]).unwrapped.problem
    scored, tuned = ({problem.times(first + k)[0] for k in range(40)} for first in (0, 10**6))
    assert {time.item().month for time in scored | tuned} == {7, 8} and not scored & tuned
    with pytest.raises(UserError, match="months must be at most 12"):
        gym.make(env_id, months=13)


def test_load_scale_raises_the_loads_and_their_forecast_but_not_the_roofs():
    plain, scaled = (episode(gym.make(GRID, load_scale=s).unwrapped.problem) for s in (1, 1.1))
    np.testing.assert_allclose(scaled["loads"], plain["loads"] * ([1.1] * 3 + [1] * 5))
    np.testing.assert_allclose(scaled["forecast"][..., :3], 1.1 * plain["forecast"][..., :3])
    net, more = (
        episode(gym.make("EconDispatchRTS-v0", load_scale=s).unwrapped.problem) for s in (1, 1.1)
    )
    np.testing.assert_allclose(
        (more["demand"] - net["demand"])[:288], 0.1 * plain["loads"][:, :3].sum(axis=1)
    )
