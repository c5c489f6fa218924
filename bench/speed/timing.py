"""How things are timed, and a row of the table."""

import operator
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    relation: str
    target: float

    @property
    def met(self) -> bool:
        return bool({">=": operator.ge, "<=": operator.le}[self.relation](self.value, self.target))


def time_growth(work: str, larger: float, usual: float) -> Row:
    """The seconds of ten times the work, beside those of the usual amount."""
    detail = f"{larger:.2f} s, a tenth {usual:.2f} s"
    return Row(f"{work}: times as long", detail, larger / usual, "<=", 12)


def memory_growth(work: str, larger: float, usual: float) -> Row:
    """The same for megabytes."""
    detail = f"{larger:.0f} MB, a tenth {usual:.0f} MB"
    return Row(f"{work}: times the memory", detail, larger / usual, "<=", 10)


def fastest(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least time of each, taking turns so that a busy spell hits them alike."""
    times = np.empty((rounds + 1, len(works)))
    for place in np.ndindex(times.shape):
        began = time.perf_counter()
        works[place[1]]()
        times[place] = time.perf_counter() - began
    return [float(least) for least in times[min(rounds, 1) :].min(axis=0)]


def agree(ours: float, theirs: float, tolerance: float) -> None:
    if abs(ours - theirs) > tolerance * max(abs(theirs), 1.0):
        raise ArithmeticError(f"the two sides compute different things: {ours} and {theirs}")


def stepper(env: Any, steps: int) -> Callable[[], None]:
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
