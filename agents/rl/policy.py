"""A trained model as an agent."""

import math
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.base import require_feedback
from ocogym.agents.rl.archive import load_network
from ocogym.agents.rl.foreign import from_zip
from ocogym.agents.rl.saved import CLIP, Run, read_runs, spaces_of
from ocogym.agents.rl.senses import Senses, Trail
from ocogym.agents.wrappers import require_plain, shell_attribute
from ocogym.problem.description import Description
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, construct, count

ROWS = 16  # a network rounds differently for each size of batch, so it always gets this many


class Memory(NamedTuple):
    frames: dict[int, Array]  # by the step of the inputs that stacks them
    hidden: list[Any]  # a recurrent network's, for each ROWS rows
    trail: Trail | None = None


class Policy:
    """A network behind `predict`, with all that stood between it and the environment."""

    sees = "training"

    def __init__(self, env: Any, run: Run) -> None:
        require_plain(env)
        self.model, facts = load_network(run.archive), run.facts
        description: Description = shell_attribute(env, "description")
        steps = facts.get("inputs", [{**facts, "clip": CLIP}] if "mean" in facts else [])
        self._steps = [
            {
                key: np.array(step[key])
                for key in ("mean", "deviation", "clip", "frames")
                if key in step
            }
            for step in steps
        ]
        width = facts.get("spaces", {}).get("observation", self.model.observation_space.shape[-1])
        if width == description.model.layout.size != description.channel.layout.size:
            require_feedback(description, "model")
        self._check_spaces(spaces_of(description), facts)
        self._senses = Senses(env, {"first_column": 0, **facts})
        self._bounds = self._action_bounds(facts.get("rescale", False))
        if "doubt" in facts:
            raise UserError(facts["doubt"])

    def _check_spaces(self, here: dict[str, Any], facts: dict[str, Any]) -> None:
        frames = math.prod(int(step.get("frames", 1)) for step in self._steps)
        seen, action = (getattr(self.model, f"{k}_space").shape for k in ("observation", "action"))
        made = facts.get("spaces") or {
            **here,
            "observation": seen[0] / frames if seen and len(seen) == 1 else seen,
            "action": action[0] if action and len(action) == 1 else action,
        }
        widths = {step["mean"].size for step in self._steps if "mean" in step}
        if made != here:
            stacked = made["action"] == here["action"] and "spaces" not in facts
            raise UserError(
                f"the model was made for other spaces: {made}, and this environment has {here}; "
                "score it with the environment and sizes that it was trained on"
                + ", or add :frame_stack=N if it was trained under VecFrameStack"
                * stacked
            )
        if "spaces" not in facts and widths - {here["observation"], seen[0]}:
            raise UserError("the VecNormalize file is another model's; add :vecnormalize=FILE")

    def _action_bounds(self, rescale: bool) -> tuple[Array, Array] | None:
        space = self.model.action_space
        if not hasattr(space, "low"):
            raise UserError(f"the model's actions are {space}; train it on the environment's own")
        if np.allclose([-space.low, space.high], 1) or not space.is_bounded():
            return None
        if not rescale:
            raise UserError(
                f"the model's actions lie in {space}, and the environment's in [-1, 1]; "
                "add :rescale=true if it was trained under RescaleAction"
            )
        return space.low.astype(float), space.high.astype(float)

    def predict(
        self,
        observation: Array,
        state: Memory | None = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, Memory | None]:
        observations = np.atleast_2d(observation)
        starts = observations[:, -1] == 0
        if episode_start is not None:
            starts = starts | np.asarray(episode_start, dtype=bool)
        before = state or Memory({}, [])
        inputs, trail = self._senses.look(observations, before.trail, starts)
        after = Memory({}, [], trail)
        for place, step in enumerate(self._steps):
            if "frames" in step:
                older = np.zeros((len(inputs), (step["frames"] - 1) * inputs.shape[1]))
                if place in before.frames:
                    older[~starts] = before.frames[place][~starts, inputs.shape[1] :]
                inputs = after.frames[place] = np.hstack([older, inputs])
            else:
                inputs = np.clip(
                    (inputs - step["mean"]) / step["deviation"], -step["clip"], step["clip"]
                )

        spare, actions = -len(inputs) % ROWS, []
        batches = np.pad(inputs, ((0, spare), (0, 0))).reshape(-1, ROWS, inputs.shape[1])
        for k, fresh in enumerate(np.pad(starts, (0, spare)).reshape(-1, ROWS)):
            hidden = before.hidden[k] if before.hidden else None
            action, hidden = self.model.predict(batches[k], hidden, fresh, deterministic)
            actions.append(action)
            after.hidden.extend([] if hidden is None else [hidden])
        remembers = bool(after.frames or after.hidden or self._senses.remembers)
        if remembers and state is None and not starts.all():
            raise UserError(
                "the model's memory was dropped in mid-episode: "
                "write `action, state = agent.predict(obs, state)` and keep the state"
            )
        chosen = np.concatenate(actions)[: len(inputs)]
        if self._bounds:
            low, high = self._bounds
            chosen = 2 * (chosen - low) / (high - low) - 1
        chosen = self._senses.act(chosen, trail)
        return (chosen[0] if np.ndim(observation) == 1 else chosen), after if remembers else None


def open_runs(path: Path, settings: dict[str, Any]) -> list[Run]:
    """The runs that `ocogym train` wrote, or a user's own zip with its keywords."""
    runs = read_runs(path)
    if not runs[0].facts:
        return [construct(from_zip, path, settings=settings)]
    if settings:
        raise UserError(
            f"a model from `ocogym train` takes no keywords: drop {', '.join(settings)}"
        )
    return runs


def load_policy(env: Any, path: str | os.PathLike[str], run: int = 0, **settings: Any) -> Policy:
    """An agent from a folder that `ocogym train` wrote, or from a Stable-Baselines3 zip.

    A zip takes the keywords `vecnormalize`, `frame_stack` and `rescale`.
    """
    runs = open_runs(Path(path), settings)
    if count("run", run, 0) >= len(runs):
        raise UserError(f"{path} holds {len(runs)} runs, counted from 0")
    return Policy(env, runs[run])
