"""The native vector environment as a Stable-Baselines3 VecEnv."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ocogym.support.arrays import Array
from ocogym.support.seeds import TRAINING


class NativeVecEnv(VecEnv):
    """Steps all episodes in one batch, on training seeds only.

    Observations start at `first_column`. The batch's own `info` is in `last_info`; the per-episode
    dicts hold only `cost` and what SB3 needs at an episode's end.
    """

    def __init__(self, env: Any, first_column: int = 0) -> None:
        self.env, self._columns = env, slice(first_column, None)
        self.last_info: dict[str, Array] = {}
        self._actions = np.zeros(0)
        width = env.single_observation_space.shape[0] - first_column
        observations = gym.spaces.Box(-np.inf, np.inf, (width,), np.float64)
        super().__init__(env.num_envs, observations, env.single_action_space)

    def reset(self) -> Array:
        first = self._seeds[0]
        self._reset_seeds()
        seed = None if first is None else TRAINING + first * self.num_envs
        return np.asarray(self.env.reset(seed=seed)[0][:, self._columns])

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards, terminated, ended, self.last_info = self.env.step(self._actions)
        infos: list[dict[str, Any]] = [{"cost": cost} for cost in self.last_info["cost"].tolist()]
        if ended.any():
            for row in np.flatnonzero(ended):
                infos[row]["terminal_observation"] = observations[row, self._columns]
                infos[row]["TimeLimit.truncated"] = not terminated[row]
            observations = self.env.reset(options={"reset_mask": ended})[0]
        return observations[:, self._columns], rewards, ended, infos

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
