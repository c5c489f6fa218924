"""The smoothed entropy on boxes and budget sets.

With z = x + shift, the optimality conditions give z_i = clip(exp(y_i - 1 - mu)) where mu >= 0
is the budget's multiplier. The sum falls with mu, and has a kink wherever an
entry meets a bound. A binary search over the sorted kinks finds which entries are free, and
those share what is left of the budget as a softmax. No step approximates.
"""

import numpy as np
from scipy.special import xlogy

from ocogym.mirrors.base import TINY, MirrorMap
from ocogym.sets import Box
from ocogym.support.arrays import Array, as_rows, positive
from ocogym.support.errors import number


class Entropy(MirrorMap):
    """psi(x) = sum (x + epsilon) ln(x + epsilon). K = 1 / max sum (x + epsilon) in the 1-norm.

    A coordinate that can be negative is first measured from its lower bound. `epsilon` defaults
    to half the widest range: the paper's 0.5 on its set.
    """

    def __init__(self, feasible_set: Box, epsilon: float | None = None) -> None:
        self.feasible_set = box = feasible_set
        default = 0.5 * float(box.ranges.max())
        self.epsilon = default if epsilon is None else number("epsilon", epsilon)
        self._shift = self.epsilon + positive(-box.lower)
        self._low, self._high = box.lower + self._shift, box.upper + self._shift
        self._log_low, self._log_high = np.log(np.maximum([self._low, self._high], TINY))
        self._budget = box.budget + float(self._shift.sum())
        self._is_level = not np.ptp(self._low)
        self.gain = float(self._high.max()) or 1.0
        self.strong_convexity = 1 / (min(self._budget, float(self._high.sum())) or 1.0)

    def __call__(self, score: Array) -> Array:
        logs = as_rows(score, self.feasible_set.size) - 1.0
        shifted = self._clipped(logs)
        over = shifted.sum(axis=1) > self._budget
        if over.any():
            shifted[over] = self._on_budget(logs[over])
        box = self.feasible_set
        decision = np.minimum(np.maximum(shifted - self._shift, box.lower), box.upper)
        return np.asarray(decision).reshape(np.shape(score))

    def _clipped(self, logs: Array) -> Array:
        return np.asarray(np.exp(np.minimum(np.maximum(logs, self._log_low), self._log_high)))

    def _on_budget(self, logs: Array) -> Array:
        """Upper bounds seldom bind, and without them one sort finds the free entries."""
        if not self._is_level:
            return self._between_bounds(logs)
        weights, low = np.exp(logs - logs.max(axis=1, keepdims=True)), self._low[0]
        totals = np.cumsum(-np.sort(-weights, axis=1), axis=1)
        left = self._budget - low * np.arange(logs.shape[1] - 1, -1, -1)
        shifted = np.maximum(weights * (left / totals).min(axis=1, keepdims=True), low)
        if (capped := (shifted > self._high).any(axis=1)).any():
            shifted[capped] = self._between_bounds(logs[capped])
        return np.asarray(shifted)

    def _between_bounds(self, logs: Array) -> Array:
        leaves_high, meets_low = logs - self._log_high, logs - self._log_low
        kinks = np.sort(np.concatenate([leaves_high, meets_low], axis=1), axis=1)
        rows = np.arange(len(logs))
        before, after = np.zeros_like(rows), np.full_like(rows, kinks.shape[1] - 1)
        for _ in range(kinks.shape[1].bit_length()):
            middle = (before + after) // 2
            over = self._clipped(logs - kinks[rows, middle, None]).sum(axis=1) > self._budget
            before, after = np.where(over, middle, before), np.where(over, after, middle)

        at_low = meets_low <= kinks[rows, before, None]
        free = ~at_low & (leaves_high < kinks[rows, after, None])
        bounded = np.where(free, 0.0, np.where(at_low, self._low, self._high))
        peak = np.where(free, logs, logs.min(axis=1, keepdims=True)).max(axis=1, keepdims=True)
        weights = np.exp(np.minimum(logs - peak, 0.0)) * free
        left = self._budget - bounded.sum(axis=1, keepdims=True)
        return np.asarray(bounded + left * weights / np.maximum(weights.sum(1, keepdims=True), 1))

    def regularizer(self, decision: Array) -> Array:
        shifted = positive(decision + self._shift)
        return np.asarray(xlogy(shifted, shifted).sum(axis=-1))

    def score_for(self, decision: Array) -> Array:
        return np.asarray(1.0 + np.log(np.maximum(decision + self._shift, TINY)))
