"""How much of a slot reaches the agent, and how late."""

from ocogym.problem.feedback import Feedback, Layout
from ocogym.problem.model import Model
from ocogym.support.arrays import Array
from ocogym.support.errors import choice, count

MAX_DELAY = 1000
# The parts of the full observation that each level withholds, from the least level up.
LEVELS = {
    "values": ("gradient", "jacobian", "parameters"),
    "gradients": ("parameters",),
    "model": (),
}


class Channel:
    """Below the level "model" the loss cannot be worked out, so the observation holds it."""

    def __init__(self, model: Model, slots: int, level: str = "model", delay: int = 0) -> None:
        self.model, self.slots = model, slots
        self.level = choice("feedback", level, LEVELS)
        self.delay = count("delay", delay, 0, MAX_DELAY)
        self.layout = model.layout
        if self.level != "model":
            kept = {k: shape for k, shape in model.layout.shapes.items() if k not in LEVELS[level]}
            present = {name: kept.pop(name) for name in ("state", "time")}
            self.layout = Layout({**kept, "loss": (), **present})

    def gives(self, level: str) -> bool:
        return list(LEVELS).index(self.level) >= list(LEVELS).index(level)

    def narrow(self, observation: Array, seen: Array) -> Array:
        """What is left of full observations of the slots `seen`."""
        full = self.model.layout
        if self.layout is full:
            return observation
        parts = {
            name: full.view(observation, name) for name in self.layout.shapes if name != "loss"
        }
        parts["loss"] = self.model.loss_value(parts["decision"], seen)
        return self.layout.pack(len(observation), parts)

    def feedback(self, observation: Array) -> Feedback:
        model = self.model
        return Feedback(observation, self.layout, model.named, self.slots, model, self.delay)
