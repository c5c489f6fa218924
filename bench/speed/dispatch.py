"""Dispatch, against what one would write without this package: CVXPY, and a plain NumPy loop."""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import cvxpy as cp
import gymnasium as gym
import numpy as np

from ocogym.bench import compare
from ocogym.bench.speed.timing import (
    Row,
    agree,
    faster,
    fastest,
    peak_megabytes,
    python,
    slower,
    stepper,
    time_growth,
)
from ocogym.envs.dispatch.model import DispatchModel
from ocogym.envs.dispatch.rts import RTSDispatch
from ocogym.envs.dispatch.synthetic import SyntheticDispatch
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array

ENV = "EconDispatch-v0"


TIMES_CVXPY = 100  # how much faster an optimum is promised to be
YEAR_MEGABYTES = 1000


class CvxpySlot:
    """A dispatch slot, parametrised so that CVXPY compiles it once."""

    def __init__(self, model: DispatchModel) -> None:
        structure = model.structure
        size = model.feasible_set.size
        shapes = (size, size, 1, model.constraint_count)
        self._edges = np.cumsum(shapes)[:-1]
        self._parameters = [cp.Parameter(n, nonneg=k == 0) for k, n in enumerate(shapes)]
        quadratic, linear, demand, caps = self._parameters
        shares = cp.Variable(size)  # in MW and MW squared, Clarabel is accurate only to 1e-4
        x = cp.multiply(structure.upper, shares)
        squares = cp.multiply(structure.upper**2, cp.square(shares))
        loss = (
            quadratic @ squares + linear @ x + structure.weight * cp.sum_squares(cp.sum(x) - demand)
        )
        rules = [x >= structure.lower, x <= structure.upper]
        rules += [structure.curvatures @ squares + structure.slopes @ x <= caps]
        if np.isfinite(structure.budget):
            rules.append(cp.sum(x) <= structure.budget)
        self._program = cp.Problem(cp.Minimize(loss), rules)

    def __call__(self, parameters: Array) -> float:
        """The least loss of the slot with these `parameters`."""
        values = np.split(parameters, self._edges)
        for parameter, value in zip(self._parameters, values, strict=True):
            parameter.value = value
        return float(self._program.solve(cp.CLARABEL))


def plain_gomsp(seed: int) -> float:
    """The paper's GOMSP on one seed; returns its TADR."""
    problem = SyntheticDispatch()
    model = cast(DispatchModel, problem.model)
    optimum = CvxpySlot(model)
    curvatures = model.structure.curvatures
    slopes = model.structure.slopes
    step = 0.1 / np.sqrt(problem.horizon)
    score = np.zeros(20)
    multipliers = np.zeros(10)
    regrets = []
    for true, seen in zip(*problem.sample(seed, problem.slots), strict=True):
        weights = np.exp(score - 1)
        largest = np.sort(weights)[::-1]
        shrink = min(1.0, ((1 + 0.5 * np.arange(1, 21)) / np.cumsum(largest)).min())
        x = np.maximum(shrink * weights - 0.5, 0)
        imbalance = x.sum() - true[40]
        values = curvatures @ x**2 + slopes @ x - true[41:]
        regrets.append(true[:20] @ x**2 + true[20:40] @ x + 20 * imbalance**2 - optimum(true))
        gradient = 2 * seen[:20] * x + seen[20:40] + 40 * imbalance
        score -= step * (gradient + (multipliers * (values > 0)) @ (2 * curvatures * x + slopes))
        multipliers = (1 - 15 * step**2) * multipliers + step * np.maximum(values, 0)
    return float(np.mean(regrets[problem.warmup :]))


def optimum() -> Iterator[Row]:
    """A slot's optimum, in a batch."""
    yield from _optimum("the paper's problem", SyntheticDispatch(), 540, few=60)
    yield from _optimum("RTS-GMLC", RTSDispatch(horizon=105_408, warmup=0), 4000, few=60)
    large = SyntheticDispatch(generators=1000, constraints=20)
    yield from _optimum("1,000 generators", large, 100, few=3)


