"""Pictures of an episode."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ocogym.envs.shell.recording import Recording
from ocogym.problem.problem import Problem
from ocogym.problem.view import LEGEND, History, Panel, against_limits, grouped
from ocogym.support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DispatchView(Problem):
    env_id = "EconDispatch-v0"
    cap_names: list[str]
    groups: Sequence[str] = ()  # each unit's fuel, if it is known
    stamps: Array | None = None  # of the recorded demand
    _recording: Recording | None
    power_unit = ""

    def times(self, seed: int) -> Array | None:
        if self.stamps is None or not self._recording:
            return None
        return self.stamps[self._recording.window(seed, 0, self.slots)]

    def paint(self, figure: "Figure", history: History) -> None:
        above, below = figure.subplots(2)
        demand = self.model.named.view(history.parameters, "demand")
        above.plot(history.slot, demand, color="0.55", label="demand")
        above.plot(history.slot, history.decision.sum(axis=1), color="C0", label="output")
        above.set(xlabel="slot", ylabel=f"power {self.power_unit}")
        above.legend(**LEGEND)

        caps = self.model.named.view(history.parameters, "caps")[-1:].sum(axis=0)
        excess, places = history.constraints[-1:].sum(axis=0), np.arange(len(caps))
        below.bar(places, caps + excess, 0.6, color=["C3" if over > 0 else "C2" for over in excess])
        below.hlines(caps, places - 0.4, places + 0.4, color="black")
        below.set(ylabel=f"emissions {self.units[1]}", xlabel="the last slot, against its caps")
        if len(caps) <= 20:
            below.set_xticks(places, [name[:20] for name in self.cap_names])

    def panels(self, history: History) -> list[Panel]:
        demand, caps = (self.model.named.view(history.parameters, k) for k in ("demand", "caps"))
        sizes = self.model.feasible_set.ranges
        outputs = grouped(history.decision, self.groups or self.decision_names, sizes)
        power = Panel(
            "Output", self.power_unit.strip("()"), outputs, {"demand": demand.copy()}, "stack"
        )
        capped = against_limits(
            "Emissions", self.units[1], self.cap_names, history.constraints, caps
        )
        return [power, capped][: 1 + bool(self.cap_names)]
