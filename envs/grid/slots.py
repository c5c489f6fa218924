"""A grid's slots: what each holds, from the series and all that chance adds to them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ocogym.envs.common.series import fuel_prices
from ocogym.envs.grid.cyclic import Cycle, closed_cycle, most_slots, rough_cycle
from ocogym.envs.grid.dynamics import FIRST, REHEARSAL
from ocogym.envs.grid.episodes import Episodes, Outages
from ocogym.envs.grid.fines import Fines
from ocogym.envs.grid.forecasts import BY_HOUR, BY_SLOT, DayAhead, Forecasts, slots_per_hour
from ocogym.envs.grid.model import GridModel
from ocogym.envs.grid.planning.planner import GridPlanner
from ocogym.envs.grid.sources import Conventions
from ocogym.problem.layout import ORIGIN, Forecast, Parameters
from ocogym.readers.system import Grid
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, number
from ocogym.support.seeds import Stream

TYPICAL_SLOTS = 200  # whose mean is the typical slot
MOST_VALUES = 150_000_000  # an episode's parameters, which its best plan holds at once


def grid_parameters(
    grid: Grid, forecast_rows: Mapping[str, int], has_outages: bool, has_phase: bool
) -> Parameters:
    """The layout of a slot's parameters. Those that a `grid` has no use for are left out.

    Args:
        grid: whose series each become a parameter.
        forecast_rows: the length of each forecast, by its name.
        has_outages: whether units may fail.
        has_phase: whether the state has one; see `dynamics`.
    """
    units = len(grid.system.network.fleet.names)
    stores = len(grid.system.storage.names)
    series = {"loads": [0], "available": [0]}
    for name, profiles in grid.by_parameter().items():
        series[name] = [sum(len(profile.names) for profile in profiles)]
    columns = sum(size for (size,) in series.values())
    outages = {"working": [units]} if has_outages else {}
    shapes = {
        "cost_quadratic": [units],
        "cost_linear": [units],
        **series,
        **outages,
        "storage_value": [stores],
        "hours": [],  # the slot's length, which stands among the series if it has one
        "clock": [2],  # at its end: the share of the hour, and the episode's hours to come
        ORIGIN: [units + stores + has_phase],
        **{name: [rows, columns] for name, rows in forecast_rows.items()},
    }
    spans = {BY_HOUR: slots_per_hour(grid), BY_SLOT: 1}
    return Parameters(
        shapes,
        drivers=list(series),
        uncertain=["cost_quadratic", "cost_linear", *series],
        outlook=[
            Forecast(name, list(series), first_lead=0, span=spans[name]) for name in forecast_rows
        ],
    )


class Chance(NamedTuple):
    """What is added to the series."""

    price_volatility: float
    price_noise: float
    forecasts: DayAhead | Forecasts
    outages: Outages | None


class GridSlots:
    """Draws the parameters of a grid's episodes, for a model and a planner that it builds.

    Args:
        grid: with the series.
        conventions: of its source, with the keywords that the user has given.
        episodes: how the series are cut.
        chance: what is added to them.
        fines: what imbalance and overload cost.

    Attributes:
        cycle: of the cyclic stores, if there are any.
    """

    def __init__(
        self, grid: Grid, conventions: Conventions, episodes: Episodes, chance: Chance, fines: Fines
    ) -> None:
        named = grid_parameters(
            grid,
            forecast_rows=chance.forecasts.rows,
            has_outages=chance.outages is not None,
            has_phase=conventions.first_slot_has_no_ramp,
        )
        if (size := (episodes.warmup + episodes.horizon) * named.size) > MOST_VALUES:
            raise UserError(
                f"too large: {size:,} slots x parameters, and the limit is {MOST_VALUES:,}; "
                "cut the series into episodes with horizon="
            )
        self.model = GridModel(grid, named, fines)
        self.planner = GridPlanner(self.model, grid)
        self.episodes = episodes
        self.chance = chance
        self.fines = fines
        self._storage_value = number("storage_value", conventions.storage_value)
        self._series = grid.series()
        self._slot_hours = grid.slot_hours
        self._per_hour = slots_per_hour(grid)
        self._fuels = np.unique(grid.system.network.fuels, return_inverse=True)[1]
        length = len(grid.loads)
        if conventions.uses_highs:
            rows = np.linspace(0, length - 1, TYPICAL_SLOTS).astype(int)
            self.model.use_simplex(self._listed(rows).mean(axis=0, keepdims=True))
        self.cycle = self._cycle_of(length) if grid.system.storage.is_cyclic.any() else None

    def _listed(self, rows: Array) -> Array:
        """The slots of some `rows` as the series list them, without any forecast."""
        named = self.model.named
        fleet = self.model.system.network.fleet
        slots = np.zeros((len(rows), named.slices[ORIGIN].stop))
        listed: dict[str, Array | float] = {
            "cost_quadratic": fleet.cost_quadratic,
            "cost_linear": fleet.cost_linear,
            "hours": self._slot_hours,
            **{name: values[rows] for name, values in self._series.items()},
        }
        if self.chance.outages:
            listed["working"] = 1.0
        for name, values in listed.items():
            named.flat(slots, name)[...] = values
        named.view(slots, ORIGIN)[:, self.model.dynamics.stored] = self.model.system.storage.initial
        return slots

    def _cycle_of(self, length: int) -> Cycle:
        if length > most_slots(self.model):
            return rough_cycle(self.model, length)
        return closed_cycle(self.model, self.planner, self._listed(np.arange(length)), self.fines)

    def without_chance(self, rows: Array) -> Array:
        """The slots of an episode with these `rows`, as they are listed and with no rehearsal."""
        slots = self._listed(rows)
        self.model.named.view(slots, "storage_value")[...] = self._values(rows)
        self.model.dynamics.origin(slots)[...] = self._first_state(slots[:1], rows, FIRST)
        return slots

    def draw(self, stream: Stream, slots: slice) -> tuple[Array, Array]:
        """The true and the observed parameters of some `slots` of the `stream`'s episode."""
        named = self.model.named
        chance = self.chance
        memory = stream.memory
        if slots.start == 0:
            memory["rows"] = self.episodes.rows(stream.seed)
            if chance.outages:  # from a generator of their own, so that the prices stay the same
                generator = stream.series.spawn(1)[0]
                memory["working"] = chance.outages.working(generator, len(memory["rows"]))
        episode = memory["rows"]
        rows = episode[slots]

        true = np.zeros((len(rows), named.size))
        true[:, : named.slices[ORIGIN].stop] = self._listed(rows)
        for name, told in chance.forecasts.told(stream, episode, slots).items():
            named.view(true, name)[...] = told
        if chance.outages:
            named.view(true, "working")[...] = memory["working"][slots]
        named.view(true, "clock")[...] = self._clock(episode, slots)
        named.view(true, "storage_value")[...] = self._values(episode)
        prices = fuel_prices(stream, len(rows), self._fuels, chance.price_volatility)
        for name in ("cost_quadratic", "cost_linear"):
            named.view(true, name)[...] *= prices
        if slots.start == 0:
            phase = REHEARSAL if self.episodes.rehearses else FIRST
            memory[ORIGIN] = self._first_state(true[:1], episode, phase)
        named.view(true, ORIGIN)[...] = memory[ORIGIN]

        observed = true.copy()
        errors = chance.price_noise * stream.noise.standard_normal(prices.shape)
        for name in ("cost_quadratic", "cost_linear"):
            named.view(observed, name)[...] *= 1 + errors
        return true, observed

    def _clock(self, episode: Array, slots: slice) -> Array:
        into_hour = (episode[slots] % self._per_hour + 1) / self._per_hour
        if "hours" in self._series:
            elapsed = np.cumsum(self._series["hours"][episode, 0])
            hours_left = elapsed[-1] - elapsed[slots]
        else:
            hours_left = (len(episode) - 1 - np.arange(slots.start, slots.stop)) * self._slot_hours
        return np.column_stack([into_hour, hours_left])

    def _values(self, episode: Array) -> Array | float:
        if not self.cycle:
            return self._storage_value
        is_cyclic = self.model.system.storage.is_cyclic
        return np.asarray(self._storage_value + is_cyclic * self.cycle.values[episode[-1]])

    def _first_state(self, first_slot: Array, episode: Array, phase: float) -> Array:
        """The stores' first levels, with the units at the first slot's optimum."""
        dynamics = self.model.dynamics
        storage = self.model.system.storage
        state = np.full(dynamics.size, np.nan)
        state[dynamics.stored] = storage.initial
        if self.cycle:
            levels = self.cycle.levels[episode[0]]
            state[dynamics.stored] = np.where(storage.is_cyclic, levels, storage.initial)
        if dynamics.has_phase:
            state[-1] = phase
        best = self.model.optimum(dynamics.at_state(first_slot, state)).decision
        state[dynamics.outputs] = best[0, dynamics.outputs]
        return state
