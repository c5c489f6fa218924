"""Made-up PyPSA networks, and what PyPSA's own optimiser finds on them."""

import json
import logging
from functools import cache, wraps
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pypsa
from hypothesis import assume

from ocogym.bench.run.comparator import best_plan

logging.getLogger("pypsa").setLevel(logging.ERROR)
logging.getLogger("linopy").setLevel(logging.ERROR)
GRID = "GridDispatch-v0"


def built_once(build):
    """Hand out copies, which take a thirtieth of the time of PyPSA's `add`."""
    kept = cache(build)
    return wraps(build, updated=())(lambda *given, **named: kept(*given, **named).copy())


blank = built_once(pypsa.Network)


@built_once
def towns(slots=12):
    """A windy shore, a town and a dam in a ring, with one weak line."""
    random = np.random.default_rng(0)
    n = blank()
    n.set_snapshots(pd.date_range("2031-01-30", periods=slots, freq="h"))
    day = np.sin(np.arange(slots) * np.pi / 12)
    n.add("Bus", ["shore", "town", "dam"], v_nom=220, x=[7, 8, 9], y=[54, 52, 53])
    n.add(
        "Line",
        ["a", "b", "c"],
        bus0=["shore", "town", "dam"],
        bus1=["town", "dam", "shore"],
        x=[10, 15, 20],
        s_nom=[90, 200, 200],
    )
    n.add(
        "Generator",
        "wind",
        bus="shore",
        carrier="wind",
        p_nom=200,
        p_max_pu=random.uniform(0.2, 1, slots),
    )
    n.add("Generator", "coal", bus="dam", p_nom=80, marginal_cost=30)
    n.add("Generator", "gas", bus="town", p_nom=250, marginal_cost=70 + 10 * day)
    n.add("Load", "homes", bus="town", p_set=170 + 50 * day)
    n.add(
        "StorageUnit",
        "lake",
        bus="dam",
        p_nom=30,
        max_hours=4,
        efficiency_store=0.8,
        state_of_charge_initial=40,
        inflow=2,
    )
    return n


