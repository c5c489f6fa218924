"""The dispatch experiment of Tampubolon and Boche."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ocogym.envs.common.balance import Imbalance
from ocogym.envs.common.series import paper_demand, slot_numbers
from ocogym.envs.dispatch.base import DemandSeries, Dispatch, DispatchCharts
from ocogym.envs.dispatch.model import DispatchModel
from ocogym.problem.charts import numbered
from ocogym.sets import Box
from ocogym.support import seeds
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, count, finite_array, flag, number
from ocogym.support.limits import check_size

# The factor on U in each parameter.
SPREADS = {"cost_quadratic": 0.5, "cost_linear": 0.2, "demand": 0.2, "caps": 1.0}


class SyntheticDispatch(Dispatch):
    """`EconDispatch-v0`. With U a fresh uniform draw on [0, 1] for every entry and slot:

        a = 0.5 sin(pi t / 50) + 5 + 0.5 U        d = 0.1 cos(pi t / 125) + 0.7 + 0.2 U
        b = 0.5 sin(pi t / 100) + 6 + 0.2 U       cap = 0.05 cos(pi t / 50) + 0.2 + U

    Action: the outputs, on {min_output <= x <= max_output, sum x <= budget}.
    Observation: `cost_quadratic` (a) and `cost_linear` (b) with Gaussian noise, `demand`, `caps`.
    Reward: minus the cost, the imbalance term and the weighted excess emissions.
    Start: `instance` fixes the emission coefficients, uniform on [0, 1].
    Arguments: see docs/dispatch.md.
    """

    def __init__(
        self,
        demand: DemandSeries | None = None,
        *,
        generators: int = 20,
        constraints: int = 10,
        horizon: int | None = None,
        warmup: int | None = None,
        instance: int = 0,
        violation_weight: float = 10.0,
        imbalance_weight: float = 20.0,
        imbalance_price: float = 100.0,
        budget: float | None = 1.0,
        min_output: ArrayLike = 0.0,
        max_output: ArrayLike | None = None,
        quadratic_noise: float = 0.2,
        linear_noise: float = 1.0,
        shared_costs: bool = False,
        randomness: float = 1.0,
        drift: float = 1.0,
        cap_level: float = 0.2,
    ) -> None:
        size = count("generators", generators)
        rows = count("constraints", constraints, 0)
        check_size(1, size, rows)
        lower = finite_array("min_output", min_output, (size,))
        upper = None
        if max_output is not None:
            upper = finite_array("max_output", max_output, (size,), infinite=True)
        outputs = Box(lower, upper, budget)
        plant = seeds.plant_generator(count("instance", instance, 0))
        curvatures, slopes = plant.random((2, rows, size))
        imbalance = Imbalance.of(imbalance_weight, imbalance_price)
        model = DispatchModel(outputs, curvatures, slopes, imbalance)
        unit_names = numbered("unit", size)
        super().__init__(
            model,
            charts=DispatchCharts(model, unit_names, [str(r + 1) for r in range(rows)]),
            unit_names=unit_names,
            demand=demand,
            horizon=horizon,
            warmup=warmup,
            violation_weight=violation_weight,
        )
        self._demand = self._fitted(demand.power, outputs) if demand else None
        if not demand:
            self.checks = []  # the paper's own optimum falls well short of its demand, by design
        self._shared = flag("shared_costs", shared_costs)
        self._drift = number("drift", drift)
        self._cap_level = number("cap_level", cap_level, -math.inf)
        self._randomness = number("randomness", randomness)
        self._sizes = (size, size, 1, rows)
        self._spreads = self._randomness * np.repeat(list(SPREADS.values()), self._sizes)
        noises = [number("quadratic_noise", quadratic_noise), number("linear_noise", linear_noise)]
        self._noises = np.repeat(noises, size)
        self._has_distribution = not demand and not imbalance.is_exact
        is_unbounded = max_output is None and not lower.any()
        self.is_papers = (
            not demand and is_unbounded and (size, imbalance.weight, budget) == (20, 20, 1)
        )

    def _fitted(self, demand: Array, outputs: Box) -> Array:
        capacity = min(outputs.budget, float(outputs.upper.sum()))
        if demand.max() <= 0 or capacity <= 0:
            raise UserError("the demand and the capacity must be above zero at their peak")
        assert self.recording
        self.cautions.append(
            f"No fleet was given, so the demand is divided by {demand.max() / capacity:.6g}: its "
            f"peak then equals the capacity of the paper's plant, {capacity:g}."
        )
        self.notes += [*self.cautions, *self.recording.notes()]
        return np.asarray(demand * capacity / demand.max())

    def _least(self, start: int, length: int) -> Array:
        """The parameters with every random part at zero."""
        return _trends(start, length, self._drift, self._cap_level, self._sizes)

    def draw(self, stream: seeds.Stream, start: int, length: int) -> tuple[Array, Array]:
        named = self.model.named
        true = stream.series.random((length, named.size))
        if self._shared:
            for name in ("cost_quadratic", "cost_linear"):
                named.view(true, name)[...] = named.view(true, name)[:, :1]
        true *= self._spreads
        true += self._least(start, length)
        if self._demand is not None:
            named.view(true, "demand")[...] = self._demand[self.window(stream.seed, start, length)]
        errors = stream.noise.standard_normal((length, len(self._noises)))
        errors *= self._noises
        observed = true.copy()
        observed[:, : len(self._noises)] += errors  # the costs come first
        return true, observed

    def distribution(self, start: int, length: int) -> tuple[Array, Array] | None:
        """For `causal-limit`: slots' mean parameters, and the width of each cap's uniform part."""
        if not self._has_distribution:
            return None
        widths = np.full((length, self.model.constraint_count), self._randomness)
        return self._least(start, length) + 0.5 * self._spreads, widths


@lru_cache(maxsize=8)  # every episode of a batch asks for the same block
def _trends(
    start: int, length: int, drift: float, cap_level: float, sizes: tuple[int, ...]
) -> Array:
    t = drift * slot_numbers(start, length)
    quadratic = 0.5 * np.sin(np.pi * t / 50) + 5
    linear = 0.5 * np.sin(np.pi * t / 100) + 6
    caps = 0.05 * np.cos(np.pi * t / 50) + cap_level
    demand = paper_demand(t, chance=np.zeros(t.shape))
    trends = np.repeat(np.hstack([quadratic, linear, demand, caps]), sizes, axis=1)
    trends.flags.writeable = False
    return trends
