"""Demand, as grid operators and spreadsheets save it. docs/demand.md gives the rules."""

import os
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ocogym.readers.demand import zones
from ocogym.readers.demand.choice import choose_column
from ocogym.readers.demand.units import find_unit
from ocogym.readers.tables.cells import each_cell
from ocogym.readers.tables.header import read_table
from ocogym.readers.tables.measures import BRACKETS
from ocogym.readers.tables.numbers import INFINITY, MISSING
from ocogym.readers.tables.options import ReadOptions
from ocogym.readers.tables.table import Table, words
from ocogym.readers.times.columns import TimeColumns, Times
from ocogym.readers.times.timeline import HOUR, Timeline, arrange, moment
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, finite_array, float_array

_TOTAL = r"(grand )?(totals?|sum|summe|gesamt|average|avg|mean|max(imum)?|min(imum)?)\b"
_CLOCK = r"(\d\d?:\d\d)(?::\d\d)?( ?[AaPp][Mm])?(?: ?- ?\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)?"
_LABEL = re.compile(
    rf"([^\d]*?)(?:{_CLOCK}|(\d\d? ?[AaPp][Mm])|(\d{{1,4}})(?: ?- ?\d\d?)?([^\d]*))"
)
_PERIOD = r"(he|hb|hrs?|h|hours?|hour (ending|beginning)|sp|p|period|int|interval|t|q|stunde|hora)?"
_PER_DAY = (24, 48, 96, 144, 288)


@dataclass
class Demand:
    """Power in MW for each slot, and how it was understood."""

    power: Array
    column: str | None = None
    unit: str = "MW"
    timeline: Timeline | None = None
    notes: list[str] = field(default_factory=list)
    dropped: list[dict[str, Any]] = field(default_factory=list)

    def story(self) -> list[str]:
        """How the file was read, in sentences."""
        source = f" from the column {self.column!r}, in {self.unit}" if self.column else ""
        step = f" of {self.timeline.step / 60:g} min" if self.timeline else ""
        rows = [f"{each['rows']:,} ({each['reason']})" for each in self.dropped]
        dropped = f" Rows dropped: {', '.join(rows)}." if rows else ""
        return [f"The demand has {len(self.power):,} slots{step}{source}.{dropped}", *self.notes]

    def to_dict(self) -> dict[str, Any]:
        """What `inspect --json` prints."""
        line = self.timeline
        power = self.power
        return {
            "column": self.column,
            "unit": self.unit,
            "step_seconds": line and line.step,
            "start": line and str(moment(line.start)),
            "end": line and str(moment(line.end)),
            "slots": len(power),
            "first": float(power[0]),
            "mean": float(power.mean()),
            "min": float(power.min()),
            "max": float(power.max()),
            "dropped": self.dropped,
            "notes": self.notes,
        }


def load_demand(source: Any, options: ReadOptions) -> Demand:
    """From a path, a pandas Series or DataFrame, or an array."""
    if isinstance(source, pd.Series) and isinstance(source.index, pd.DatetimeIndex):
        source = source.rename(source.name or "demand").rename_axis("time").to_frame()
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        if np.ndim(source) != 1 or not len(source):
            raise UserError("demand must be a file's path, or one number for each slot")
        if not (options.interpolate or options.unit):
            return Demand(finite_array("demand", source))
        source = pd.DataFrame({"demand": float_array("demand", source)})

    table = read_table(source, options)
    place, values, timeline = _series(table)
    unit = find_unit(table, place)
    if unit.energy:
        if timeline is None:
            raise table.error(
                f"{unit.name} is energy per slot, but no column tells the time; set unit=MW"
            )
        values = values * HOUR / timeline.step
    notes = list(dict.fromkeys(table.notes))
    return Demand(values * unit.size, table.names[place], unit.name, timeline, notes, table.dropped)


def load_limits(
    source: Any, name: str, options: ReadOptions, sole: bool
) -> tuple[Array, list[str]]:
    """A file's series of limits in time order, and notes on its reading. "inf" is no limit.

    Args:
        source: the file's path.
        name: what is limited, and so the column's name.
        options: of which those that describe the demand's columns are ignored.
        sole: whether the file's only column of numbers will do, whatever its name.
    """
    table = read_table(
        source, replace(options, column=None, where=None, sum_zones=False, sheet=None)
    )
    named = [own for own in table.names if f" {words(name)} " in f" {words(own)} "]
    column = named[0] if len(named) == 1 else None if sole else name
    table.options = replace(table.options, column=column)
    # The timeline takes only finite values, and any this large switches a limit off.
    table.cells = table.cells.replace(f"(?i)^{INFINITY}$", "1e300", regex=True)
    place, values, _ = _series(table)
    source = f"The cap on {name!r} is the column {table.names[place]!r} of {table.source}"
    return values, [f"{source}, slot by slot and in the unit of the emissions.", *table.notes]


def _series(table: Table) -> tuple[int, Array, Timeline | None]:
    """The chosen column, its value in each slot, and the timeline if the table tells the time."""
    unfold_days(table)
    options = table.options
    place = None if options.column is None else table.find(options.column)
    for column, value in options.filters():
        zones.select(table, table.find(column), value)
    clock = TimeColumns(table, place)
    times = clock.read()
    if place is None:
        place = choose_column(table, clock.places)
    others = sorted(set(range(len(table.names))) - {place, *clock.places})
    times, dated = timed_rows(table, clock, place, times)

    lines = table.cells.index.to_numpy()
    values = table.numbers(place)
    parts = {
        zone: arrange(table, lines[rows], values[rows], times.take(rows), dated)
        for zone, rows in zones.split(
            table, zones.zone_column(table, others, times.seconds)
        ).items()
    }
    timeline = zones.add_up(table, parts)
    return place, timeline.values, timeline if dated else None


