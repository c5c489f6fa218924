"""Pictures of an episode."""

from typing import TYPE_CHECKING

from ocogym.problem.problem import Problem
from ocogym.problem.view import History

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
