"""Dispatch, and the benchmark as a whole. Each case yields rows of the table."""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ocogym.bench import compare
from ocogym.bench.speed.reference import CvxpySlot, plain_gomsp
from ocogym.bench.speed.timing import (
    Row,
    agree,
    fastest,
    peak_megabytes,
    python,
    stepper,
    time_growth,
)
from ocogym.envs.dispatch.rts import RTSDispatch
from ocogym.envs.dispatch.synthetic import SyntheticDispatch

ENV = "EconDispatch-v0"


def optimum() -> Iterator[Row]:
    for name, problem, ours, theirs, target in [
        ("the paper's problem", SyntheticDispatch(), 540, 60, 500),
        ("RTS-GMLC", RTSDispatch(horizon=105_408, warmup=0), 4000, 60, 100),
        ("1,000 generators", SyntheticDispatch(generators=1000, constraints=20), 100, 3, 100),
    ]:
        model: Any = problem.model
        slots, reference = problem.sample(0, ours)[0], CvxpySlot(model)
        few = slots[:: len(slots) // theirs][:theirs]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            agree(model.loss(model.solve(few).decision, few)[0][-1], reference(few[-1]), 1e-5)
            fast, slow = fastest(partial(model.solve, slots), lambda: list(map(reference, few)))  # noqa: B023
        fast, slow = 1e6 * fast / len(slots), 1e6 * slow / theirs
        yield Row(
            f"Optimum, {name}: times faster",
            f"{fast:.2f} µs, CVXPY {slow:,.0f} µs",
            slow / fast,
            ">=",
            target,
        )
        share = 100 * model.solve(slots).fell_back.mean()
        yield Row(f"Optimum, {name}: % that fall back", f"of {len(slots):,} slots", share, "<=", 1)


def stepping() -> Iterator[Row]:
    ours, theirs = (
        1e6 * t / 5400 for t in fastest(*(stepper(gym.make(i), 5400) for i in (ENV, "Pendulum-v1")))
    )
    yield Row(
        "One step: times Pendulum's",
        f"{ours:.1f} µs, Pendulum {theirs:.1f} µs",
        ours / theirs,
        "<=",
        1.0,
    )
    native, synced = gym.make_vec(ENV, 256), gym.make_vec("Pendulum-v1", 256, "sync")
    ours, theirs = fastest(stepper(native, 1080), stepper(synced, 200), rounds=3)
    ours, theirs = 1e6 * ours / (1080 * 256), 1e6 * theirs / (200 * 256)
    yield Row(
        "256 environments: times faster",
        f"{ours:.2f} µs, Pendulum {theirs:.1f} µs",
        theirs / ours,
        ">=",
        3,
    )


def comparing() -> Iterator[Row]:
    agree(compare(ENV, ["gomsp"], seeds=1).estimate("gomsp", "tadr").mean, plain_gomsp(0), 1e-4)
    ours, theirs = fastest(
        partial(compare, ENV, ["gomsp"], seeds=200), partial(plain_gomsp, 1), rounds=10
    )
    detail = f"{ours:.2f} s, plain loop 200 x {theirs:.2f} s"
    yield Row("200 seeds of GOMSP: times faster", detail, 200 * theirs / ours, ">=", 600)


def training() -> Iterator[Row]:
    from ocogym.agents.rl.recipe import Recipe, episodes_for
    from ocogym.agents.rl.training import train_run

    recipe, inside = Recipe("ppo", steps=400_000), [0.0]
    env: Any = gym.make_vec(ENV, episodes_for(recipe), regret=False)  # as `ocogym train` makes it

    def timed(method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        began = time.perf_counter()
        result = method(*arguments, **keywords)
        inside[0] += time.perf_counter() - began
        return result

    env.step, env.reset = partial(timed, env.step), partial(timed, env.reset)
    total = train_run(env, recipe).facts["seconds"]
    yield Row(
        "PPO: % of time in the environment",
        f"{inside[0]:.2f} s of {total:.1f} s",
        100 * inside[0] / total,
        "<=",
        15,
    )


def importing() -> Iterator[Row]:
    code = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    times = [
        [float(python(code.format(name))) for name in ("ocogym", "gymnasium")] for _ in range(15)
    ]
    ours, theirs = 1e3 * np.min(times, axis=0)
    yield Row(
        "Import: times Gymnasium's",
        f"{ours:.0f} ms, Gymnasium {theirs:.0f} ms",
        ours / theirs,
        "<=",
        1.2,
    )


def compiling() -> Iterator[Row]:
    code, times = f"from ocogym.scripts.main import main; main(['compare', '{ENV}'])", []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            run = partial(python, code, NUMBA_CACHE_DIR=cache)
            times.append(fastest(run, run, rounds=0))
    first, later = np.min(times, axis=0)
    yield Row(
        "The first comparison: times a later one",
        f"{first:.1f} s, later {later:.1f} s",
        first / later,
        "<=",
        3.5,
    )


def scaling() -> Iterator[Row]:
    def run(seeds: int = 50, **settings: int) -> Callable[[], object]:
        return partial(compare, ENV, ["gomsp"], seeds=seeds, settings=settings)

    usual, *larger = fastest(run(), run(horizon=5000), run(500), run(generators=200), rounds=2)
    for name, seconds in zip(("horizon", "seeds", "generators"), larger, strict=True):
        yield time_growth(f"Ten times the {name}", seconds, usual)


def memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        peak = peak_megabytes(
            "compare('EconDispatchRTS-v0', ['gomsp', 'mosp', 'sdg'], seeds=20,"
            f" settings=dict(horizon=105_408, warmup=0), out={folder!r})"
        )
    detail = f"RTS-GMLC, 3 agents, stored; {time.perf_counter() - began:.0f} s"
    yield Row("A year for 20 seeds: peak MB", detail, peak, "<=", 1000)
