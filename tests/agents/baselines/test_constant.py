"""The constant reference, against CVXPY."""

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from ocogym.agents import Constant
from ocogym.agents.baselines.constant import EPISODES
from ocogym.support.seeds import TRAINING


def test_it_reaches_the_best_training_score_with_110_decisions():
    env = gym.make("NetworkAllocation-v0")
    problem, model = env.unwrapped.problem, env.unwrapped.problem.model
    rows, region = model.affordable_rows // EPISODES, model.feasible_set
    slots = np.concatenate([problem.sample(TRAINING + k, rows)[0] for k in range(EPISODES)])

    x = cp.Variable(region.size)
    values = cp.reshape(model.plant.slopes @ x, (1, -1), order="C") - model.limits(slots)
    loss = model.objective(slots).quadratic.mean(axis=0) @ x**2
    score = loss + problem.violation_weight * cp.sum(cp.pos(values)) / len(slots)
    box = [x >= region.lower, x <= region.upper]
    best = 1e3 * cp.Problem(cp.Minimize(score / 1e3), box).solve(cp.CLARABEL)

    x.value = Constant(env).decision
    assert score.value == pytest.approx(best, rel=5e-4)