def timed_rows(
    table: Table, clock: TimeColumns, place: int, times: Times | None
) -> tuple[Times, bool]:
    """The `times` that a `table`'s `clock` has read, or else the rows' order; and which it is.

    Rows that have no time, and no value in the column at `place`, are dropped.
    """
    others = sorted(set(range(len(table.names))) - {place, *clock.places})
    found = times or _in_sequence(table, place, clock.counter(), others)
    return _drop_untimed(table, place, found), times is not None


def _in_sequence(table: Table, place: int, counter: Array | None, others: list[int]) -> Times:
    """For a table without dates: the rows' own numbers, or else their order in the file."""
    labels = [other for other in others if not table.is_numeric(other)]
    # Hours that start again each day order nothing; hours that repeat for each zone do.
    restarts = counter is not None and len(np.unique(counter)) < 0.6 * len(counter)
    if counter is None or (restarts and zones.zone_column(table, labels, counter) is None):
        cells = table.cells[place]
        totals = table.cells[0].str.match(_TOTAL, case=False)
        numeric = cells.str.match(r"\W*\d") & ~cells.str.contains(r"[^\W\d]{4}") & ~totals
        counter = np.where(numeric[::-1].cummax()[::-1], np.arange(len(cells)), np.nan)
    return Times(counter, np.zeros(len(counter)), universal=True, numbered=False)


def _drop_untimed(table: Table, place: int, times: Times) -> Times:
    """Rows without a time are text, unless they hold a value that would be lost."""
    untimed = np.isnan(times.seconds)
    if untimed.all():
        raise table.error("no row has a time that can be read", table.cells.index[0])
    rows = table.cells[untimed]
    valued = rows[place].str.fullmatch(r"\W*\d[\W\d]*\w{0,3}") & ~rows[place].str.fullmatch(MISSING)
    totals = each_cell(rows, lambda column: column.str.match(_TOTAL, case=False)).any(axis=1)
    # A footer comes last, and starts with words that are neither a time nor a zone's label.
    label = rows[0].isin(table.cells[0][~untimed].iloc[-50:]) | rows[0].str.contains(r"\d:\d")
    at_end = rows.index > table.cells.index[~untimed][-1]
    footer = at_end & rows[0].str.match(r"\W*[^\W\d]{2}") & ~label
    if len(rows) and (lost := valued & ~totals & ~footer).any():
        cells = ", ".join(rows[lost].iloc[0])
        raise table.error(
            f"this row has a value but no time that can be read: {cells!r:.70}", rows.index[lost][0]
        )
    table.drop(untimed, "no time: a footer, a total or a remark")
    return times.take(~untimed)


def unfold_days(table: Table) -> None:
    """Give a `table` with a row for each day and a column for each period a row for each period."""
    labels = {
        place: found
        for place, name in enumerate(table.names)
        if (found := _LABEL.fullmatch(BRACKETS.sub("", name).strip())) and found[1] != "column "
    }
    fits = any(n <= len(labels) <= n * 25 / 24 + 1 for n in _PER_DAY)
    stems = {words(found[1]) for found in labels.values()}
    if not fits or len(stems) > 1 or table.options.column in [table.names[p] for p in labels]:
        return
    stem = re.sub(r"\b([kmg]wh?|load|demand|value)\b", "", stems.pop()).strip()
    if not re.fullmatch(_PERIOD, stem):
        return
    clocks = [
        f"{found[2]}{found[3] or ''}" if found[2] else found[4] or found[5]
        for found in labels.values()
    ]
    if re.fullmatch("0?0:00", clocks[-1]):  # the periods are named after their ends
        clocks[-1] = "24:00"
    kind = "period" if clocks[0].isdigit() else "time"
    if kind == "period" and (len(labels) < 27 or max(map(int, clocks)) > 300):
        kind = "hour"

    summary = r"total|sum|av(g|erage)|mean|max|min|peak"
    kept = [
        place
        for place, name in enumerate(table.names)
        if place not in labels and not re.search(summary, words(name))
    ]
    days = table.cells
    first = next(iter(labels))
    rows = days[kept].iloc[np.repeat(np.arange(len(days)), len(labels))]
    columns = [*(rows[p].to_numpy() for p in kept), np.tile(clocks, len(days))]
    columns.append(days[list(labels)].to_numpy().ravel())
    table.cells = pd.DataFrame(dict(enumerate(columns)), index=rows.index, dtype=str)
    # What the periods' names say besides the time, such as a unit, is said of every value.
    said = [labels[first][1], labels[first][6] or "", *BRACKETS.findall(table.names[first])]
    units = [f"[{part.strip(' _')}]" for part in said[2:] if part]
    units += re.findall(r"(?i)(?<![a-z])[kmg]wh?(?![a-z])", " ".join(said[:2]))
    table.names = [*(table.names[p] for p in kept), kind, " ".join(["demand", *units])]
    table.notes.append(f"Each row is a day, and its {len(labels)} columns are its periods.")
