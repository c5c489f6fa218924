"""One training run."""

import io
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ocogym.agents.rl.adapter import NativeVecEnv
from ocogym.agents.rl.lagrangian import LearntMultiplier
from ocogym.agents.rl.recipe import Recipe
from ocogym.agents.rl.saved import CLIP, Run, spaces_of
from ocogym.problem.description import Description

ROLLOUT = 64  # steps of each episode between PPO's updates
CHECKPOINTS = 4


def train_run(
    env: Any,
    recipe: Recipe,
    advance: Callable[[int], None] = lambda steps: None,
    checkpoint: Callable[[int, Run], None] | None = None,
) -> Run:
    """Train on a native vector environment, with the seed `recipe.seed`."""
    problem: Description = env.unwrapped.description
    discount = (
        (0.9 if problem.model.state_size else 0.0) if recipe.discount is None else recipe.discount
    )
    # The gradient and the Jacobian follow from the parameters and the last decision. Leaving them
    # out saves most of the inputs, and a policy that explores no longer differs in what it sees.
    first_column = problem.model.layout.slices["parameters"].start
    native = NativeVecEnv(env, first_column)
    priced: VecEnv = native
    if recipe.algorithm == "ppo-lagrangian":
        limit = 0.02 * problem.scales.constraint if recipe.cost_limit is None else recipe.cost_limit
        rate = 0.05 * (problem.violation_weight or problem.scales.price)
        priced = LearntMultiplier(native, problem.violation_weight, limit, rate, ROLLOUT)
    normalised = VecNormalize(priced, gamma=discount, clip_obs=CLIP, epsilon=1e-16)

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # faster for networks this small, and the same on any machine
    try:
        model = _algorithm(recipe, normalised, discount)
        monitor = _Monitor(native, recipe, first_column, advance, checkpoint)
        decay = [_InputDecay()] if isinstance(model, PPO) and not discount else []
        model.learn(monitor.steps, callback=[monitor, *decay])
    finally:
        torch.set_num_threads(threads)
    return monitor.snapshot()


def _algorithm(recipe: Recipe, env: VecEnv, discount: float) -> BaseAlgorithm:
    rate = recipe.learning_rate
    common: dict[str, Any] = {"gamma": discount, "seed": recipe.seed, "device": "cpu"}
    if recipe.algorithm.startswith("ppo"):
        epochs, log_std = (4, -1.0) if discount else (2, -0.5)
        return PPO(
            "MlpPolicy",
            env,
            learning_rate=lambda remaining: rate * max(remaining, 0.0),
            n_steps=ROLLOUT,
            batch_size=1024,
            n_epochs=epochs,
            policy_kwargs={"log_std_init": log_std},
            **common,
        )
    common |= {
        "learning_rate": rate,
        "buffer_size": min(recipe.steps or 1, 200_000),
        "learning_starts": 2000,
        "policy_kwargs": {"net_arch": [64, 64]},
    }
    if recipe.algorithm == "sac":
        return SAC("MlpPolicy", env, ent_coef="auto_0.01", **common)
    ones = np.ones(env.action_space.shape or ())
    return TD3("MlpPolicy", env, action_noise=NormalActionNoise(0 * ones, 0.2 * ones), **common)


class _InputDecay(BaseCallback):
    """Weight decay on the first layers alone, after each update of PPO.

    Without a state, most inputs are noise that says little about the next slot, and an undecayed
    policy fits it. Decaying every parameter would also keep the exploration wide.
    """

    def _on_rollout_start(self) -> None:
        policy: Any = self.model.policy
        kept = 1 - 24 * policy.optimizer.param_groups[0]["lr"]  # 3 for each of the update's steps
        with torch.no_grad():
            for network in (policy.mlp_extractor.policy_net, policy.mlp_extractor.value_net):
                network[0].weight *= max(kept, 0.0)

    def _on_step(self) -> bool:
        return True


class _Monitor(BaseCallback):
    """Keeps the learning curve, reports progress and takes checkpoints."""

    def __init__(
        self,
        native: NativeVecEnv,
        recipe: Recipe,
        first_column: int,
        advance: Callable[[int], None],
        checkpoint: Callable[[int, Run], None] | None,
    ) -> None:
        super().__init__()
        self._native, self._recipe, self._first_column = native, recipe, first_column
        self._advance, self._checkpoint = advance, checkpoint
        self._problem: Description = native.env.unwrapped.description
        self.steps, self._saved, self._began = recipe.steps or 1, 0, time.perf_counter()
        self._recent: list[tuple[float, float]] = []
        self._curve: list[list[float]] = []

    def _on_step(self) -> bool:
        info = self._native.last_info
        self._recent.append((info["loss"].mean(), info["cost"].mean()))
        self._advance(self._native.num_envs)
        if len(self._recent) == ROLLOUT:
            loss, cost = np.mean(self._recent, axis=0).tolist()
            self._curve.append([self.num_timesteps, loss, cost])
            self._recent.clear()
        due = self.num_timesteps * (CHECKPOINTS + 1) // self.steps
        if self._checkpoint and self._saved < due <= CHECKPOINTS:
            self._saved = due
            self._checkpoint(self.num_timesteps, self.snapshot())
        return True

    def snapshot(self) -> Run:
        archive = io.BytesIO()
        # Schedules are stored as bytecode, which another Python could not load.
        self.model.save(archive, exclude=["learning_rate", "lr_schedule", "clip_range"])
        normaliser = self.model.get_vec_normalize_env()
        statistics: Any = normaliser and normaliser.obs_rms
        facts = {
            "algorithm": self._recipe.algorithm,
            "seed": self._recipe.seed,
            "steps": self.num_timesteps,
            "seconds": time.perf_counter() - self._began,
            "spaces": spaces_of(self._problem),
            "first_column": self._first_column,
            "mean": statistics.mean.tolist(),
            "deviation": np.sqrt(statistics.var + 1e-16).tolist(),
            "violation_weight": self._problem.violation_weight,
            "curve": list(self._curve),
        }
        return Run(archive.getvalue(), facts)
