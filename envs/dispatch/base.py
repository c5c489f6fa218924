"""What the paper's dispatch and that of a real fleet have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ocogym.envs.common.balance import UnservedLoad
from ocogym.envs.common.recording import Recording
from ocogym.envs.dispatch.model import DispatchModel
from ocogym.problem.charts import Charts, History, Panel, against_limits, grouped
from ocogym.problem.domain import Allowed, Domain
from ocogym.problem.model import Model
from ocogym.problem.problem import Names, Problem
from ocogym.support.arrays import Array

HORIZON = 500  # the paper's, as is the warm-up
WARMUP = 40


@dataclass(frozen=True)
class DispatchCharts(Charts):
    """Output against demand, and emissions against their caps.

    Attributes:
        groups: the name under which each unit's output is stacked, such as its fuel.
    """

    model: Model
    groups: Sequence[str]
    cap_names: Sequence[str]
    power_unit: str = ""
    emission_unit: str = ""

    def panels(self, history: History) -> list[Panel]:
        demand = self.model.named.view(history.parameters, "demand").copy()
        caps = self.model.named.view(history.parameters, "caps")
        outputs = grouped(history.decision, self.groups, self.model.feasible_set.ranges)
        return [
            Panel("Output", self.power_unit, outputs, {"demand": demand}, "stack"),
            against_limits(
                "Emissions", self.emission_unit, self.cap_names, history.constraints, caps
            ),
        ]


class DemandSeries(NamedTuple):
    """The `power` demanded in each slot, and each one's date and time if they are known.

    If `months` are given, only the episodes that begin in them are played.
    """

    power: Array
    stamps: Array | None = None
    months: object = None


class Dispatch(Problem):
    """Dispatch against a recorded demand, or against one that a subclass draws.

    Args:
        model: of a slot.
        charts: which also know the caps' names.
        unit_names: of the generators.
        demand: if it was recorded.
        horizon: by default the rest of the recording, or the paper's.
        warmup: likewise.
        violation_weight: the price of a unit of emissions above a cap.
    """

    env_id = "EconDispatch-v0"

    def __init__(
        self,
        model: DispatchModel,
        *,
        charts: DispatchCharts,
        unit_names: list[str],
        demand: DemandSeries | None,
        horizon: int | None,
        warmup: int | None,
        violation_weight: float,
    ) -> None:
        self.recording = None
        if demand:
            self.recording = Recording(len(demand.power), horizon, warmup)
            self.recording.keep_months(demand.months, demand.stamps)
            horizon = self.recording.horizon
            warmup = self.recording.warmup
        caps = [f"cap on {name}" for name in charts.cap_names]
        super().__init__(
            model,
            horizon=HORIZON if horizon is None else horizon,
            warmup=WARMUP if warmup is None else warmup,
            violation_weight=violation_weight,
            charts=charts,
            names=Names(decisions=unit_names, parameters={"demand": ["demand"], "caps": caps}),
        )
        self.has_one_series = bool(self.recording and not self.recording.is_split)
        self._stamps = demand.stamps if demand else None
        self.domain = Domain(model.named, {"caps": Allowed(reach=model.most_emitted())})
        self.checks = [UnservedLoad(np.ones(len(unit_names)), model.demand, model.imbalance)]
        # Under exact balance an agent may fall short, which the optimum may not.
        self.is_optimum_a_bound = not model.imbalance.is_exact

    def window(self, seed: int, start: int, length: int) -> slice:
        """Where `length` slots from `start` on of the episode `seed` lie in the series."""
        if self.recording:
            return self.recording.window(seed, start, length)
        return slice(start, start + length)

    def times(self, seed: int) -> Array | None:
        return None if self._stamps is None else self._stamps[self.window(seed, 0, self.slots)]
