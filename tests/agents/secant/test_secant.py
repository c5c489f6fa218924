import pickle
from dataclasses import replace
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from ocogym import Ball, Box, Simplex, Spectrahedron
from ocogym.agents import Controller, Secant
from ocogym.agents.secant.ablation import Ablated
from ocogym.bench import compare
from ocogym.envs import register_problem
from ocogym.problem.outline import UnknownModel

SETS = [
    Box(-1, [1, 2, -1]),
    Box(0, [1, 1, 1], budget=1),
    Ball(np.zeros(3), 2),
    Simplex(3),
    Spectrahedron(2),
]


@pytest.mark.parametrize("env_id", ["EconDispatch-v0", "GridDispatch-v0", "CovarianceControl-v0"])
def test_it_never_calls_the_model(env_id, play):
    env = gym.make(env_id, horizon=12, warmup=2, feedback="gradients", delay=1)
    described = env.unwrapped.description
    model = described.model
    refusing = UnknownModel(model.feasible_set, model.constraint_count, model.named)
    blind = replace(described, model=refusing, dynamics=None, planner=None, env_id=None)
    losses = [
        [info["loss"] for info in play(env, Secant(source))]
        for source in (env, SimpleNamespace(description=blind))
    ]
    assert losses[0] == losses[1] and np.isfinite(losses).all()


def test_it_halves_tuned_gomsps_score_where_several_directions_are_stiff():
    random = np.random.default_rng(5)
    axes = np.linalg.qr(random.normal(size=(12, 12)))[0][:3]
    stiffness = np.array([400.0, 150.0, 40.0])

    def series(generator, slots):
        phases = generator.uniform(0, 6, 3)
        aim = 0.5 * np.sin(np.arange(slots)[:, None] * [0.03, 0.05, 0.08] + phases)
        return {"aim": aim, "tilt": np.tile(generator.normal(size=12), (slots, 1))}

    def loss(x, slot):
        return stiffness @ (axes @ x - slot.aim) ** 2 / 2 + x @ x / 2 + slot.tilt @ x

    def gradient(x, slot):
        return stiffness * (axes @ x - slot.aim) @ axes + x + slot.tilt

    register_problem(
        "Turned-v0",
        feasible_set=Box(-2, np.full(12, 2)),
        series=series,
        loss=loss,
        gradient=gradient,
        noise={"tilt": 0.5},
        horizon=120,
        warmup=30,
        violation_weight=1,
    )
    scores = compare(
        "Turned-v0", ["secant", "gomsp"], seeds=3, tune=15, settings={"feedback": "gradients"}
    ).summary()["score"]
    assert scores["secant"] < 0.5 * scores["gomsp"]


@pytest.mark.parametrize("region", SETS, ids=lambda region: type(region).__name__)
@pytest.mark.parametrize("kind", ["zero", "constant", "jump", "huge"])
def test_it_stays_finite_and_feasible(region, kind):
    controller = Controller("secant", feasible_set=region, constraint_count=1, horizon=60)
    tilt = np.linspace(-1, 1, region.size)
    for slot in range(60):
        x = controller.decision
        np.testing.assert_allclose(region.project(x), x, atol=1e-7)
        far = 1e9 if kind == "huge" and slot > 30 else 1
        gradient = {"zero": 0 * x, "constant": tilt}.get(
            kind, far * (x - np.sign(30.5 - slot) * tilt)
        )
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            controller.update(gradient=gradient, constraints=[-1.0], jacobian=[0 * x])
        if slot == 20:
            size = len(pickle.dumps(controller))
    assert len(pickle.dumps(controller)) < 1.02 * size
    if kind in ("jump", "huge"):
        np.testing.assert_allclose(controller.decision, region.project(-tilt), atol=0.05)


def test_a_set_of_one_point_is_no_trouble():
    controller = Controller("secant", feasible_set=Box([1, 2], [1, 2]), horizon=9)
    for slot in range(9):
        assert controller.update(gradient=[slot, -1.0]).tolist() == [1, 2]


def test_forecasting_as_far_as_the_delay_needs_beats_the_naive_rule():
    settings = {"delay": 4, "horizon": 500}
    scores = compare(
        "EconDispatchRTS-v0", ["secant", "foresight", "persistence"], seeds=2, settings=settings
    ).summary()["score"]
    assert scores[["secant", "foresight"]].max() < 0.95 * scores["persistence"]


@pytest.mark.parametrize("parts", [True, False])
def test_the_ablation_runs_from_secant_itself_to_plain_gradient_steps(parts, play):
    env = gym.make("EconDispatchRTS-v0", horizon=10, warmup=0, cap_share=1.0)
    agent = Ablated(env, stiff=parts, forecast=parts, ranges=parts)
    if parts:
        losses = [[info["loss"] for info in play(env, each)] for each in (agent, Secant(env))]
        assert losses[0] == losses[1]
        return
    observation, state = env.reset(seed=0)[0], None
    for _ in range(9):
        action, state = agent.predict(observation, state)
        observation = env.step(action)[0]
    seen, box = env.unwrapped.feedback(observation), agent.feasible_set
    x = box.decision_for(agent.predict(observation, state)[0])
    inside = (x > 1) & (x < box.upper - 1)
    steps = ((seen.decision - x) / seen.gradient)[inside]
    assert inside.sum() > 10 and steps.min() > 0
    np.testing.assert_allclose(steps, np.median(steps), rtol=1e-2)


class Jittery(Secant):
    """What is played misses what is asked by up to a thousandth of the range."""

    def predict(self, observation, state=None, episode_start=None):
        _, state = super().predict(observation, state, episode_start)
        region = self.feasible_set
        jitter = 1e-3 * region.ranges * self.generator.uniform(-1, 1, size=state.decision.shape)
        return region.action_for(region.project(state.decision + jitter)), state


@pytest.mark.parametrize("env_id", ["EconDispatchRTS-v0", "GridDispatch-v0"])
def test_jitter_is_not_taken_for_a_limit(env_id):
    scores = compare(env_id, [Secant, Jittery], seeds=2, settings={"horizon": 100}).summary()
    assert scores["score"]["Jittery"] < 1.3 * scores["score"]["Secant"]


def test_a_controller_can_be_told_what_was_played():
    controller = Controller("secant", feasible_set=Box(-2, [2, 2]), horizon=80)
    generator = np.random.default_rng(0)
    for slot in range(80):
        aim = np.array([slot / 80, -0.5])
        played = controller.decision + generator.uniform(-0.05, 0.05, 2)
        controller.update(gradient=played - aim, decision=played)
    np.testing.assert_allclose(controller.decision, aim, atol=0.02)
