"""Workload routing between mapping nodes and data centres, after Chen, Ling and Giannakis."""

from dataclasses import dataclass

import numpy as np

from ocogym.envs.common.series import slot_numbers
from ocogym.envs.network.model import NetworkModel
from ocogym.problem.charts import Charts, History, Panel, numbered
from ocogym.problem.problem import Names, Problem
from ocogym.support import seeds
from ocogym.support.arrays import Array, positive
from ocogym.support.errors import UserError, count, number
from ocogym.support.limits import check_size


class NetworkAllocation(Problem):
    """`NetworkAllocation-v0`.

    Action: flows up to bandwidths X ~ U[10, 100], and service up to capacities Y ~ U[100, 200].
    Observation: `prices` (p), with noise if `price_noise` is set, and `arrivals` (b).
    Reward: minus the cost and the weighted workload that is left unrouted or unserved.
    Start: `instance` fixes X and Y.
    Arguments: `case` 1 draws p ~ U[1, 3] and b ~ U[50, 150]; `case` 2 has p = sin(pi t / 12)
        + U[1, 3] and b = 50 sin(pi t / 12) + U[99, 101].
    """

    env_id = "NetworkAllocation-v0"

    def __init__(
        self,
        case: int = 1,
        nodes: int = 10,
        centres: int = 10,
        horizon: int = 500,
        warmup: int = 0,
        instance: int = 0,
        violation_weight: float = 1000.0,
        price_noise: float = 0.0,
    ) -> None:
        if case not in (1, 2):
            raise UserError(f"case must be 1 or 2, not {case!r}")
        self._case = case
        self._noise = number("price_noise", price_noise)
        self._nodes = count("nodes", nodes)
        self._centres = count("centres", centres)
        check_size(1, (self._nodes + 1) * self._centres, self._nodes + self._centres)
        plant = seeds.plant_generator(count("instance", instance, 0))
        bandwidths = plant.uniform(10, 100, (self._nodes, self._centres))
        model = NetworkModel(bandwidths, plant.uniform(100, 200, self._centres))
        centre_names = numbered("centre", self._centres)
        links = [f"{node} to {to}" for node in numbered("node", self._nodes) for to in centre_names]
        super().__init__(
            model,
            horizon=horizon,
            warmup=warmup,
            violation_weight=violation_weight,
            charts=NetworkCharts(model),
            names=Names(decisions=links + centre_names),
        )

    def draw(self, stream: seeds.Stream, start: int, length: int) -> tuple[Array, Array]:
        chance = stream.series.random((length, self._centres + self._nodes))
        prices = 1 + 2 * chance[:, : self._centres]
        arrivals = chance[:, self._centres :]
        if self._case == 1:
            arrivals = 50 + 100 * arrivals
        else:
            wave = np.sin(np.pi * slot_numbers(start, length) / 12)
            prices = prices + wave
            arrivals = 50 * wave + 99 + 2 * arrivals
        errors = self._noise * stream.noise.standard_normal(prices.shape)
        return np.hstack([prices, arrivals]), np.hstack([prices + errors, arrivals])


@dataclass(frozen=True)
class NetworkCharts(Charts):
    """The work that arrives, is routed and is served, and what is left over."""

    model: NetworkModel

    def panels(self, history: History) -> list[Panel]:
        model = self.model
        arrived = model.named.view(history.parameters, "arrivals").sum(axis=1)
        done = {
            "routed": history.decision[:, model.flows].sum(axis=1),
            "served": history.decision[:, model.service].sum(axis=1),
        }
        violations = positive(history.constraints)
        left = {
            "unrouted": violations[:, : model.nodes].sum(axis=1),
            "unserved": violations[:, model.nodes :].sum(axis=1),
        }
        return [Panel("Workload", "", done, {"arrived": arrived}), Panel("Left over", "", left)]
