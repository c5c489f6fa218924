"""The Gymnasium environment around any problem."""

from typing import Any

import gymnasium as gym
import numpy as np

from ocogym.envs.shell import base as shell
from ocogym.envs.shell.film import Film
from ocogym.envs.shell.play import Game, slots_charged
from ocogym.envs.shell.tape import Tape
from ocogym.support.arrays import Array
from ocogym.support.errors import count, flag
from ocogym.support.seeds import Stream, next_training_seed


class ProblemEnv(shell.Shell, gym.Env[Array, Array]):
    """One episode at a time.

    Action: a point of [-1, 1]^D, which the gauge map takes to a feasible decision.
    Observation: the last slot's feedback, flat; `feedback` names its parts.
    Reward: -(loss + violation_weight * cost).
    Start: nothing is revealed yet. `seed` picks the series and the noise, and
        `options={"noise_seed": k}` replays the series under other noise.
    Arguments: `regret=False` skips the slots' optima, and their three keys in `info`; `feedback`
        and `delay` limit what is observed. All other keywords are the problem's.
    """

    metadata = shell.METADATA

    def __init__(
        self,
        problem: shell.ProblemSource,
        render_mode: str | None = None,
        regret: bool = True,
        **settings: Any,
    ) -> None:
        self.metadata = {**shell.METADATA}
        self.problem = shell.build_problem(problem, settings)
        self.render_mode = shell.check_render_mode(render_mode)
        self.observation_space, self.action_space = self._spaces()
        self._shape = (self.problem.model.feasible_set.actions,)
        self._regret = flag("regret", regret)
        self._tape = Tape(self.problem, 1, self._regret)
        self._film = Film(self.problem)
        self._game = Game(self.problem, 1, self._regret)
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        noise_seed = shell.noise_seed_in(options)
        seed = None if seed is None else count("seed", seed, 0)
        super().reset(seed=seed)
        episode = next_training_seed(self.np_random) if seed is None else seed
        observation = self._game.start(0, self._tape.start(0, Stream.open(episode, noise_seed)))
        self._film, self._running = Film(self.problem), True
        return observation, shell.blank_info(self.problem, self._regret)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise gym.error.ResetNeeded(shell.ENDED)
        problem = self.problem
        decision = problem.model.feasible_set.decision_for(
            shell.as_actions(action, self._shape)[None]
        )
        outcome = self._game.play(self._tape.advance(), decision)
        if self.render_mode:
            self._film.record(outcome, 0)

        ((loss, cost),) = outcome.charges.tolist()
        ((optimal_loss, infeasible, time, warmup),) = outcome.frame.facts.tolist()
        reward = -(loss + problem.violation_weight * cost)
        diverged = outcome.diverged is not None and bool(outcome.diverged[0])
        if diverged:
            reward *= float(np.max(slots_charged(problem, outcome)))
        info = {
            "decision": decision[0],
            "loss": loss,
            "constraints": outcome.constraints[0],
            "cost": cost,
            "warmup": warmup > 0,
            "diverged": diverged,
        }
        if self._regret:
            info["optimal_loss"], info["regret"] = optimal_loss, loss - optimal_loss
            info["infeasible"] = infeasible > 0
        if problem.model.details:
            details = problem.model.detail(outcome.delivered, outcome.frame.true, outcome.best)
            info |= {key: values[0] for key, values in details.items()}
        self._running = time < 1 and not diverged
        return outcome.observation[0], reward, diverged, not self._running, info

    def render(self) -> Any:
        return self._film.render() if self.render_mode else None