def _optimum(name: str, problem: Problem, many: int, few: int) -> Iterator[Row]:
    model = cast(DispatchModel, problem.model)
    slots, _ = problem.sample(0, many)
    some = slots[:: len(slots) // few][:few]
    reference = CvxpySlot(model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        agree(model.loss_value(model.solve(some).decision, some)[-1], reference(some[-1]), 1e-5)
        ours, theirs = fastest(partial(model.solve, slots), lambda: list(map(reference, some)))
    yield faster(f"Optimum, {name}", ours / len(slots), "CVXPY", theirs / few, least=TIMES_CVXPY)
    share = 100 * model.solve(slots).fell_back.mean()
    yield Row(f"Optimum, {name}: % that fall back", f"of {len(slots):,} slots", share)


def stepping() -> Iterator[Row]:
    """The single and the vector environment, beside Gymnasium's Pendulum."""
    steps = 5400
    ours, theirs = fastest(stepper(gym.make(ENV), steps), stepper(gym.make("Pendulum-v1"), steps))
    yield slower("One step", ours / steps, "Pendulum", theirs / steps)
    native = stepper(gym.make_vec(ENV, 256), 1080)
    synced = stepper(gym.make_vec("Pendulum-v1", 256, "sync"), 200)
    ours, theirs = fastest(native, synced, rounds=3)
    yield faster("256 environments", ours / (1080 * 256), "Pendulum", theirs / (200 * 256))


def comparing() -> Iterator[Row]:
    """A comparison, beside a plain loop with CVXPY."""
    agree(compare(ENV, ["gomsp"], seeds=1).estimate("gomsp", "tadr").mean, plain_gomsp(0), 1e-4)
    many = partial(compare, ENV, ["gomsp"], seeds=200)
    ours, theirs = fastest(many, partial(plain_gomsp, 1), rounds=10)
    yield faster("200 seeds of GOMSP", ours, "a plain loop", 200 * theirs)


def training() -> Iterator[Row]:
    """How much of PPO's time is the environment's."""
    from ocogym.agents.rl.recipe import PARALLEL_EPISODES, Recipe
    from ocogym.agents.rl.training import train_run

    env: Any = gym.make_vec(ENV, PARALLEL_EPISODES, regret=False)  # as `ocogym train` makes it
    inside = []

    def timed(method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        began = time.perf_counter()
        result = method(*arguments, **keywords)
        inside.append(time.perf_counter() - began)
        return result

    env.step = partial(timed, env.step)
    env.reset = partial(timed, env.reset)
    total = train_run(env, Recipe("ppo", steps=400_000)).metadata["seconds"]
    detail = f"{sum(inside):.2f} s of {total:.1f} s"
    yield Row("PPO: % of time in the environment", detail, 100 * sum(inside) / total)


def importing() -> Iterator[Row]:
    """`import ocogym`."""
    code = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    names = ("ocogym", "gymnasium")
    times = [[float(python(code.format(name))) for name in names] for _ in range(15)]
    ours, theirs = np.min(times, axis=0)
    yield slower("Import", ours, "Gymnasium", theirs)


def compiling() -> Iterator[Row]:
    """The first run, which compiles the kernels."""
    code = f"from ocogym.scripts.main import main; main(['compare', '{ENV}'])"
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            run = partial(python, code, NUMBA_CACHE_DIR=cache)
            times.append(fastest(run, run, rounds=0))
    first, later = np.min(times, axis=0)
    yield slower("The first comparison", first, "a later one", later)


def scaling() -> Iterator[Row]:
    """Ten times the work."""

    def run(seeds: int = 50, **settings: int) -> Callable[[], object]:
        return partial(compare, ENV, ["gomsp"], seeds=seeds, settings=settings)

    usual, *larger = fastest(run(), run(horizon=5000), run(500), run(generators=200), rounds=2)
    for name, seconds in zip(("horizon", "seeds", "generators"), larger, strict=True):
        yield time_growth(f"Ten times the {name}", seconds, usual)


def memory() -> Iterator[Row]:
    """A year of five-minute slots."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        peak = peak_megabytes(
            "compare('EconDispatchRTS-v0', ['gomsp', 'mosp', 'sdg'], seeds=20,"
            f" settings=dict(horizon=105_408, warmup=0), out={folder!r})"
        )
    detail = f"RTS-GMLC, 3 agents, stored; {time.perf_counter() - began:.0f} s"
    yield Row("A year for 20 seeds: peak MB", detail, peak, most=YEAR_MEGABYTES)
