"""A trained model as an agent."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ocogym.agents.base import require_feedback
from ocogym.agents.layers import shell_attribute
from ocogym.agents.rl.archive import SavedNetwork, load_network
from ocogym.agents.rl.foreign import from_zip
from ocogym.agents.rl.help import records_for
from ocogym.agents.rl.saved import CLIP, Run, read_runs, spaces_of
from ocogym.agents.wrappers.stack import USE_WRAP, Stacked
from ocogym.agents.wrappers.stages import Record
from ocogym.agents.wrappers.wrapped import Wrapped
from ocogym.problem.description import Description
from ocogym.support.arrays import Array
from ocogym.support.errors import UnsupportedError, UserError, construct, count

ROWS = 16  # a network rounds differently for each size of batch, so it always gets this many


class Policy(Stacked):
    """A trained `run` behind `predict`, with all that stood between it and the `env`.

    That is a stack of wrappers, which is made again from records. A run of our trainer has them in
    its keywords and statistics. For a user's own zip, `foreign` has worked them out.
    """

    def __init__(self, env: Any, run: Run) -> None:
        self.model = load_network(run.archive)
        metadata = run.metadata
        description: Description = shell_attribute(env, "description")
        if run.is_ours:
            _require_level(description, metadata["spaces"]["observation"])
            _require_spaces(metadata["spaces"], _spaces_read(description, metadata))
            super().__init__(env, _own_records(description, metadata), self._outputs)
        else:
            made_for = _sizes_of(self.model)
            _require_level(description, made_for["observation"])
            super().__init__(env, metadata["wrappers"], self._outputs)
            here = {"observation": self.stack.size, "action": description.feasible_set.actions}
            _require_spaces(made_for, here, or_else=f", or {USE_WRAP}")
        # Other sizes are the likelier cause, so a doubt about the wrappers comes second.
        if "doubt" in metadata:
            raise UserError(metadata["doubt"])
        self.notes += metadata.get("notes", ())
        self.cautions += metadata.get("cautions", ())

    def _outputs(
        self, inputs: Array, earlier: list[Any] | None, starts: Array, deterministic: bool
    ) -> tuple[Array, list[Any] | None]:
        """Run the network on blocks of `ROWS` rows, the last of which is filled up with zeros.

        Returns its outputs, and for a recurrent network each block's hidden state.

        Args:
            inputs: a row for each episode.
            earlier: the hidden states that the last call returned.
            starts: which episodes begin with this slot.
            deterministic: as in Stable-Baselines3.
        """
        spare = -len(inputs) % ROWS
        blocks = np.pad(inputs, ((0, spare), (0, 0))).reshape(-1, ROWS, inputs.shape[1])
        block_starts = np.pad(starts, (0, spare)).reshape(-1, ROWS)
        hiddens = earlier or [None] * len(blocks)
        answers = [
            self.model.predict(block, hidden, fresh, deterministic)
            for block, hidden, fresh in zip(blocks, hiddens, block_starts, strict=True)
        ]
        outputs = np.concatenate([output for output, _ in answers])
        states = [hidden for _, hidden in answers if hidden is not None]
        return outputs[: len(inputs)], states or None


def _sizes_of(model: Any) -> dict[str, Any]:
    """The lengths of a `model`'s observations and actions. A space that is not flat stays whole."""
    spaces = {"observation": model.observation_space, "action": model.action_space}
    return {
        name: space.shape[0] if hasattr(space, "low") and len(space.shape) == 1 else space
        for name, space in spaces.items()
    }


def _require_level(description: Description, width: Any) -> None:
    """Refuse a model that reads whole slots, of this `width`, where less feedback is given."""
    channel = description.channel
    reads_whole_slots = width == channel.at_level("model").layout.size
    if reads_whole_slots and width != channel.layout.size:
        require_feedback(description, "model")


def _require_spaces(made_for: dict[str, Any], here: dict[str, Any], or_else: str = "") -> None:
    if made_for != here:
        raise UnsupportedError(
            f"the model was made for other spaces: {made_for}, and this environment has {here}; "
            f"score it with the environment and sizes that it was trained on{or_else}"
        )


def _spaces_read(description: Description, metadata: dict[str, Any]) -> dict[str, Any]:
    """The problem's spaces, without the parameters that a model with this `metadata` never reads.

    Under `focus` it reads only drivers and forecasts. So others may be added, as the units that
    work are under `outages=`.
    """
    spaces = spaces_of(description)
    if not metadata.get("focus") or description.channel.level != "model":
        return spaces
    named = description.model.named
    known = {*metadata["spaces"]["parameters"], *named.drivers, *named.forecasts}
    unread = set(named.shapes) - known
    spaces["observation"] -= named.columns(unread).size
    spaces["parameters"] = [name for name in named.shapes if name in known]
    return spaces


def _own_records(description: Description, metadata: dict[str, Any]) -> list[Record]:
    """The wrappers of a run of our trainer, which always normalises the inputs last."""
    statistics = {"mean": metadata["mean"], "deviation": metadata["deviation"], "clip": CLIP}
    # Older models have no `first_column`, and read the observation from its start.
    records = records_for(description, {"first_column": 0, **metadata})
    return [*records, {"kind": "VecNormalize", **statistics}]


def open_model(path: Path, settings: dict[str, Any]) -> list[Run] | Wrapped:
    """The runs that `ocogym train` wrote, or a user's own zip with its keywords."""
    runs = read_runs(path)
    if runs[0].is_ours:
        if settings:
            raise UserError(
                f"a model from `ocogym train` takes no keywords: drop {', '.join(settings)}"
            )
        return runs
    if "wrap" not in settings:
        return [construct(from_zip, path, settings=settings)]
    if others := sorted(set(settings) - {"wrap"}):
        raise UserError(f"wrap gives all of a model's wrappers, so drop {', '.join(others)}")
    if not callable(settings["wrap"]):
        raise UserError(
            "give wrap as the function itself: agent = load_policy(env, path, wrap=f), which a "
            "Controller takes too"
        )
    return Wrapped(SavedNetwork(runs[0].archive), settings["wrap"])


def load_policy(env: Any, path: str | os.PathLike[str], run: int = 0, **settings: Any) -> Any:
    """An agent from a folder that `ocogym train` wrote, or from a Stable-Baselines3 zip.

    Load only models that you trust: a zip holds pickles, which can run any code.

    Args:
        env: the environment that it will play.
        path: of the folder, of one run or checkpoint in it, or of the zip.
        run: which of a folder's training runs, from 0.
        **settings: what a zip cannot show of its training. `wrap` is the function that wrapped its
            environment, and says all. Without it, `vecnormalize` is the file of its statistics, or
            false if it needs none; by default it is looked for beside the zip. `frame_stack` is the
            number of stacked observations, and `rescale` is true if it was trained under
            RescaleAction. `history`, `base` with `reach`, and `repair` name our own wrappers.
    """
    opened = open_model(Path(path), settings)
    runs = [opened] if isinstance(opened, Wrapped) else opened
    if count("run", run, 0) >= len(runs):
        raise UserError(f"{path} holds {len(runs)} runs, counted from 0")
    chosen = runs[run]
    if isinstance(chosen, Wrapped):
        return chosen(env)
    policy = Policy(env, chosen)
    for caution in policy.cautions:
        warnings.warn(f"{path}: {caution}", stacklevel=2)
    return policy
