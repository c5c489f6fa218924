"""The multiplier of PPO-Lagrangian."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from ocogym.support.arrays import Array


class LearntMultiplier(VecEnvWrapper):
    """Rewards -(loss + multiplier * cost), in place of the environment's fixed weight.

    After each rollout of `period` steps, the multiplier rises if the mean `info["cost"]` was above
    `limit` and falls if below, by at most `rate`.
    """

    def __init__(self, venv: VecEnv, weight: float, limit: float, rate: float, period: int) -> None:
        super().__init__(venv)
        self.multiplier = 0.0
        self._weight, self._limit, self._rate, self._period = weight, limit, rate, period
        self._costs: list[float] = []

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observations, rewards, ended, infos = self.venv.step_wait()
        costs = np.array([info["cost"] for info in infos])
        rewards = rewards + (self._weight - self.multiplier) * costs
        self._costs.append(float(costs.mean()))
        if len(self._costs) == self._period:
            mean, self._costs = float(np.mean(self._costs)), []
            excess = (mean - self._limit) / (mean + self._limit or 1.0)
            self.multiplier = max(self.multiplier + self._rate * excess, 0.0)
        return observations, rewards, ended, infos
