"""How things are timed, and a row of the table."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ocogym.problem.problem import Problem

MOST_TIME_GROWTH = 20  # for ten times the work
MOST_MEMORY_GROWTH = 10


class Row(NamedTuple):
    """A figure, and what is promised of it: at `least` or at `most` so much, or nothing."""

    work: str
    detail: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def is_kept(self) -> bool:
        """Whether the figure is as promised."""
        return bool(self.least <= self.value <= self.most)

    @property
    def promise(self) -> str:
        """That in words."""
        bound = f"at least {self.least:g}" if math.isfinite(self.least) else ""
        bound = f"at most {self.most:g}" if math.isfinite(self.most) else bound
        return bound if self.is_kept else f"{bound}: BROKEN"


def duration(seconds: float) -> str:
    """Some `seconds` in a unit that suits them."""
    if seconds >= 0.1:
        return f"{seconds:.3g} s"
    return f"{1e3 * seconds:.3g} ms" if seconds >= 1e-3 else f"{1e6 * seconds:.3g} µs"


def faster(work: str, ours: float, rival: str, theirs: float, least: float = -math.inf) -> Row:
    """How many times faster `ours` seconds are than a `rival`'s `theirs`, at `least`."""
    detail = f"{duration(ours)}, {rival} {duration(theirs)}"
    return Row(f"{work}: times faster", detail, theirs / ours, least=least)


def slower(work: str, ours: float, rival: str, theirs: float, most: float = math.inf) -> Row:
    """How many times as long they are, at `most`."""
    detail = f"{duration(ours)}, {rival} {duration(theirs)}"
    return Row(f"{work}: times as long", detail, ours / theirs, most=most)


def time_growth(work: str, larger: float, usual: float) -> Row:
    """The `larger` seconds of ten times the `work`, beside those of the `usual` amount."""
    return slower(work, larger, "a tenth", usual, most=MOST_TIME_GROWTH)


def memory_growth(work: str, larger: float, usual: float) -> Row:
    """The same for megabytes."""
    detail = f"{larger:.0f} MB, a tenth {usual:.0f} MB"
    return Row(f"{work}: times the memory", detail, larger / usual, most=MOST_MEMORY_GROWTH)


def fastest(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least time of each, taking turns so that a busy spell hits them alike."""
    times = np.empty((rounds + 1, len(works)))
    for place in np.ndindex(times.shape):
        began = time.perf_counter()
        works[place[1]]()
        times[place] = time.perf_counter() - began
    return [float(least) for least in times[min(rounds, 1) :].min(axis=0)]


def agree(ours: float, theirs: float, tolerance: float) -> None:
    """Refuse to time two sides whose results `ours` and `theirs` differ beyond a `tolerance`."""
    if abs(ours - theirs) > tolerance * max(abs(theirs), 1.0):
        raise ArithmeticError(f"the two sides compute different things: {ours} and {theirs}")


def problem_of(env_id: str, **settings: Any) -> Problem:
    """That of an `env_id` with some `settings`. Tests run few of the cases, so types check them."""
    problem: Problem = gym.make(env_id, **settings).get_wrapper_attr("problem")
    return problem


def stepper(env: Any, steps: int) -> Callable[[], None]:
    """A function that takes so many random `steps` in an `env`."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(20)] * (steps // 20)

    def run() -> None:
        resets = not isinstance(env, gym.vector.VectorEnv)
        for action in actions:
            ended = env.step(action)[3]
            if resets and ended:
                env.reset()

    return run


def python(code: str, **variables: str) -> str:
    """What some `code` prints in a fresh process, with these environment `variables`."""
    return subprocess.run(
        [sys.executable, "-c", code],
        check=True,
        capture_output=True,
        text=True,
        env={**os.environ, **variables},
    ).stdout


def peak_megabytes(call: str) -> float:
    """Of a fresh process. On Linux, its ru_maxrss would start from our own peak."""
    peak = python(
        "import re, resource, sys; from pathlib import Path; from ocogym.bench import compare\n"
        f"{call}\n"
        "status = Path('/proc/self/status')\n"
        "print(1024 * int(re.search(r'VmHWM:\\s*(\\d+)', status.read_text())[1])"
        " if sys.platform == 'linux' else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return int(peak) / 1e6
