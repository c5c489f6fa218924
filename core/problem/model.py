"""The public structure of a problem: f(x; theta) and g(x; theta), without any slot's theta.

Every method works on a batch: decisions are (N, D) and parameters (N, W).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ocogym.problem.feedback import Layout
from ocogym.sets import FeasibleSet
from ocogym.solvers.conic import Conic
from ocogym.support.arrays import Array, positive
from ocogym.support.errors import UnsupportedError


class Solution(NamedTuple):
    """Slots' comparators. Where none is feasible: the cheapest of the least-violating points."""

    decision: Array
    infeasible: Array
    multipliers: Array | None = None  # where a model's `detail` needs them


class Penalty(NamedTuple):
    """The term weights . g(x), or weights . [g(x)]+ if `hinge`.

    With `thresholds` (N, K + 1, R), a hinge is weights . E[g(x) - u]+ for a random u. They are its
    quantiles at the `levels`, which rise from 0 to 1; between two it is uniform.
    """

    weights: Array
    hinge: bool = False
    thresholds: Array | None = None
    levels: Array = np.array([0.0, 1.0])

    def pieces(self) -> tuple[Array, Array]:
        """Where a hinge begins, (N, R), and the widths of the pieces over which it steepens."""
        edges = np.zeros_like(self.weights[:, None]) if self.thresholds is None else self.thresholds
        return edges[:, 0], np.diff(edges, axis=1)

    def soft_rows(self, limits: Array) -> tuple[Array, Array, Array]:
        """A hinge on load - limits as a soft row for each piece: limits, prices and softness."""
        if self.thresholds is None:
            return limits, self.weights, np.zeros(limits.shape)
        edges, weights = self.thresholds, self.weights[:, None]
        # The pieces of a threshold that is certain coincide, so its first takes all the weight.
        certain, chances = edges[:, :1] == edges[:, -1:], np.diff(self.levels)[:, None]
        shares = weights * np.where(certain, np.eye(len(chances), 1), chances)
        softness = np.diff(edges, axis=1) / np.where(weights > 0, weights * chances, np.inf)
        limits, shares, softness = (
            part.reshape(len(edges), -1)
            for part in (limits[:, None] + edges[:, :-1], shares, softness)
        )
        return limits, shares, softness

    def row(self, index: int) -> "Penalty":
        rows = slice(index, index + 1)
        thresholds = None if self.thresholds is None else self.thresholds[rows]
        return Penalty(self.weights[rows], self.hinge, thresholds, self.levels)

    def impose(self, conic: Conic, values: Array, sizes: Array, scale: float) -> None:
        """Add one row's term, over `scale`, to a program whose `values` are g / sizes."""
        prices, ones = self.weights[0] * sizes / scale, np.eye(len(values))
        if not self.hinge:
            conic.linear[values] += prices
            return
        begin, widths = (part[0] / sizes for part in self.pieces())
        beyond, terms = conic.variables(len(values)), [(-ones, values)]
        conic.bound(beyond, 0.0)
        conic.linear[beyond] = prices
        for k, width in enumerate(widths):  # each piece is filled to a share of its width
            unit, share = np.minimum(width, 1.0), conic.variables(len(values))
            conic.bound(share, 0.0, np.maximum(width, 1.0))
            conic.linear[share] = prices * unit * self.levels[k]
            conic.add_squares(
                prices * unit * np.diff(self.levels)[k] / (2 * np.maximum(width, 1.0)), share
            )
            terms.append((np.diag(unit), share))
        conic.add("nonnegative", begin, (ones, beyond), *terms)


class Anchor(NamedTuple):
    """The term |x - point|^2 / (2 step), with one step per row. It replaces f, or joins it."""

    point: Array
    step: Array
    with_loss: bool = False


class Plan(NamedTuple):
    """The best decisions for consecutive slots, and the total that no other sequence beats."""

    decisions: Array
    value: float
    worth: Array | None = None  # of the state after the first slot, for `Model.steer`


Planner = Callable[[Array], Plan]  # from consecutive slots, which start at the first one's origin


class Planning(NamedTuple):
    """The defaults of model-predictive control. A plan that serves several slots only steers."""

    lookahead: int = 10
    gain: float = 0.5
    trend_gain: float = 0.3
    period: int = 1
    steered: int = 0  # the length of a plan's `worth`


