"""Pictures of an episode."""

from typing import TYPE_CHECKING

import numpy as np

from ocogym.problem.problem import Problem
from ocogym.problem.view import LEGEND, History, Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NetworkView(Problem):
    _nodes: int
    _centres: int

    def paint(self, figure: "Figure", history: History) -> None:
        above, below = figure.subplots(2)
        flows, service = np.split(history.decision, [self._nodes * self._centres], axis=1)
        arrivals = self.model.named.view(history.parameters, "arrivals")
        above.plot(history.slot, arrivals.sum(axis=1), color="0.55", label="arrived")
        above.plot(history.slot, flows.sum(axis=1), label="routed")
        above.plot(history.slot, service.sum(axis=1), label="served")
        above.set(xlabel="slot", ylabel="workload")
        above.legend(**LEGEND)
        latest = flows[-1:].sum(axis=0).reshape(self._nodes, self._centres)
        figure.colorbar(below.imshow(latest, aspect="auto", vmin=0), label="flow in the last slot")
        below.set(xlabel="data centre", ylabel="mapping node")

    def panels(self, history: History) -> list[Panel]:
        flows, service = np.split(history.decision, [self._nodes * self._centres], axis=1)
        arrivals = self.model.named.view(history.parameters, "arrivals").sum(axis=1)
        totals = {"routed": flows.sum(axis=1), "served": service.sum(axis=1)}
        unrouted, unserved = np.split(history.constraints.clip(0), [self._nodes], axis=1)
        left = {"unrouted": unrouted.sum(axis=1), "unserved": unserved.sum(axis=1)}
        return [
            Panel("Workload", "", totals, {"arrived": arrivals}),
            Panel("Left over", "", left, {}),
        ]
