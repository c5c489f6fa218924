"""Which columns of a table tell the time, and the time of each row."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ocogym.readers.tables.cells import each_cell
from ocogym.readers.tables.header import DATE_LIKE
from ocogym.readers.tables.table import SAMPLE_ROWS, Table, words
from ocogym.readers.times.stamps import DAY, Stamps, from_epoch, read_stamps
from ocogym.support.arrays import Array

# Columns of numbers that are a part of the time, by their names.
_PARTS = {
    "year": "year|yr|jahr",
    "month": "month|monat",
    "day": "day|tag",
    "hour": "hours?|hr|he|hb|h|heures?|stunde|hora|ora|uur|hour ?(ending|beginning|end|of day)",
    "minute": "minutes?|min",
    "period": "period|sp|interval|int|slot|half ?hour|quarter|periodo|ptu|isp|mtu",
    "number": "time|date|datum|zeit|stamp|epoch|unix|t|seconds",
}
_DATE_OF_DIGITS = r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?|(\d\d?|\d{4})\.\d\d?\.\d\d(\d\d)?( .*)?"
_LABELLED_COUNT = r"[A-Za-z ]{0,5}(\d{1,3})(?: ?[A-Za-z*]{0,3}| ?- ?\d+)"  # HE01, 02X, 2*, 00 - 01


class Times(NamedTuple):
    """Rows' times in seconds since 1970, local unless `universal`; NaN where a row has none."""

    seconds: Array
    later: Array  # of two rows with one time, the greater is the later
    universal: bool
    numbered: bool  # periods are counted through each day, so a clock change shows at its end
    spare: Array | None = None  # the row lies in a day's 25th hour

    def take(self, rows: Array) -> "Times":
        """Those of some `rows`."""
        spare = None if self.spare is None else self.spare[rows]
        return self._replace(seconds=self.seconds[rows], later=self.later[rows], spare=spare)


