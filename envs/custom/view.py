"""Pictures of an episode of any problem."""

from typing import TYPE_CHECKING

from ocogym.problem.problem import Problem
from ocogym.problem.view import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class GeneralView(Problem):
    def paint(self, figure: "Figure", history: History) -> None:
        above, below = figure.subplots(2, sharex=True)
        above.plot(history.slot, history.decision[:, :20], linewidth=1)
        above.set(ylabel="decision")
        if self.model.constraint_count:
            below.plot(history.slot, history.constraints[:, :20], linewidth=1)
        below.axhline(0, color="black", linestyle="--", linewidth=1)
        below.set(xlabel="slot", ylabel="constraints (kept below 0)")
