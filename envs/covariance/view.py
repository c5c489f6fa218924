"""Pictures of an episode."""

from typing import TYPE_CHECKING

from ocogym.problem.problem import Problem
from ocogym.problem.view import History, Panel, against_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CovarianceView(Problem):
    def paint(self, figure: "Figure", history: History) -> None:
        above, below = figure.subplots(2, sharex=True)
        above.plot(history.slot, -self.model.loss(history.decision, history.parameters)[0])
        above.set(ylabel="rate (nats)")
        caps = self.model.named.view(history.parameters, "caps")
        for r, cap in enumerate(caps.T[:10]):
            below.plot(history.slot, cap + history.constraints[:, r], color=f"C{r}")
            below.plot(history.slot, cap, color=f"C{r}", linestyle="--")
        below.set(xlabel="slot", ylabel="interference (caps dashed)")

    def panels(self, history: History) -> list[Panel]:
        rate = -self.model.loss_value(history.decision, history.parameters)
        caps = self.model.named.view(history.parameters, "caps")
        names = [f"receiver {r + 1}" for r in range(caps.shape[1])]
        interference = against_limits("Interference", "", names, history.constraints, caps)
        return [Panel("Rate", "nats", {"rate": rate}, {}), interference][: 1 + bool(names)]
