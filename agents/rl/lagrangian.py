"""PPO-Lagrangian, as the safe-RL libraries have it."""

from collections import deque
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.torch_layers import create_mlp

from ocogym.support.arrays import Array

REMEMBERED = 18  # rollouts, whose mean cost is the usual one


class LagrangianPPO(PPO):
    """PPO on the advantage (A_reward - lambda A_cost) / (1 + lambda).

    A second critic learns the cost's value. Before each update, Adam raises lambda >= 0 by the
    excess of the rollout's mean cost per slot over `cost_limit`.
    """

    def __init__(self, *arguments: Any, cost_limit: float, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        inputs = int(np.prod(self.observation_space.shape or ()))
        self.cost_limit, self.costs = cost_limit, list[list[float]]()
        self.critic = torch.nn.Sequential(*create_mlp(inputs, 1, [64, 64], torch.nn.Tanh))
        self.multiplier = torch.zeros((), requires_grad=True)
        self._critic_steps = torch.optim.Adam(self.critic.parameters(), 1e-3)
        self._multiplier_steps = torch.optim.Adam(
            [self.multiplier], 0.1, (0.5, 0.999), maximize=True
        )
        self._sizes, self._recent = RunningMeanStd(), deque[float](maxlen=REMEMBERED)

    def _excluded_save_params(self) -> list[str]:
        """What is saved is a plain PPO."""
        public = ["costs", "critic", "multiplier"]
        private = ["_critic_steps", "_multiplier_steps", "_sizes", "_recent"]
        return super()._excluded_save_params() + public + private

    def _update_info_buffer(self, infos: list[dict[str, Any]], dones: Array | None = None) -> None:
        super()._update_info_buffer(infos, dones)
        self.costs.append([info["cost"] for info in infos])

    def train(self) -> None:
        costs, self.costs = np.array(self.costs), []
        price = self.reprice(float(costs.mean()))
        self._sizes.update(costs.ravel())
        scaled = costs * (1 - self.gamma) / (np.sqrt(self._sizes.var) + 1e-300)
        buffer, advantages = self.rollout_buffer, self.cost_advantages(scaled)
        buffer.advantages = (buffer.advantages - price * advantages) / (1 + price)
        super().train()

    def reprice(self, cost: float) -> float:
        """Move lambda by a rollout's excess, as a share of the usual cost.

        As a share of its own cost, a rare peak would count for too little, and the mean of a cost
        that swings with the day would settle above the limit.
        """
        usual = float(np.mean(self._recent or cost))
        self._recent.append(cost)
        excess = (cost - self.cost_limit) / (usual + self.cost_limit or 1.0)
        self.multiplier.grad = torch.tensor(excess)
        self._multiplier_steps.step()
        return float(self.multiplier.data.clamp_(min=0.0))

    def cost_advantages(self, costs: Array) -> Array:
        """Generalised advantages by the cost critic, which then learns from the rollout."""
        played, spaces = self.rollout_buffer, (self.observation_space, self.action_space)
        seen = torch.as_tensor(played.observations, dtype=torch.float32)
        buffer = RolloutBuffer(len(costs), *spaces, "cpu", self.gae_lambda, self.gamma, self.n_envs)
        with torch.no_grad():
            buffer.values[:] = self.critic(seen)[..., 0].numpy()
            last = self.critic(torch.as_tensor(self._last_obs, dtype=torch.float32))
        buffer.rewards[:], buffer.episode_starts[:] = costs, played.episode_starts
        buffer.compute_returns_and_advantage(last, np.asarray(self._last_episode_starts))
        seen, returns = seen.flatten(0, 1), torch.as_tensor(buffer.returns).flatten()
        for _ in range(self.n_epochs):
            for rows in torch.split(torch.randperm(len(seen)), self.batch_size):
                self._critic_steps.zero_grad()
                (self.critic(seen[rows])[:, 0] - returns[rows]).square().mean().backward()
                self._critic_steps.step()
        return buffer.advantages
