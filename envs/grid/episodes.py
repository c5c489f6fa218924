"""What tells a grid's episodes apart: which rows of its series they play, and which units fail."""

import numpy as np

from ocogym.envs.common.recording import Recording
from ocogym.envs.grid.sources import Conventions
from ocogym.readers.plant import Network
from ocogym.readers.system import Grid
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, count, number

DAY = 288  # slots of five minutes
WARMUP = 3
USUAL_RATE = 0.05  # of the time, for a generator whose own is not known
USUAL_REPAIR_HOURS = 50.0


class Episodes:
    """The keywords `horizon`, `warmup` and `months`, applied to a `grid`.

    Where the `conventions` free the first slot of its ramps, it is by default rehearsed, so that
    no slot is lost to a warm-up.

    Attributes:
        rehearses: whether the warm-up is such a rehearsal.
        recording: how the series is cut, unless it has just one row that every slot repeats.
    """

    def __init__(
        self,
        grid: Grid,
        conventions: Conventions,
        horizon: int | None,
        warmup: int | None,
        months: object,
    ) -> None:
        length = len(grid.loads)
        has_length = conventions.episodes_are_days or horizon is not None
        is_steady = length == 1 and grid.stamps is None and has_length
        goes_by_days = is_steady or conventions.episodes_are_days
        self.rehearses = conventions.first_slot_has_no_ramp and warmup is None
        if self.rehearses:
            warmup = 0
        elif warmup is None:
            warmup = WARMUP if goes_by_days else min(WARMUP, length // 10)
        if horizon is None and goes_by_days:
            horizon = max(DAY - count("warmup", warmup, 0), 1)

        self.recording = None
        if not is_steady:
            self.recording = Recording(length, horizon, warmup)
            self.recording.keep_months(months, grid.stamps)
            horizon = self.recording.horizon
        elif months is not None:
            raise UserError("months= needs a series with dates; give demand=")
        self.horizon = count("horizon", horizon)
        self.warmup = count("warmup", warmup, 0) + self.rehearses
        self._stamps = grid.stamps
        self._step = np.timedelta64(round(3600 * grid.slot_hours), "s")

    def rows(self, seed: int) -> Array:
        """Where each slot of the episode `seed` lies in the series."""
        if not self.recording:
            return np.zeros(self.warmup + self.horizon, int)
        window = self.recording.window(seed, 0, self.recording.slots)
        rows = np.arange(window.start, window.stop)
        return np.append(rows[: int(self.rehearses)], rows)

    def distinct(self) -> list[Array]:
        """The rows of each episode that some seed plays, without a rehearsal."""
        slots = self.warmup + self.horizon - self.rehearses
        if not self.recording:
            return [np.zeros(slots, int)]
        return [first + np.arange(slots) for first in self.recording.firsts()]

    def times(self, seed: int) -> Array | None:
        """Each slot's date and time in the episode `seed`. A rehearsal comes a slot early."""
        if self._stamps is None:
            return None
        times = self._stamps[self.rows(seed)]
        times[: int(self.rehearses)] -= self._step
        return np.asarray(times)


class Outages:
    """Forced outages: each unit fails and is repaired at random, as a Markov chain of two states.

    The rates are a `multiple` of those of a `network`'s units, in slots of `slot_hours`.

    Attributes:
        note: on the rates that apply.
    """

    def __init__(self, network: Network, multiple: float, slot_hours: float) -> None:
        multiple = number("outages", multiple)
        rates = network.outage_rates
        repair_hours = network.repair_hours
        self.note = f"Units fail at {multiple:g} times their forced outage rates"
        if rates is None or repair_hours is None:
            rates = USUAL_RATE * (~network.terminals.is_link & (network.fleet.pmax > 0))
            repair_hours = np.full(len(rates), USUAL_REPAIR_HOURS)
            self.note += f", taken as {USUAL_RATE:.0%}, for {USUAL_REPAIR_HOURS:g} hours on average"
        self.note += "."
        self._out = multiple * rates
        if (self._out >= 1).any():
            raise UserError(f"outages must be below {1 / rates.max():g}, or a unit is always out")
        # The chain forgets its state at the sum of the rates of repair and of failure.
        self._memory = np.exp(-slot_hours / (repair_hours * (1 - self._out)))

    def working(self, generator: np.random.Generator, slots: int) -> Array:
        """Whether each unit works in each of so many `slots`, as the `generator` has it."""
        working = np.empty((slots, len(self._out)), dtype=bool)
        chance_out = self._out
        for row in working:
            row[:] = generator.random(len(row)) >= chance_out
            chance_out = self._out + self._memory * (~row - self._out)
        return working
