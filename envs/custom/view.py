"""Pictures of an episode of any problem."""

from typing import TYPE_CHECKING

import numpy as np

from ocogym.problem.problem import Problem
from ocogym.problem.view import History, Panel
from ocogym.support.arrays import Array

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

    def panels(self, history: History) -> list[Panel]:
        def lines(stem: str, values: Array) -> dict[str, Array]:
            return {f"{stem} {k + 1}": column for k, column in enumerate(values.T[:20])}

        decisions = dict(zip(self.decision_names[:20], history.decision.T, strict=False))
        limit = {"limit": np.zeros(len(history.slot))}
        panels = [
            Panel("Decision", "", decisions, {}),
            Panel("State", "", lines("state", history.state), {}),
            Panel("Constraints", "", lines("constraint", history.constraints), limit),
        ]
        return [panel for panel in panels if panel.series]
