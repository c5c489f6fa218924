"""An agent on live data, with no environment."""

import copy
import os
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from ocogym.agents.base import SEES, BlindError, OnlineAgent, sees_of
from ocogym.agents.registry import AGENTS, make_agent
from ocogym.agents.rl.policy import load_policy
from ocogym.agents.specs import parse_agent
from ocogym.agents.wrappers import shell_attribute
from ocogym.problem.channel import Channel
from ocogym.problem.description import Description
from ocogym.problem.outline import outline
from ocogym.problem.problem import Problem
from ocogym.sets import FeasibleSet
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, finite_array, listing, unknown
from ocogym.support.seeds import TRAINING

FIRST_ORDER = ("loss", "gradient", "constraints", "jacobian")


class Controller:
    """Play `decision`, and then tell `update` what the slot revealed. It can be pickled.

    Args:
        agent: text as after `-a`, a trained model's path, or a class or function of an environment.
        env: gives the problem's description. Without it, give `feasible_set`, `constraint_count`
            and `horizon`; settings left out then follow from the first slot's magnitudes.
        state: the system's first state, if it has one.
        seed: of an agent that draws random numbers.
    """

    def __init__(
        self,
        agent: Any,
        env: Any = None,
        *,
        feasible_set: FeasibleSet | None = None,
        constraint_count: int = 0,
        horizon: int | None = None,
        violation_weight: float = 1.0,
        state: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        self._unmeasured, self._seed, self._constants = None, seed, dict[str, Array]()
        if env is not None:
            self._constants = _constants(shell_attribute(env, "problem"))
        elif isinstance(feasible_set, FeasibleSet) and horizon is not None:
            self._unmeasured = agent
            env = SimpleNamespace(
                description=outline(feasible_set, constraint_count, horizon, violation_weight)
            )
        else:
            raise UserError("give env=, or else feasible_set=, constraint_count= and horizon=")
        self.description: Description = shell_attribute(env, "description")
        size = self.description.model.state_size
        self._state = (
            None
            if state is None and size
            else _checked("state", [] if state is None else state, (size,))
        )
        self.slot = 0
        self._pending: list[Any] = [None] * self.description.channel.delay
        self._agent, self._memory, self._decision = self._begin(agent, env)

    @property
    def decision(self) -> Array:
        """What to play in the coming slot."""
        return self._decision.copy()

    def update(self, **revealed: ArrayLike) -> Array:
        """Take in a slot, and return the next decision. After an error nothing has changed.

        Give what the agent sees of `loss`, `gradient`, `constraints` and `jacobian`; or the slot's
        parameters by name, but for those that never vary. `state` is the state that was measured
        after the slot; otherwise the model works it out.
        """
        problem, model, agent, memory = (
            self.description,
            self.description.model,
            self._agent,
            self._memory,
        )
        known = [*model.named.shapes, *FIRST_ORDER, "state"]
        for name in set(revealed) - set(known):
            raise unknown("keyword", name, known)
        measured = revealed.pop("state", None)
        if set(revealed) & set(model.named.shapes):
            channel, (observation, state) = problem.channel, self._from_parameters(revealed)
        else:
            (channel, observation), state = self._from_values(revealed), None
        state = state if measured is None else _checked("state", measured, (model.state_size,))
        if self._unmeasured is not None:
            problem = outline(
                model.feasible_set,
                model.constraint_count,
                problem.horizon,
                problem.violation_weight,
                channel.feedback(observation),
            )
            agent, memory, _ = self._begin(self._unmeasured, SimpleNamespace(description=problem))

        late, *pending = [*self._pending, observation]
        observation = np.zeros(channel.layout.size) if late is None else late.copy()
        channel.layout.view(observation, "state")[...] = 0.0 if state is None else state
        observation[-1] = (self.slot + 1) / channel.slots
        if isinstance(agent, OnlineAgent):
            agent = copy.copy(agent)
            agent.description = replace(problem, channel=channel)
        else:  # a trained policy has never seen a later time
            observation[-1] = min(observation[-1], 1.0)
        action, memory = agent.predict(observation, memory)
        self._decision = model.feasible_set.decision_for(action)
        self.description, self._agent, self._memory, self._unmeasured = problem, agent, memory, None
        self._state, self._pending, self.slot = state, pending, self.slot + 1
        return self.decision

    def _begin(self, given: Any, env: Any) -> tuple[Any, Any, Array]:
        agent, layout = _made(given, env), self.description.channel.layout
        if hasattr(agent, "seed_episodes"):
            agent.seed_episodes([self._seed])
        elif hasattr(agent, "set_random_seed"):
            agent.set_random_seed(self._seed)
        if self._state is None and not isinstance(agent, OnlineAgent):
            raise UserError("this agent's first decision needs the system's first state=")
        action, memory = agent.predict(
            layout.pack(1, {"state": 0.0 if self._state is None else self._state})[0], None
        )
        return agent, memory, self.description.feasible_set.decision_for(action)

    def _from_parameters(self, revealed: dict[str, ArrayLike]) -> tuple[Array, Array]:
        """The observation, and the next state."""
        model = self.description.model
        origin = {"origin": self._state} if model.state_size and self._state is not None else {}
        given = {**self._constants, **origin, **revealed}
        if extra := set(given) - set(model.named.shapes):
            raise UserError(f"give the slot's parameters or {listing(extra)}, not both")
        if missing := [name for name in model.named.shapes if name not in given]:
            raise UserError(f"the slot's {listing(missing)} must be given too")
        shapes = model.named.shapes
        slot = model.named.pack(1, {k: _checked(k, value, shapes[k]) for k, value in given.items()})
        delivered = model.deliver(self._decision[None], slot)
        observation = self.description.channel.narrow(model.reveal(delivered, slot, slot)[0], slot)
        return observation[0], model.advance(delivered, slot)[0]

    def _from_values(self, revealed: dict[str, ArrayLike]) -> tuple[Channel, Array]:
        own, model, sees = self.description.channel, self.description.model, sees_of(self._agent)
        level = SEES.get(sees, "gradients") if isinstance(self._agent, OnlineAgent) else own.level
        if level == "model":
            raise UserError(
                f"this agent needs the slot's parameters: {listing(model.named.shapes)}"
            )
        channel = Channel(model, own.slots, level, own.delay)
        shapes = {
            name: channel.layout.shapes[name]
            for name in FIRST_ORDER
            if name in channel.layout.shapes
        }
        needed = [name for name, shape in shapes.items() if 0 not in shape]
        if isinstance(self._agent, OnlineAgent) and sees != "values":
            needed = [
                name
                for name in needed
                if name != "loss" and sees not in ("training", "distribution")
            ]
        if missing := [name for name in needed if name not in revealed]:
            raise UserError(f"this agent needs the slot's {listing(missing)} too")
        parts = {
            k: _checked(k, revealed[k], shape)
            for k, shape in shapes.items()
            if k in revealed and 0 not in shape
        }
        return channel, channel.layout.pack(
            1, {"loss": np.nan, **parts, "decision": self._decision}
        )[0]

    def __getstate__(self) -> bytes:
        return bytes(cloudpickle.dumps(vars(self)))  # a user's problem may be made of lambdas

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))


def _made(agent: Any, env: Any) -> Any:
    if not isinstance(agent, str | os.PathLike):
        return agent(env) if callable(agent) else copy.deepcopy(agent)
    name, settings = parse_agent(os.fspath(agent))
    if name not in AGENTS and os.path.exists(name):  # noqa: PTH110
        return load_policy(env, name, **settings)
    try:
        return make_agent(os.fspath(agent), env)
    except BlindError as error:
        raise BlindError(f"{name} needs the problem's model, from env= ({error})") from None


def _checked(name: str, value: object, shape: tuple[int, ...]) -> Array:
    array = finite_array(name, value)
    if array.shape != shape and not (array.size == np.prod(shape) <= 1):
        raise UserError(f"{name} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def _constants(problem: Problem) -> dict[str, Array]:
    """The parameters that are the same in every slot, such as a fleet's listed costs."""
    named = problem.model.named
    slots = np.concatenate([problem.sample(TRAINING + k, 1000)[0] for k in range(3)])
    steady = [name for name in named.shapes if not np.ptp(named.view(slots, name), axis=0).any()]
    return {name: named.view(slots[0], name).copy() for name in steady if name != "origin"}
