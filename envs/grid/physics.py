"""A grid slot's loss, constraints and state. `model` adds the minimisations over them.

    x = (thermal units, renewable sites, discharges, charges), in MW
    f(x) = fuel + imbalance_weight (output - load)^2 + storage_value . (rate at which energy falls)
    g(x) = (flow - greatest flow, least flow - flow, emissions - caps)

With an infinite weight, an imbalance costs `imbalance_price` for each MW.
"""

import math

import numpy as np

from ocogym.envs.grid.flows import shift_factors
from ocogym.envs.grid.system import System
from ocogym.problem.model import Model, Solution
from ocogym.sets import Box
from ocogym.support.arrays import Array, apply, dot, positive


class GridPhysics(Model):
    """In `origin`, NaN stands for no state: a unit may go anywhere, and a battery stays idle."""

    solved = ("prices",)
    outlooks = ("forecast",)

    def __init__(self, system: System, weight: float, price: float, forecast_hours: int) -> None:
        self.system, (network, sites, storage, spread, caps) = system, system
        fleet, zones = network.fleet, spread.shape[1]
        units, batteries = len(fleet.names), len(storage.names)
        edges = np.cumsum([0, units, len(sites.names), batteries, batteries]).tolist()
        self.thermal, self.renewable, self.discharge, self.charge = map(slice, edges, edges[1:])
        self.box = Box(
            np.append(fleet.pmin, np.zeros(edges[-1] - units)),
            np.concatenate([fleet.pmax, sites.capacities, storage.power, storage.power]),
        )
        self.signs = np.where(np.arange(edges[-1]) < self.charge.start, 1.0, -1.0)
        self.one_way = np.sqrt(storage.efficiency)
        self.is_balanced = math.isinf(weight)
        self.square, self.absolute = (0.0, price) if self.is_balanced else (weight, 0.0)
        self.drain, self._fixed_cost = float(network.drains.sum()), float(fleet.cost_fixed.sum())

        self._factors, shifted = shift_factors(network)
        buses = np.concatenate([network.unit_buses, sites.buses, storage.buses, storage.buses])
        self._flow_of_output = np.ascontiguousarray(self._factors[:, buses] * self.signs)
        self._flow_of_load = self._factors @ spread
        self._idle_flow = shifted - self._factors @ network.drains
        sides, self.lines = np.nonzero(np.isfinite(network.limits.T[::-1]))
        self.directions = 1.0 - 2 * sides
        self.ratings = self.directions * network.limits[self.lines, 1 - sides]
        rates = np.zeros((len(caps), edges[-1]))
        for row, name in zip(rates, caps, strict=True):  # exact at full output
            row[self.thermal] = fleet.emissions[name][0] * fleet.pmax + fleet.emissions[name][1]
        self.slopes = np.vstack(
            [self.directions[:, None] * self._flow_of_output[self.lines], rates]
        )
        self._limit_of_load = np.vstack(
            [
                self.directions[:, None] * self._flow_of_load[self.lines],
                np.zeros((len(caps), zones)),
            ]
        )
        self._idle_limit = np.append(
            self.ratings - self.directions * self._idle_flow[self.lines], list(caps.values())
        )

        self.fixed_jacobian, self.state_size = self.slopes, units + batteries
        shapes = {
            "cost_quadratic": [units],
            "cost_linear": [units],
            "loads": [zones],
            "available": [len(sites.names)],
            "storage_value": [batteries],
            "hours": [],  # the slot's length
            "clock": [2],  # at its end: the share of the hour, and the episode's hours to come
            "origin": [self.state_size],
            "forecast": [forecast_hours, zones + len(sites.names)],
        }
        super().__init__(self.box, len(self.slopes), shapes)
        self.drivers = ["loads", "available"]
        self.uncertain = ["cost_quadratic", "cost_linear", *self.drivers]
        self.details = {"delivered": edges[-1], "flows": len(shifted), "prices": len(network.buses)}

    def part(self, parameters: Array, name: str) -> Array:
        """A parameter, flat. The slot's length is a column."""
        return parameters[..., self.named.slices[name]]

    def demand(self, parameters: Array) -> Array:
        return np.asarray(self.part(parameters, "loads").sum(axis=1) + self.drain)

    def limits(self, parameters: Array) -> Array:
        """g = slopes x - limits"""
        return np.asarray(
            self._idle_limit + apply(self._limit_of_load, self.part(parameters, "loads"))
        )

    def flows(self, delivered: Array, parameters: Array) -> Array:
        drawn = apply(self._flow_of_load, self.part(parameters, "loads"))
        return np.asarray(apply(self._flow_of_output, delivered) - drawn + self._idle_flow)

    def costs(self, parameters: Array) -> tuple[Array, Array]:
        """The quadratic and the linear cost of each decision."""
        quadratic, linear = np.zeros((2, len(parameters), len(self.signs)))
        quadratic[:, self.thermal] = self.part(parameters, "cost_quadratic")
        linear[:, self.thermal] = self.part(parameters, "cost_linear")
        if self.one_way.size:
            value = self.part(parameters, "storage_value")
            linear[:, self.discharge], linear[:, self.charge] = (
                value / self.one_way,
                -value * self.one_way,
            )
        return quadratic, linear

    def reach(self, parameters: Array) -> tuple[Array, Array]:
        """The least and the most that can be delivered."""
        box, thermal, hours = self.box, self.thermal, self.part(parameters, "hours")
        lower, upper = np.empty((2, len(parameters), box.size))
        lower[:], upper[:], origin = box.lower, box.upper, self.part(parameters, "origin")
        last, ramps = origin[:, thermal], self.system.network.ramps * hours
        np.fmax(lower[:, thermal], np.minimum(last - ramps, box.upper[thermal]), lower[:, thermal])
        np.fmin(upper[:, thermal], np.maximum(last + ramps, box.lower[thermal]), upper[:, thermal])
        if box.size > thermal.stop:
            stored = origin[:, thermal.stop :]
            room = (self.system.storage.energy - stored) / self.one_way
            most = np.hstack(
                [self.part(parameters, "available"), stored * self.one_way / hours, room / hours]
            )
            upper[:, thermal.stop :] = np.minimum(np.fmax(most, 0.0), box.upper[thermal.stop :])
        return lower, upper

    def deliver(self, decision: Array, parameters: Array) -> Array:
        lower, upper = self.reach(parameters)
        return np.asarray(np.minimum(np.maximum(decision, lower), upper))

    def loosen(self, decision: Array, parameters: Array) -> Array:
        """A site that is not curtailed may give all that it has."""
        sites, loose = self.renewable, decision.copy()
        is_full = decision[:, sites] >= self.reach(parameters)[1][:, sites] - 1e-3
        loose[:, sites] = np.where(is_full, self.box.upper[sites], decision[:, sites])
        return loose

    def advance(self, delivered: Array, parameters: Array) -> Array:
        gain = (
            delivered[:, self.charge] * self.one_way - delivered[:, self.discharge] / self.one_way
        )
        stored = self.part(parameters, "origin")[:, self.thermal.stop :] + gain * self.part(
            parameters, "hours"
        )
        stored = np.minimum(positive(stored), self.system.storage.energy)  # against rounding
        return np.concatenate([delivered[:, self.thermal], stored], axis=1)

    def without_state(self, parameters: Array) -> Array:
        return self.at_state(parameters, np.array(np.nan))

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        quadratic, linear = self.costs(parameters)
        marginal, imbalance = (
            quadratic * decision,
            dot(decision, self.signs) - self.demand(parameters),
        )
        price = self.square * imbalance + self.absolute * np.sign(imbalance)
        loss = dot(marginal + linear, decision) + price * imbalance + self._fixed_cost
        gradient = 2 * marginal + linear + (price + self.square * imbalance)[:, None] * self.signs
        if kinks := self.system.network.fleet.kinks:
            surcharges, slopes = kinks.surcharge(decision)
            return loss + surcharges, gradient + slopes
        return loss, gradient

    def constraint_values(self, decision: Array, parameters: Array) -> Array:
        return np.asarray(apply(self.slopes, decision) - self.limits(parameters))

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        jacobians = np.broadcast_to(self.slopes, (len(decision), *self.slopes.shape))
        return self.constraint_values(decision, parameters), jacobians

    def reveal(self, decision: Array, true: Array, seen: Array) -> tuple[Array, Array, Array]:
        """Only the costs are observed with noise."""
        values, charges = self.constraint_values(decision, true), np.empty((len(decision), 2))
        losses, gradients = self.loss(np.concatenate([decision] * 2), np.concatenate([true, seen]))
        charges[:, 0], charges[:, 1] = losses[: len(true)], positive(values).sum(axis=1)
        rest = np.zeros((len(decision), self.state_size + 1))
        parts = decision, gradients[len(true) :], values, seen, rest
        return np.concatenate(parts, axis=1), values, charges

    def detail(
        self, delivered: Array, parameters: Array, best: Solution | None
    ) -> dict[str, Array]:
        found = {"delivered": delivered.copy(), "flows": self.flows(delivered, parameters)}
        if best is not None and best.multipliers is not None:
            found["prices"] = prices = np.empty((len(delivered), len(self.system.network.buses)))
            for row, multipliers in zip(prices, best.multipliers, strict=True):
                binding = np.flatnonzero(multipliers[1 : 1 + len(self.lines)])
                tolls = multipliers[1 + binding] * self.directions[binding]
                row[:] = multipliers[0] - tolls @ self._factors[self.lines[binding]]
            prices[:, ~self.system.network.live] = np.nan
        return found