@built_once
def drawn(seed):
    """A small network with a random choice of all that is modelled. Shedding keeps it feasible."""
    random = np.random.default_rng(seed)
    slots = int(random.integers(3, 9))
    hours = float(random.choice([0.25, 1, 3]))
    n = blank()
    n.set_snapshots(pd.date_range("2031-01-01", periods=slots, freq=f"{int(60 * hours)}min"))
    weights = {"objective": hours * random.choice([1, 5]), "stores": hours, "generators": hours}
    n.snapshot_weightings = pd.DataFrame(weights, n.snapshots)

    def maybe(value, otherwise=0.0):
        return value if random.random() < 0.5 else otherwise

    def course(low, high):
        return maybe(
            pd.Series(random.uniform(low, high, slots), n.snapshots), random.uniform(low, high)
        )

    curved = 0.02 * (seed % 3 == 0)
    ring = ["a", "b", "c", "d"]
    n.add("Bus", [*ring, "isle", "heat", "unused"], v_nom=[220, 220, 380, 380, 1, 1, 1])
    for name, start, end in [("ab", "a", "b"), ("ab2", "a", "b"), ("cd", "c", "d")]:
        n.add(
            "Line",
            name,
            bus0=start,
            bus1=end,
            x=random.uniform(5, 30),
            s_nom=random.uniform(30, 90),
            s_max_pu=course(0.6, 1),
        )
    for start, end in [("b", "c"), ("d", "a")]:
        n.add(
            "Transformer",
            start + end,
            bus0=start,
            bus1=end,
            x=0.1,
            s_nom=random.uniform(40, 120),
            tap_ratio=maybe(1.05, 1.0),
            phase_shift=maybe(0.5),
        )
    for bus in [*ring, "isle", "heat"]:
        n.add("Load", f"load {bus}", bus=bus, p_set=course(10, 60))
        n.add("Generator", f"shed {bus}", bus=bus, p_nom=400, marginal_cost=300)
        n.add("Generator", f"dump {bus}", bus=bus, p_nom=400, marginal_cost=200, sign=-1)
    n.add("Generator", "wind", bus="a", p_nom=150, p_max_pu=course(0, 1), marginal_cost=maybe(-8.0))
    n.add(
        "Generator",
        "river",
        bus="c",
        p_nom=60,
        p_min_pu=course(0, 0.2),
        p_max_pu=course(0.3, 1),
        ramp_limit_down=maybe(0.2, np.nan),
    )
    n.add(
        "Generator",
        "coal",
        bus="d",
        p_nom=120,
        marginal_cost=course(15, 40),
        marginal_cost_quadratic=curved,
        ramp_limit_up=0.15,
        ramp_limit_down=maybe(0.3, np.nan),
    )
    n.add("Generator", "off", bus="b", p_nom=500, active=False)
    n.add(
        "Link",
        "cable",
        bus0="b",
        bus1="isle",
        p_nom=40,
        p_min_pu=maybe(-1.0),
        efficiency=maybe(0.9, 1.0),
        marginal_cost=maybe(1.0),
        ramp_limit_up=maybe(0.3, np.nan),
    )
    n.add(
        "Link",
        "chp",
        bus0="a",
        bus1="isle",
        bus2="heat",
        p_nom=50,
        efficiency=0.4,
        efficiency2=0.45,
        p_max_pu=course(0.5, 1),
    )
    n.add(
        "StorageUnit",
        "lake",
        bus="a",
        p_nom=40,
        max_hours=random.uniform(0.5, 3),
        p_min_pu=maybe(-1.0, -0.4),
        p_max_pu=course(0.5, 1),
        efficiency_store=0.8,
        efficiency_dispatch=0.9,
        standing_loss=maybe(0.02),
        inflow=maybe(course(0, 50)),
        spill_cost=maybe(2.0),
        state_of_charge_initial=maybe(15.0),
        cyclic_state_of_charge=maybe(True, False),
        marginal_cost=course(0, 3),
        marginal_cost_storage=maybe(0.3),
    )
    n.add(
        "Store",
        "tank",
        bus="heat",
        e_nom=60,
        e_initial=20,
        e_min_pu=course(0, 0.3),
        e_max_pu=course(0.6, 1),
        standing_loss=maybe(0.03),
        e_cyclic=maybe(True, False),
        marginal_cost=maybe(course(0, 2)),
        marginal_cost_quadratic=curved,
    )
    return n


def town(load=100 + 40 * np.sin(np.arange(12) / 2)):  # noqa: B008
    """One bus with a load, and nothing to serve it yet."""
    n = blank()
    n.set_snapshots(pd.date_range("2031-03-01", periods=len(load), freq="h"))
    n.add("Bus", "town", v_nom=220)
    n.add("Load", "homes", bus="town", p_set=list(load))
    return n


def optimised(network, **options):
    """A solved copy, and how that ended. HiGHS would add 1e-7 x^2 to a quadratic cost."""
    solved = network.copy()
    _, condition = solved.optimize(
        solver_name="highs",
        solver_options={"time_limit": 2, "qp_regularization_value": 0.0, **options},
        io_api="direct",
        log_to_console=False,
        progress=False,
        include_objective_constant=False,
    )
    return solved, condition


def verdict(build, seed):
    """How PyPSA ends on a drawn network, and its cost. The first seeds' are recorded from 1.4."""
    recorded = json.loads((Path(__file__).parents[1] / "data/pypsa_costs.json").read_text())
    if known := recorded[build.__name__].get(str(seed)):
        return known
    try:
        solved, condition = optimised(build(seed))
    except ValueError:  # PyPSA refuses a network without any cost
        return "refused", None
    return condition, solved.objective if condition == "optimal" else None


def by_pypsa(network):
    """HiGHS stalls on a few quadratic programs, which then say nothing of ours."""
    solved, condition = optimised(network)
    assume(condition == "optimal")
    return solved


def problem_of(network, **keywords):
    return gym.make(GRID, network=network, **keywords).unwrapped.problem


def plan_total(network, **keywords):
    problem = problem_of(network, **keywords)
    return best_plan(problem, 0).value * problem.slot_weight
