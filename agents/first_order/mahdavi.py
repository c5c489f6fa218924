"""The regularised primal-dual method of Mahdavi, Jin and Yang."""

from typing import Any, ClassVar

from ocogym.agents import settings
from ocogym.agents.base import OnlineAgent, SearchSpace
from ocogym.agents.settings import PrimalDual, setting
from ocogym.problem.description import Description
from ocogym.problem.feedback import Feedback
from ocogym.support.arrays import combine, positive


class Mahdavi(OnlineAgent[PrimalDual]):
    """Gradient descent-ascent on a regularised Lagrangian (Mahdavi, Jin and Yang, 2012).

        x <- P(x - eta (d_t + sum_i lambda_i grad g_i))
        lambda <- [(1 - delta eta mu) lambda + mu g]+

    `step_size` is eta and `regularization` delta. The original has `dual_step_size` mu = eta.
    In place of delta give `forgetting`, delta eta mu, of which at most 1 counts.
    """

    sees = "gradients"
    rivals: ClassVar = {"regularization": ["forgetting"]}

    def __init__(
        self,
        env: Any,
        step_size: float | None = None,
        dual_step_size: float | None = None,
        regularization: float | None = None,
        forgetting: float | None = None,
    ) -> None:
        super().__init__(env)
        scales, self._first = self.description.scales, self.feasible_set.centre
        self.step_size = setting("step_size", step_size, scales.step)
        self.dual_step_size = setting("dual_step_size", dual_step_size, scales.dual_step)
        steps = self.step_size * self.dual_step_size
        delta = 1 / (steps * self.description.horizon)
        self.regularization = settings.regularization_for(regularization, forgetting, steps, delta)

    def init(self, batch: int) -> PrimalDual:
        return PrimalDual.first(self._first, batch, self.description.constraint_count)

    def update(self, state: PrimalDual, feedback: Feedback) -> PrimalDual:
        direction = feedback.gradient + combine(state.multipliers, feedback.jacobian)
        decision = self.feasible_set.project(feedback.decision - self.step_size * direction)
        decay = max(1 - self.regularization * self.step_size * self.dual_step_size, 0.0)
        rise = self.dual_step_size * feedback.constraints
        return PrimalDual(decision, positive(decay * state.multipliers + rise))

    @classmethod
    def search_space(cls, description: Description) -> SearchSpace:
        return {
            "step_size": settings.step_range(description),
            "dual_step_size": settings.dual_step_range(description),
            "forgetting": settings.forgetting_range(description),
        }
