"""The native vector environment as a Stable-Baselines3 VecEnv."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ocogym.agents.rl.rewards import Reward
from ocogym.agents.rl.senses import Senses
from ocogym.support.arrays import Array
from ocogym.support.seeds import TRAINING


class NativeVecEnv(VecEnv):
    """Steps all episodes in one batch, on training seeds only.

    The policy sees and acts through `senses`, and `reward` may replace the environment's. The
    batch's own `info` is in `last_info`; the per-episode dicts hold only `cost` and what SB3 needs
    at an episode's end.
    """

    def __init__(
        self, env: Any, senses: Senses | None = None, reward: Reward | None = None
    ) -> None:
        self.env, self._reward = env, reward
        self._senses = senses or Senses(env, {"first_column": 0})
        self.last_info: dict[str, Array] = {}
        self._actions = np.zeros(0)
        observations = gym.spaces.Box(-np.inf, np.inf, (self._senses.size,), np.float64)
        super().__init__(env.num_envs, observations, env.single_action_space)

    def reset(self) -> Array:
        first = self._seeds[0]
        self._reset_seeds()
        seed = None if first is None else TRAINING + first * self.num_envs
        starts = np.ones(self.num_envs, dtype=bool)
        inputs, self._trail = self._senses.look(self.env.reset(seed=seed)[0], None, starts)
        return inputs

    def step_async(self, actions: Array) -> None:
        self._actions = self._senses.act(actions, self._trail)

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards, terminated, ended, self.last_info = self.env.step(self._actions)
        if self._reward:
            rewards = self._reward(
                rewards, self.env.unwrapped.last_outcome, self._trail.base_decision
            )
        infos: list[dict[str, Any]] = [{"cost": cost} for cost in self.last_info["cost"].tolist()]
        if ended.any():
            last = self._senses.look(observations, self._trail, np.zeros_like(ended))[0]
            for row in np.flatnonzero(ended):
                infos[row]["terminal_observation"] = last[row]
                infos[row]["TimeLimit.truncated"] = not terminated[row]
            observations = self.env.reset(options={"reset_mask": ended})[0]
        inputs, self._trail = self._senses.look(observations, self._trail, ended)
        return inputs, rewards, ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
