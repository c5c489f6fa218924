"""Pictures of an episode."""

from typing import TYPE_CHECKING

from ocogym.envs.tracking.systems import System
from ocogym.problem.problem import Problem
from ocogym.problem.view import LEGEND, History, Panel, against_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TrackingView(Problem):
    _system: System

    def paint(self, figure: "Figure", history: History) -> None:
        plane, effort = figure.subplots(2, height_ratios=[3, 1])
        target = self.model.named.view(history.parameters, "target")
        for name, trail, colour in (("target", target, "0.55"), ("robot", history.state, "C0")):
            points = trail[-100:, :2].T if self._system.axes > 1 else (history.slot, trail[:, 0])
            plane.plot(*points, color=colour, linewidth=1.2)
            plane.plot(*(axis[-1:] for axis in points), "o", color=colour, label=name)
        if self._system.axes > 1:
            plane.set_aspect("equal", adjustable="datalim")
            plane.set(xlabel="x", ylabel="y")
        plane.legend(**LEGEND)
        limit = self.model.named.view(history.parameters, "limits")[:, 0]
        effort.plot(history.slot, limit + history.constraints[:, 0])
        effort.plot(history.slot, limit, color="black", linestyle="--", linewidth=1)
        effort.set(xlabel="slot", ylabel="energy, limit")

    def panels(self, history: History) -> list[Panel]:
        target, limits = (
            self.model.named.view(history.parameters, k) for k in ("target", "limits")
        )
        axes = [f"x{k + 1}" for k in range(self._system.axes)]
        axes = list("xyz"[: len(axes)]) if len(axes) <= 3 else axes
        robot = dict(zip(axes, history.state.T, strict=False))
        wanted = dict(zip((f"target {axis}" for axis in axes), target.T, strict=False))
        return [
            *[Panel("Path", "m", robot, wanted, "path")] * (len(axes) > 1),
            Panel("Position", "m", robot, wanted),
            against_limits("Effort", "", ["energy", "1-norm"], history.constraints, limits),
        ]