class Model(ABC):
    """A family of slots. Agents may hold it: it knows nothing of the series to come.

    Attributes:
        drivers: the parameters whose course matters most to the next decision.
        uncertain: those that an agent has to forecast.
        outlooks: those that are forecasts of later slots.
        fixed_jacobian: of g, if it never changes and is left out of the flat observation.
        details: the sizes of further keys of `info`. Those in `solved` need the optimum.
    """

    state_size = 0
    planning = Planning()
    fixed_jacobian: Array | None = None
    details: Mapping[str, int] = MappingProxyType({})
    solved: Sequence[str] = ()
    outlooks: Sequence[str] = ()

    def __init__(
        self, feasible_set: FeasibleSet, constraint_count: int, shapes: Mapping[str, Sequence[int]]
    ) -> None:
        self.feasible_set = feasible_set
        self.constraint_count = constraint_count
        self.named = Layout({name: tuple(shape) for name, shape in shapes.items()})
        self.drivers = self.uncertain = [
            name for name in shapes if name != "origin" or not self.state_size
        ]
        varying = constraint_count if self.fixed_jacobian is None else 0
        self.layout = Layout(
            {
                "decision": (feasible_set.size,),
                "gradient": (feasible_set.size,),
                "constraints": (constraint_count,),
                "jacobian": (varying, feasible_set.size),
                "parameters": (self.named.size,),
                "state": (self.state_size,),
                "time": (),
            }
        )

    @property
    def affordable_rows(self) -> int:
        """How many slots can be evaluated in some milliseconds."""
        return min(4000, 2_000_000 // self.layout.size)

    @abstractmethod
    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        """f and its gradient."""

    @abstractmethod
    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        """g and its Jacobian."""

    @abstractmethod
    def optimum(self, parameters: Array) -> Solution:
        """Minimise f subject to g <= 0."""

    @abstractmethod
    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        """Minimise f plus the penalty, with the anchor's term if one is given."""

    @abstractmethod
    def static_loss(self, digests: Sequence[Any]) -> float:
        """The total loss of the best fixed decision that keeps every digested slot's g <= 0."""

    def static_losses(self, episodes: Sequence[Sequence[Any]]) -> list[float]:
        """The same for episodes of one length. Override it to solve them as a batch."""
        return [self.static_loss(digests) for digests in episodes]

    def digest(self, parameters: Array) -> Any:
        """What `static_loss` needs of a run of slots. Override it to keep less than all."""
        return parameters.copy()

    def loss_value(self, decision: Array, parameters: Array) -> Array:
        """f alone. Override it, and `assess`, where gradients are dear."""
        return self.loss(decision, parameters)[0]

    def assess(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        """f and g alone."""
        return self.loss_value(decision, parameters), self.constraint_values(decision, parameters)

    def constraint_values(self, decision: Array, parameters: Array) -> Array:
        return self.constraints(decision, parameters)[0]

    def observe(self, decision: Array, seen: Array) -> tuple[Array, Array, Array]:
        """The gradient of f, and g with its Jacobian."""
        return self.loss(decision, seen)[1], *self.constraints(decision, seen)

    def reveal(self, decision: Array, true: Array, seen: Array) -> tuple[Array, Array, Array]:
        """Play a slot. Returns the observation, the true g, and the columns (loss, cost)."""
        loss, values = self.assess(decision, true)
        gradient, seen_values, jacobian = self.observe(decision, seen)
        rows, slopes = len(decision), jacobian[:, : self.layout.shapes["jacobian"][0]]
        present, charges = np.zeros((rows, self.state_size + 1)), np.empty((rows, 2))
        charges[:, 0], charges[:, 1] = loss, positive(values).sum(axis=1)
        parts = decision, gradient, seen_values, slopes.reshape(rows, -1), seen, present
        return np.concatenate(parts, axis=1), values, charges  # in the order of `layout`

    def detail(
        self, delivered: Array, parameters: Array, best: Solution | None
    ) -> dict[str, Array]:
        """Further keys of `info`, with the shapes of `details`."""
        return {}

    # The rest concerns a model with a state. A slot is played from its parameter `origin`.

    def at_state(self, parameters: Array, state: Array) -> Array:
        if not self.state_size:
            return parameters
        moved = parameters.copy()
        moved[..., self.named.slices["origin"]] = state
        return moved

    def without_state(self, parameters: Array) -> Array | None:
        """The slots as if nothing had come before them, where that has a meaning."""
        return None if self.state_size else parameters

    def deliver(self, decision: Array, parameters: Array) -> Array:
        """What the system makes of a decision. The loss and the feedback are taken there."""
        return decision

    def loosen(self, decision: Array, parameters: Array) -> Array:
        """A decision that delivers the same in these slots, and is better if they are misjudged."""
        return decision

    def advance(self, delivered: Array, parameters: Array) -> Array:
        """The state after the slot."""
        return np.zeros((len(delivered), 0))

    def planner(self, slots: int, unscored: int, violation_weight: float) -> Planner:
        """For consecutive slots, whose first `unscored` slots do not count."""
        raise UnsupportedError(
            "a plan goes through a system's state, and this problem has none; try foresight"
        )

    def foresee(self, present: Array, level: Array, trend: Array, slots: int) -> Array:
        """A plan's slots, from the present one and each parameter's level and trend."""
        futures = np.repeat(present[:, None], slots, axis=1)
        ahead, moving = np.arange(1, slots + 1)[:, None], self.columns(self.drivers)
        futures[..., moving] = (level[:, None] + ahead * trend[:, None])[..., moving]
        return futures

    def steer(self, parameters: Array, worth: Array) -> Array:
        """Slots whose loss counts what a plan found the next state to be worth."""
        return parameters

    def first_level(self, parameters: Array) -> Array:
        """What is expected of the first slot's parameters, once they have been seen."""
        return parameters

    def columns(self, names: Iterable[str]) -> Array:
        """The places of some parameters in a row of all."""
        places = np.arange(self.named.size)
        return np.concatenate([places[:0], *(places[self.named.slices[name]] for name in names)])