class TimeColumns:
    """Sorts a table's columns into dates, clocks, and numbers that are parts of a time."""

    def __init__(self, table: Table, exclude: int | None = None) -> None:
        self._table = table
        self._dated: list[int] = []
        self._clocks: list[int] = []
        self._numeric: list[int] = []
        self._words = [words(name) for name in table.names]
        # One pass over all columns spares a wide table a closer look at most of them.
        head = table.cells.iloc[:: max(1, len(table.cells) // SAMPLE_ROWS)]
        digits = np.asarray(
            each_cell(head, lambda cells: cells.str.fullmatch(_DATE_OF_DIGITS)).any(axis=0)
        )
        dates = np.asarray(each_cell(head, lambda cells: cells.str.contains(DATE_LIKE)).any(axis=0))
        for place in range(len(table.names)):
            if place == exclude:
                continue
            if table.is_numeric(place) and not digits[place]:
                self._numeric.append(place)
            elif digits[place] or dates[place] or self._counts(place):
                self._classify(place)
        self._parts: dict[str, int] = {}
        for part in _PARTS:
            if named := [place for place in self._numeric if self._is_named(place, part)]:
                self._parts[part] = named[0]

    @property
    def places(self) -> set[int]:
        """Of all the columns that hold a part of the time."""
        return {*self._dated, *self._clocks, *self._parts.values()}

    def _classify(self, place: int) -> None:
        sample = self._table.sample(place).iloc[:200]
        digits = sample.str.fullmatch(_DATE_OF_DIGITS).mean() > 0.5
        labelled = self._counts(place) and sample.str.fullmatch(_LABELLED_COUNT).mean() > 0.5
        labelled = labelled and not sample.str.contains("[AaPp][Mm]").any()
        if labelled or (self._table.is_numeric(place) and not digits):
            self._numeric.append(place)
        elif digits or sample.str.contains(DATE_LIKE).mean() >= 0.5:
            stamps = read_stamps(sample)
            if any(np.isfinite(days).any() for days in stamps.dates.values()):
                self._dated.append(place)
            elif np.isfinite(stamps.clock).any():
                self._clocks.append(place)
            elif self._is_named(place, "number"):
                message = f"{sample.iloc[0]!r} is no date; write it as 2024-01-31"
                raise self._table.error(message, sample.index[0])

    def _counts(self, place: int) -> bool:
        return self._is_named(place, "hour") or self._is_named(place, "period")

    def _is_named(self, place: int, part: str) -> bool:
        """By one of the name's words, or by the end of a long one, as in SETTLEMENTPERIOD."""
        name = self._words[place]
        pattern = _PARTS[part]
        if re.search(r"load|demand|price|\b[kmg]wh?\b", name):
            return False
        return bool(re.search(rf"\b(?:{pattern})\b|^\w{{4,}}(?=\w{{4}})(?:{pattern})$", name))

    def _part(self, part: str, rows: Array | bool = True) -> Array | None:
        if part not in self._parts:
            return None
        cells = self._table.cells[self._parts[part]].str.replace(",", ".")
        cells = cells.str.replace(f"^{_LABELLED_COUNT}$", r"\1", regex=True)
        values = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=np.float64)
        return np.where(np.isfinite(values) & rows, values, np.nan)

    def counter(self) -> Array | None:
        """A column that numbers the rows in time without saying how long a step is."""
        parts = [self._part(part) for part in ("number", "period", "hour", "minute", "day")]
        return next((part for part in parts if part is not None), None)

    def read(self) -> Times | None:
        """None if nothing tells the time."""
        table = self._table
        found = self._stamps()
        if found is None:
            return None
        (dates, clock, offset, later), place = found
        numbered = None
        if np.nan_to_num(clock).any():
            # Spreadsheets leave out a midnight; a clock that is there must be readable.
            written = table.cells[place].str.contains(":").to_numpy()
            clock = np.where(np.isnan(clock) & ~written, 0.0, clock)
        elif self._clocks and place not in self._clocks:
            _, clock, offset, later = read_stamps(table.cells[self._clocks[0]])
        else:
            numbered = self._numbered(np.asarray(np.isfinite(list(dates.values())).any(axis=0)))
            clock = np.zeros(len(clock)) if numbered is None else numbered
        ending = numbered is None and not (clock == 0).any()  # 24:00 then closes the day
        spare = clock > DAY if ending else clock >= DAY
        clock = clock if offset is None else clock - offset
        days = settle_order(table, place, dates, clock)
        universal = offset is not None or bool(
            {"utc", "gmt"} & {*words(table.names[place]).split()}
        )
        later = np.nan_to_num(days) + later
        return Times(days + clock, later, universal, numbered is not None, spare)

    def _stamps(self) -> tuple[Stamps, int] | None:
        """From the best source of dates, with its column."""
        table = self._table
        rows = len(self._table.cells)
        if self._dated:
            # The most detailed column, and among equals one in UTC; a clock change costs a few.
            distinct = {place: table.cells[place].nunique() for place in self._dated}
            enough = 0.9 * max(distinct.values()) - 1
            best = [place for place in distinct if distinct[place] >= enough]
            place = max(best, key=lambda p: ("utc" in words(table.names[p]), distinct[p] > 1))
            return read_stamps(table.cells[place]), place
        if {"year", "month", "day"} <= set(self._parts):
            parts = pd.DataFrame({part: self._part(part) for part in ("year", "month", "day")})
            since = pd.to_datetime(parts, errors="coerce") - pd.Timestamp(0)
            dates = {"as written": since.dt.total_seconds().to_numpy()}
            return Stamps(dates, np.zeros(rows), None, np.ones(rows)), self._parts["day"]
        numbers = self._part("number")
        if numbers is not None and (stamps := from_epoch(numbers)):
            return stamps, self._parts["number"]
        if self._clocks:  # no dates: a new day begins when the clock goes back
            stamps = read_stamps(table.cells[self._clocks[0]])
            days = DAY * np.cumsum(np.diff(stamps.clock, prepend=0) < -DAY / 2)
            return stamps._replace(dates={"as written": days}), self._clocks[0]
        return None

    def _numbered(self, dated: Array) -> Array | None:
        """The time of day from hours or periods. Only `dated` rows count: a total holds a sum."""
        if not {"hour", "period"} & set(self._parts):
            rows = self._table.cells[dated]
            are_counts = np.asarray(
                each_cell(rows, lambda cells: cells.str.fullmatch(r"\d{1,3}")).all(axis=0)
            )
            for place in sorted(set(self._numeric) - self.places):
                if are_counts[place] and counts_periods(rows[place].to_numpy(int)):
                    self._parts["period"] = place
                    break
        hour, minute, period = (self._part(part, dated) for part in ("hour", "minute", "period"))
        name = self._table.names[self._parts["period"]] if period is not None else ""
        return seconds_into_day(hour, minute, period, "settlement" in name.lower())


def settle_order(table: Table, place: int, readings: dict[str, Array], clock: Array) -> Array:
    """Whether 01/02 is in January: the one reading that the user, spelling or data allow."""
    asked = table.options.date_order
    if len(readings) == 1:
        return next(iter(readings.values()))
    if asked:
        return readings[asked]
    valid = {order: np.isfinite(readings[order]).sum() for order in ("day-first", "month-first")}
    orders = [order for order in valid if valid[order] == max(valid.values())]
    first = readings[orders[0]]
    second = readings[orders[-1]]
    if np.array_equal(first, second, equal_nan=True):
        return first
    if table.sample(place).str.contains(r"\d\.\s?\d\d?\.\s?\d").any():
        return readings["day-first"]  # nobody writes the month first with dots
    # Within days, the wrong order jumps by months at midnight.
    steps = {
        order: np.diff(np.unique((readings[order] + clock)[np.isfinite(first + clock)]))
        for order in orders
    }
    smooth = [order for order in orders if len(steps[order]) and steps[order].max() < 20 * DAY]
    if len(smooth) == 1 and np.median(steps[smooth[0]]) < DAY:
        table.notes.append(f"The dates are {smooth[0]}: the other order would jump by months.")
        return readings[smooth[0]]
    line = table.cells.index[np.isfinite(first) & (first != second)][0]
    raise table.error(
        f"the date in {table.cells[place][line]!r} can be read in two ways; "
        "choose date_order=day-first or date_order=month-first",
        line,
    )


def counts_periods(cells: Array) -> bool:
    """Whether the whole numbers in `cells` count from 0 or 1 through a day, and start again."""
    counts = np.unique(cells)
    return bool(
        23 <= len(counts) <= 0.8 * len(cells) and counts[0] <= 1 and counts[-1] <= len(counts)
    )


def seconds_into_day(
    hour: Array | None, minute: Array | None, period: Array | None, settlement: bool
) -> Array | None:
    """From whichever of an `hour`, a `minute` and a `period` the table has."""
    if hour is not None and np.nanmax(hour) > 100:  # as in 0130
        hour, minute = np.divmod(hour, 100)
    if hour is not None and minute is not None:
        return np.asarray(3600 * hour + 60 * minute)
    if hour is not None and period is None:
        return 3600 * _from_zero(hour)
    if period is None:
        return None
    index = _from_zero(period)
    last = np.nanmax(period)
    if hour is not None and last <= 12:  # intervals within the hour
        return np.asarray(3600 * (_from_zero(hour) + index / (np.nanmax(index) + 1)))
    # The day on which the clocks go back has 25 hours.
    per_day = next((n for n in (24, 48, 96, 144, 288) if last <= n * 25 / 24), 1440)
    if settlement and last < 23:  # part of one day, in the usual half hours
        per_day = 48
    return index * DAY / per_day


def _from_zero(counts: Array) -> Array:
    return counts - 1 if np.nanmin(counts) >= 1 else counts
