"""All that an agent may know about a problem in advance."""

from dataclasses import dataclass

from ocogym.problem.channel import Channel
from ocogym.problem.feedback import Feedback
from ocogym.problem.model import Model
from ocogym.problem.scales import Scales
from ocogym.sets import FeasibleSet
from ocogym.support.arrays import Array


@dataclass(frozen=True)
class Description:
    """A problem's sizes and static structure.

    Attributes:
        horizon: the number of scored slots, T; `warmup` unscored ones come first.
        scales: typical magnitudes, from which agents take their default step sizes.
        is_papers: whether this is the plant for which Tampubolon and Boche chose their settings.
        channel: the `level` and `delay` of the feedback.
        env_id: whose tuned settings apply, for a built-in problem.
    """

    model: Model
    horizon: int
    warmup: int
    violation_weight: float
    scales: Scales
    is_papers: bool
    channel: Channel
    env_id: str | None = None

    @property
    def feasible_set(self) -> FeasibleSet:
        return self.model.feasible_set

    @property
    def constraint_count(self) -> int:
        return self.model.constraint_count

    def feedback(self, observation: Array) -> Feedback:
        return self.channel.feedback(observation)
