"""`GridDispatch-v0`."""

import inspect
from types import MappingProxyType
from typing import Any

from ocogym.envs.common.balance import UnservedLoad, fleet_imbalance
from ocogym.envs.grid.accounts import GridAccounts, GridInfo
from ocogym.envs.grid.charts import GridCharts
from ocogym.envs.grid.checks import CheapOverloads, PaidFines, TouchedStandIns
from ocogym.envs.grid.episodes import Episodes, Outages
from ocogym.envs.grid.fines import Fines
from ocogym.envs.grid.forecasts import DayAhead, Forecasts
from ocogym.envs.grid.model import GridModel
from ocogym.envs.grid.notes import explain, reasons_for_fines
from ocogym.envs.grid.slots import Chance, GridSlots
from ocogym.envs.grid.sources import Conventions, Sources, open_grid
from ocogym.envs.grid.verification import Verified, verified
from ocogym.problem.checks import Check
from ocogym.problem.domain import Allowed, Domain
from ocogym.problem.problem import Names, Problem
from ocogym.readers.system import Grid, System
from ocogym.readers.tables.options import FOR_DEMAND, ReadOptions
from ocogym.support import seeds
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, listing, number, unknown


class GridDispatch(Problem):
    """Dispatch on RTS-GMLC, or on a PyPSA or MATPOWER network, in MW and money per hour.

    Action: set-points of the units and links, the renewable sites, and each store's discharge and
        charge. Each delivers the nearest output that it can.
    Observation: the last slot's noisy costs, `loads` and `available` power; the `state` of outputs
        and stored energies; and the `forecast` of the rest of the episode.
    Reward: minus fuel, imbalance, the fall of stored energy, and the weighted overload of lines.
    Start: at the first slot's optimum. The seed picks the day and the fuel prices.
    Arguments: see docs/grid.md and docs/networks.md.
    """

    env_id = "GridDispatch-v0"
    dormant = MappingProxyType({"outages": 0})

    def __init__(
        self,
        network: object = None,
        demand: object = None,
        storage: object = "default",
        dc_model: str = "matpower",
        horizon: int | None = None,
        warmup: int | None = None,
        violation_weight: float | None = None,
        imbalance_weight: float | None = None,
        imbalance_price: float | None = None,
        storage_value: float | None = None,
        cap_share: float | None = None,
        price_volatility: float | None = None,
        price_noise: float | None = None,
        demand_peak: float | None = None,
        renewables: object = None,
        availability: object = None,
        forecast: object = None,
        forecast_hours: float | None = None,
        outages: float | None = None,
        load_scale: float = 1.0,
        months: object = None,
        **reading: Any,
    ) -> None:
        options = _read_options(reading, type(self))
        sources = Sources(
            network=network,
            dc_model=dc_model,
            demand=demand,
            demand_peak=demand_peak,
            renewables=renewables,
            availability=availability,
            storage=storage,
            cap_share=cap_share,
            load_scale=load_scale,
        )
        grid, usual = open_grid(sources, options)
        has_tables = any(table is not None for table in (demand, availability, forecast))
        if not has_tables and (idle := set(reading) - {"encoding", "decimal"}):
            grid.notes.append(f"There is no demand= to read, so {listing(idle)} is not used.")
        conventions = usual.unless(
            violation_weight=violation_weight,
            imbalance_weight=imbalance_weight,
            storage_value=storage_value,
            price_volatility=price_volatility,
            price_noise=price_noise,
        )
        episodes = Episodes(grid, conventions, horizon, warmup, months)

        def build(grid: Grid, fines: Fines) -> GridSlots:
            grid = grid.with_finite_series()
            slots = episodes.warmup + episodes.horizon
            units = grid.system.network
            chance = Chance(
                price_volatility=number("price_volatility", conventions.price_volatility),
                price_noise=number("price_noise", conventions.price_noise),
                forecasts=_forecasts(grid, forecast, forecast_hours, slots, options),
                outages=None if outages is None else Outages(units, outages, grid.slot_hours),
            )
            return GridSlots(grid, conventions, episodes, chance, fines)

        fines = _first_fines(grid, conventions, imbalance_price, violation_weight is None)
        grid.system = self._with_room(grid.system)
        if conventions.is_verified:
            found = verified(build, grid, fines)
        else:
            found = Verified(grid, build(grid, fines))
        if outages or conventions.price_volatility:  # each seed then has a program of its own
            found = found._replace(is_complete=False)
        self._assemble(found, conventions, is_imbalance_given=imbalance_weight is not None)

    def _with_room(self, system: System) -> System:
        """A `system` with the stand-ins from which verification starts."""
        return system

    def _assemble(
        self, found: Verified, conventions: Conventions, is_imbalance_given: bool
    ) -> None:
        """Become the problem that was `found`."""
        grid = found.grid
        self._slots = slots = found.slots
        model = slots.model
        episodes = slots.episodes
        super().__init__(
            model,
            horizon=episodes.horizon,
            warmup=episodes.warmup,
            violation_weight=slots.fines.overload,
            dynamics=model.dynamics,
            planner=slots.planner,
            charts=GridCharts(model),
            names=_names(grid, model),
        )
        self.units = (conventions.loss_unit, "MW")
        self.slot_weight = grid.slot_weight
        self.extra_info = GridInfo(model)
        hours = grid.slot_hours if grid.slot_weight is None else grid.slot_weight
        self.accounts = GridAccounts(model, hours, self.violation_weight)
        if model.efficiencies.vary:
            self.without_static_regret = "an efficiency has a series"
        # Under exact balance an agent may fall short, which a slot's optimum may not.
        self.is_optimum_a_bound = not model.imbalance.is_exact
        self.has_one_series = bool(episodes.recording and not episodes.recording.is_split)
        self.domain = _domain(grid, model)
        self.checks = _checks(found, conventions, is_imbalance_given)
        notes, self.cautions = explain(found, conventions)
        self.notes = notes + self.cautions

    def times(self, seed: int) -> Array | None:
        return self._slots.episodes.times(seed)

    def draw(self, stream: seeds.Stream, start: int, length: int) -> tuple[Array, Array]:
        return self._slots.draw(stream, slice(start, start + length))


