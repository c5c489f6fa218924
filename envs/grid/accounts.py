"""What a grid reports of a slot: the parts of its cost, and the flows and prices in `info`."""

from dataclasses import dataclass

import numpy as np

from ocogym.envs.grid.checks import NOISE, breaches
from ocogym.envs.grid.model import GridModel
from ocogym.problem.accounts import Accounts, Entries
from ocogym.problem.charts import by_name, told_apart
from ocogym.problem.model import Solution
from ocogym.support.arrays import Array, positive


class GridAccounts(Accounts):
    """For a `model` whose slots count for so many `hours`, and pay `violation_weight` for overload.

    What a solver leaves of an exact zero is no fine, and stays in the operating cost.
    """

    advice_on_fines = (
        "An operator would first meet an imbalance by moving the fleet, as GridBalancing-v0 does."
    )

    def __init__(self, model: GridModel, hours: float, violation_weight: float) -> None:
        self._model = model
        self._hours = hours
        self._violation_weight = violation_weight

    def hours(self, parameters: Array) -> Array:
        """For which each slot counts."""
        weights = self._model.weights(parameters)
        return self._hours * (np.ones(len(parameters)) if weights is None else weights)

    def costs(self, delivered: Array, parameters: Array) -> Entries:
        model = self._model
        excess = positive(model.constraint_values(delivered, parameters))
        fine = self._violation_weight * excess.sum(axis=1)
        whole = model.loss_value(delivered, parameters) + fine

        found = breaches(model, delivered, parameters)
        sizes = np.abs(model.surplus(delivered, parameters))
        imbalance = (sizes * (model.imbalance.weight * sizes + model.imbalance.price)).sum(axis=1)
        imbalance *= found.unserved + found.surplus > 0
        over_caps = excess[:, len(model.lines.branches) :]
        overloads = found.overload + (over_caps * (over_caps > NOISE)).sum(axis=1)
        overload = self._violation_weight * overloads
        storage = model.costs.used_up(delivered, parameters)

        per_hour = {
            "operating_cost": whole - imbalance - overload - storage,
            "balancing_cost": np.zeros(len(whole)),
            "unserved_cost": imbalance,
            "overload_cost": overload,
            "storage_cost": storage,
        }
        hours = self.hours(parameters)
        return {part: hours * cost for part, cost in per_hour.items()}

    def details(self, delivered: Array, parameters: Array) -> Entries:
        names = [f"flow on {branch}" for branch in told_apart(self._model.system.network.branches)]
        return by_name(names, self._model.lines.flows(delivered, parameters))


@dataclass(frozen=True)
class GridInfo:
    """What was `delivered`, the `flows`, and the optimum's `prices` at the buses."""

    model: GridModel

    def blank(self, with_optimum: bool) -> dict[str, Array]:
        """Zeros under each key. The prices are there only `with_optimum`."""
        network = self.model.system.network
        info = {
            "delivered": np.zeros(self.model.decisions.size),
            "flows": np.zeros(len(network.branches)),
        }
        if with_optimum:
            info["prices"] = np.zeros(len(network.buses))
        return info

    def values(
        self, delivered: Array, parameters: Array, best: Solution | None
    ) -> dict[str, Array]:
        """Their values in a batch of slots, whose optimum is `best` if it was solved for."""
        flows = self.model.lines.flows(delivered, parameters)
        info = {"delivered": delivered.copy(), "flows": flows}
        if best is not None:
            info["prices"] = self.scheduled(best)
        return info

    @property
    def columns(self) -> list[str]:
        """What a schedule calls the prices."""
        return [f"price at {bus}" for bus in self.model.system.network.buses]

    def scheduled(self, best: Solution) -> Array:
        """The price at each bus, in slots whose optimum is `best`. NaN if nothing is there."""
        network = self.model.system.network
        lines = self.model.lines
        assert best.multipliers is not None
        of_lines = best.multipliers[:, len(self.model.decisions.signs) :][:, : len(lines.branches)]
        congestion = np.array([lines.congestion_prices(row) for row in of_lines])
        return np.where(network.live, best.multipliers[:, network.islands] + congestion, np.nan)
