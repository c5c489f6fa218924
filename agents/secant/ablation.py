"""`secant` with parts switched off, for the study of what each is worth in docs/studies.md."""

from typing import Any

import numpy as np

from ocogym.agents.secant.agent import Secant, State
from ocogym.agents.secant.curvature import Curvature
from ocogym.agents.secant.step import Outlook
from ocogym.problem.feedback import Feedback
from ocogym.support.arrays import Array


class _OneCurvature(Curvature):
    """No direction is stiff, so a step has one size in all of them."""

    def _matrix_sizes(self, samples: Array) -> Array:
        return np.zeros(len(samples), int)


class Ablated(Secant):
    """`secant` with only some parts of its model of the loss. That of the constraints stays whole.

    Args:
        env: the environment that it will play.
        stiff: whether some directions get a curvature of their own.
        forecast: whether it steps along a forecast of the gradient, and not along the last one.
        ranges: whether an entry with a wider range takes a longer step.
    """

    def __init__(
        self, env: Any, stiff: bool = True, forecast: bool = True, ranges: bool = True
    ) -> None:
        super().__init__(env)
        self._has_stiff = stiff
        self._has_forecast = forecast
        if not ranges:
            self._units = np.ones(self.feasible_set.size)

    def init(self, batch: int) -> State:
        state = super().init(batch)
        if self._has_stiff:
            return state
        return state._replace(curvature=_OneCurvature(*state.curvature))

    def _learnt(self, state: State, feedback: Feedback) -> tuple[State, Outlook]:
        state, outlook = super()._learnt(state, feedback)
        if self._has_forecast:
            return state, outlook
        last = self.feasible_set.tangent(feedback.gradient)
        return state, outlook._replace(loss=outlook.loss._replace(slope=last))