def _read_options(reading: dict[str, Any], kind: type[GridDispatch]) -> ReadOptions:
    own = [name for each in (kind, GridDispatch) for name in inspect.signature(each).parameters]
    for key in set(reading) - set(FOR_DEMAND):
        raise unknown("keyword", key, [*own, *FOR_DEMAND])
    return ReadOptions(**reading)


def _forecasts(
    grid: Grid, source: object, hours: float | None, slots: int, options: ReadOptions
) -> DayAhead | Forecasts:
    if source is not None:
        return Forecasts(grid, source, hours, slots, options)
    if hours is not None:
        raise UserError("forecast_hours applies only with forecast=")
    return DayAhead(grid)


def _first_fines(
    grid: Grid, conventions: Conventions, imbalance_price: float | None, is_overload_ours: bool
) -> Fines:
    imbalance, notes = fleet_imbalance(
        conventions.imbalance_weight,
        imbalance_price,
        dearest=grid.system.network.fleet.dearest(),
        margin=conventions.imbalance_margin,
    )
    if not imbalance.is_exact:  # an exact balance is told of once its price is settled
        grid.notes += notes
    return Fines(
        imbalance=imbalance,
        overload=number("violation_weight", conventions.violation_weight),
        ours=(imbalance.is_exact and imbalance_price is None, is_overload_ours),
    )


def _domain(grid: Grid, model: GridModel) -> Domain:
    allowed = {"hours": Allowed(0.0, words="not negative")}
    series = grid.series()
    for name in {"hours", "weight"} & series.keys():  # a forecast of these must stay above zero
        allowed[name] = Allowed(series[name].min(), words="at least the network's least")
    return Domain(model.named, allowed)


def _checks(found: Verified, conventions: Conventions, is_imbalance_given: bool) -> list[Check]:
    slots = found.slots
    model = slots.model
    unserved = UnservedLoad(model.decisions.signs, model.demand, model.imbalance)
    if not conventions.is_verified:
        return [unserved, CheapOverloads(model, slots.fines.overload)]
    hours = slots.episodes.horizon * (found.grid.slot_weight or 1.0)
    of_imbalance, of_overload = reasons_for_fines(found)
    checks: list[Check]
    if model.imbalance.is_exact or is_imbalance_given:
        checks = [PaidFines(model, hours, (of_imbalance, of_overload))]
    else:  # a small imbalance is part of the model
        checks = [unserved, PaidFines(model, hours, (None, of_overload))]
    return checks if found.is_complete else [*checks, TouchedStandIns(model)]


def _names(grid: Grid, model: GridModel) -> Names:
    # The units' part of the state is what they delivered, which a schedule has already.
    states = [""] * model.dynamics.size
    states[model.dynamics.stored] = [f"state: {name} (MWh)" for name in grid.system.storage.names]
    parameters = {
        name: [label for profile in profiles for label in profile.labels()]
        for name, profiles in grid.by_parameter().items()
    }
    if "working" in model.named.shapes:
        parameters["working"] = [f"{name} working" for name in grid.system.network.fleet.names]
    return Names(decisions=model.decisions.names, states=states, parameters=parameters)
