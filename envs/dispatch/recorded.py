"""Dispatch of a real fleet, in MW."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ocogym.envs.common.balance import fleet_imbalance
from ocogym.envs.common.series import fuel_prices, paper_demand, slot_numbers
from ocogym.envs.dispatch.base import DemandSeries, Dispatch, DispatchCharts
from ocogym.envs.dispatch.model import DispatchModel, PiecewiseDispatchModel
from ocogym.readers.plant import Fleet
from ocogym.sets import Box
from ocogym.support import seeds
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, number
from ocogym.support.limits import check_size

MARGIN = 0.01  # of the capacity: see `fleet_imbalance`
PEAK_SHARE = 0.9  # of the fleet's range, which the peak of the paper's demand is scaled to


class FleetDispatch(Dispatch):
    """A fleet against a demand series, the fleet's own load, or the paper's demand scaled to it.

    Each fuel's price is its listed one times a lognormal factor. Agents observe each unit's price
    with a relative Gaussian error. docs/fleet.md explains the keywords.

    Args:
        fleet: the units.
        demand: if it was recorded.
        caps: a constant or a series for each capped pollutant.
        fuels: each unit's. By default each has its own.
    """

    def __init__(
        self,
        fleet: Fleet,
        demand: DemandSeries | None,
        caps: Mapping[str, Array],
        fuels: Sequence[str] | None = None,
        *,
        horizon: int | None = None,
        warmup: int | None = None,
        violation_weight: float | None = None,
        imbalance_weight: float | None = None,
        imbalance_price: float | None = None,
        budget: float | None = None,
        price_volatility: float = 0.0,
        price_noise: float = 0.05,
    ) -> None:
        self.units = fleet.units if any(fleet.units) else self.units
        size = len(fleet.names)
        check_size(1, size, len(caps))
        fleet = fleet.within_reach(float(demand.power.max()) if demand else fleet.load or 0.0)
        fleet = replace(fleet, notes=fleet.notes + fleet.reach_notes())
        outputs = Box(fleet.pmin, fleet.pmax, budget)
        margin = MARGIN * (float(np.abs(fleet.pmax).sum()) or 1.0)
        imbalance, notes = fleet_imbalance(
            imbalance_weight, imbalance_price, fleet.dearest(), margin
        )
        emissions = np.array([fleet.emissions[name] for name in caps]).reshape(-1, 2, size)
        curvatures, slopes = emissions.swapaxes(0, 1)
        fixed_cost = float(fleet.cost_fixed.sum())
        model: DispatchModel
        if fleet.kinks:
            model = PiecewiseDispatchModel(outputs, fleet.kinks, imbalance, fixed_cost)
        else:
            model = DispatchModel(outputs, curvatures, slopes, imbalance, fixed_cost)
        if violation_weight is None:
            rates = slopes + 2 * curvatures * fleet.pmax
            rates = rates[rates > 0]
            violation_weight = 2 * fleet.dearest() / np.median(rates) if rates.size else 0.0

        super().__init__(
            model,
            charts=DispatchCharts(model, fuels or fleet.names, list(caps), "MW", self.units[1]),
            unit_names=fleet.names,
            demand=demand,
            horizon=horizon,
            warmup=warmup,
            violation_weight=violation_weight,
        )
        self._fleet = fleet
        self._demand = demand
        self._least = float(fleet.pmin.sum())
        self._most = min(float(fleet.pmax.sum()), outputs.budget)
        self._caps = self._cap_table(caps, len(demand.power) if demand else self.slots)
        self._fuels = self.fuel_numbers(fuels) if fuels else np.arange(size)
        self._volatility = number("price_volatility", price_volatility)
        self._noise = number("price_noise", price_noise)
        self.notes = fleet.notes + notes + self._demand_notes()

    def fuel_numbers(self, fuels: Sequence[str]) -> Array:
        """The number of each unit's fuel, which picks the series of its price."""
        return np.unique(fuels, return_inverse=True)[1]

    def _cap_table(self, caps: Mapping[str, Array], length: int) -> Array:
        table = np.empty((length, len(caps)))
        for column, (name, series) in zip(table.T, caps.items(), strict=True):
            if series.size not in (1, length):
                raise UserError(f"the cap on {name!r} has {series.size} slots, not {length}")
            column[:] = series.ravel()
        return self.domain.admit({"caps": table})["caps"]

    def _demand_notes(self) -> list[str]:
        if self._demand and self.recording:
            power = self._demand.power
            notes = self.recording.notes()
            if beyond := int(((power > self._most) | (power < self._least)).sum()):
                reach = f"{self._least:.6g} to {self._most:.6g} MW"
                notes.append(
                    f"In {beyond:,} slots the demand is outside the fleet's range, {reach}."
                )
            return notes
        if self._fleet.load is not None:
            return [f"The demand is the case's own load, {self._fleet.load:.6g} MW in every slot."]
        low, high = self._scaled(np.array([0.6, 1.0]))  # the range of the paper's demand
        return [f"No demand was given: the paper's is scaled to {low:.6g} to {high:.6g} MW."]

    def _scaled(self, demand: Array) -> Array:
        return np.asarray(self._least + PEAK_SHARE * (self._most - self._least) * demand)

    def draw(self, stream: seeds.Stream, start: int, length: int) -> tuple[Array, Array]:
        fleet = self._fleet
        window = self.window(stream.seed, start, length)
        if self._demand:
            demand = self._demand.power[window]
        elif fleet.load is not None:
            demand = np.full(length, fleet.load)
        else:
            chance = stream.series.random((length, 1))
            demand = self._scaled(paper_demand(slot_numbers(start, length), chance))[:, 0]
        prices = fuel_prices(stream, length, self._fuels, self._volatility)
        errors = self._noise * stream.noise.standard_normal(prices.shape)
        costs = {
            "cost_quadratic": prices * fleet.cost_quadratic,
            "cost_linear": prices * fleet.cost_linear,
        }
        noisy_costs = {name: values * (1 + errors) for name, values in costs.items()}
        exact = {"demand": demand, "caps": self._caps[window]}
        named = self.model.named
        return named.pack(length, costs | exact), named.pack(length, noisy_costs | exact)
