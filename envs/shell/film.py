"""Rendering: the latest slots of an episode, painted by its problem."""

from collections import deque

import numpy as np

from ocogym.envs.shell.play import Outcome
from ocogym.problem.problem import Problem
from ocogym.problem.view import History
from ocogym.support.arrays import Array


class Film:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._played = problem, 0
        self._slots: deque[Array] = deque(maxlen=288)

    def record(self, outcome: Outcome, row: int) -> None:
        self._played += 1
        parts = (outcome.delivered, outcome.constraints, outcome.frame.true, outcome.state)
        self._slots.append(np.concatenate([[self._played], *(part[row] for part in parts)]))

    def render(self) -> Array:
        import matplotlib
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        model = self._problem.model
        edges = np.cumsum([1, model.feasible_set.size, model.constraint_count, model.named.size])
        table = np.array(self._slots).reshape(-1, edges[-1] + model.state_size)
        slot, *rest = np.split(table, edges, axis=1)
        # Names come from users' files, and a $ in one is not mathematics.
        with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
            figure = Figure(figsize=(6.4, 4.8), dpi=100, layout="constrained")
            self._problem.paint(figure, History(slot[:, 0], *rest))
            pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[..., :3].copy()
