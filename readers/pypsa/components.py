"""The active components of one kind, with their attributes as checked arrays."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, listing

HOW_TO_FILL = "fill it, or drop the series"
NOMINAL = {  # the attribute that holds each kind's size
    "Generator": "p_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}


class Components:
    """Those of a `network` that are of a `kind`, such as "Generator".

    Attributes:
        table: their static attributes.
        read: the attributes that have been asked for, so that `unread` can tell of the others.
        extendable: which have a size that PyPSA would optimise.
    """

    def __init__(self, network: Any, kind: str) -> None:
        self.kind = kind
        self._network = network
        self._all = network.components[kind]
        table = self._all.static
        if table.index.hasnans:
            row = table.index.isna().argmax() + 1
            raise UserError(f"the {kind} in row {row} has no name; name it, or delete the row")
        self.table = table[table["active"].astype(bool)] if "active" in table else table
        self.names = [str(name) for name in self.table.index]
        self.read = {"active"}
        self.extendable = np.zeros(len(self), dtype=bool)
        if kind in NOMINAL:
            self.extendable = self.fixed(f"{NOMINAL[kind]}_extendable") > 0

    def __len__(self) -> int:
        return len(self.names)

    def refuse(self, faulty: Array, fault: str) -> None:
        """Raise for the first one that is `faulty` in any slot, saying its `fault`."""
        faulty = np.asarray(np.atleast_2d(faulty).any(axis=0))
        if faulty.any():
            raise UserError(f"{self.kind} {self.names[int(faulty.argmax())]!r} {fault}")

    def named(self, chosen: Array) -> str:
        """Some `chosen` ones, for a note."""
        return f"{self.kind} {listing(np.array(self.names)[chosen].tolist(), most=3)}"

    def has(self, attribute: str) -> bool:
        """Whether this kind has an `attribute`."""
        return attribute in self.table

    def texts(self, attribute: str) -> list[str]:
        """An `attribute` that is a name."""
        self.read.add(attribute)
        return [str(value) for value in self.table[attribute].fillna("")]

    def buses(self, attribute: str = "bus", optional: bool = False) -> Array:
        """The positions of the buses in an `attribute`; -1 where it is `optional` and empty."""
        names = self.texts(attribute)
        known = pd.Index([str(bus) for bus in self._network.buses.index])
        positions = np.asarray(known.get_indexer(names))
        is_unknown = (positions < 0) & ~(optional & (np.array(names, dtype=object) == ""))
        if is_unknown.any():
            bus = names[int(is_unknown.argmax())]
            self.refuse(is_unknown, f"has {attribute} {bus!r}, which is not among the buses")
        return positions

    def series(self, attribute: str, optional: bool = False, infinite: bool = False) -> Array:
        """An `attribute` with a row for each snapshot, or with one row if it has no series.

        It may be NaN if it is `optional`, and `infinite` if that is said.
        """
        self.read.add(attribute)
        varying = self._varying(attribute)
        try:
            values = self.table[attribute].to_numpy(float)[None]
            if len(varying.columns):
                values = values.repeat(len(self._network.snapshots), axis=0)
                places = self.table.index.get_indexer(varying.columns)
                values[:, places] = varying.reindex(self._network.snapshots).to_numpy(float)
        except (ValueError, TypeError) as error:
            raise UserError(f"{attribute} of a {self.kind} is not a number: {error}") from None
        if not optional and np.isnan(values).any():
            slot = np.isnan(values[:, np.isnan(values).any(axis=0).argmax()]).argmax()
            where = f" at {self._network.snapshots[slot]}; {HOW_TO_FILL}" * (len(values) > 1)
            self.refuse(np.isnan(values), f"has a gap in {attribute}{where}")
        if not infinite:
            self.refuse(np.isinf(values), f"has an infinite {attribute}")
        return np.asarray(values)

    def fixed(self, attribute: str, optional: bool = False, infinite: bool = False) -> Array:
        """An `attribute` that may not change in time. The two flags are those of `series`."""
        values = self.series(attribute, optional, infinite)
        self.refuse(varies(values), f"has a series of {attribute}, which is not modelled")
        return np.asarray(values[0])

    def capacity(self) -> Array:
        """Each one's size: the optimised one, if it is extendable and the network was solved."""
        nominal = NOMINAL[self.kind]
        stated = self.fixed(nominal, infinite=True)
        self.refuse(stated < 0, f"has a negative {nominal}")
        optimised = self.fixed(f"{nominal}_opt", optional=True, infinite=True)
        is_optimised = self.extendable & was_solved(self._network)
        return np.where(is_optimised, np.fmax(optimised, 0.0), stated)

    def unread(self) -> dict[str, Array]:
        """For each input attribute that nobody has asked for, which have other than its default."""
        if self.table.empty:
            return {}
        defaults = self._all.defaults
        inputs = defaults[defaults["status"].str.startswith("Input")]["default"]
        found = {}
        for attribute, default in inputs.items():
            if attribute in self.read or attribute not in self.table:
                continue
            own = self.table[attribute]
            differs = own.notna() if pd.isna(default) else own.notna() & (own != default)
            varying = self._varying(attribute)
            if not varying.empty:
                in_series = varying.columns[(varying.notna() & (varying != default)).any()]
                differs |= own.index.isin(in_series)
            if differs.any():
                found[str(attribute)] = np.asarray(differs)
        return found

    def misspelt(self) -> dict[str, str]:
        """The user's own columns and series that look like an attribute that was read, with it."""
        read = {_bare(attribute): attribute for attribute in self.read}
        given = [*self.table.columns, *self._all.dynamic]
        known = {*self._all.defaults.index, *self.read}
        own = [str(name) for name in given if name not in known]
        return {name: read[_bare(name)] for name in own if _bare(name) in read}

    def piecewise(self) -> list[str]:
        """The attributes that some give as a piecewise curve."""
        curves = getattr(self._all, "piecewise", {})
        return [name for name, curve in curves.items() if not curve.empty]

    def _varying(self, attribute: str) -> Any:
        series = self._all.dynamic.get(attribute)
        if series is None:
            return pd.DataFrame()
        if series.columns.empty:  # as most are, and selecting from a frame is slow
            return series
        if attribute in self.read and len(
            strays := series.columns.difference(self._all.static.index)
        ):
            raise UserError(
                f"there is a series of {attribute} for {strays[0]!r}, but no {self.kind} of that "
                "name; rename its column, or drop it"
            )
        return series.loc[:, series.columns.isin(self.table.index)]


def _bare(name: str) -> str:
    """A `name` without case, punctuation, or the ".1" that pandas gives a column's second copy."""
    return re.sub(r"\.\d+$|[\W_]", "", name).lower()


def was_solved(network: Any) -> bool:
    """Whether a `network` has optimised sizes. A file may have them without the objective."""
    return bool(network.is_solved) or any(
        network.components[kind].static[f"{nominal}_opt"].gt(0).any()
        for kind, nominal in NOMINAL.items()
    )


def varies(values: Array) -> Array:
    """Which columns of `values` change from row to row."""
    return np.asarray(
        ((values != values[0]) & ~(np.isnan(values) & np.isnan(values[0]))).any(axis=0)
    )


def scaled(shares: Array, sizes: Array) -> Array:
    """Some per-unit `shares` of `sizes`. None of an infinite size is none."""
    return np.asarray(shares * np.where(shares == 0, 0.0, sizes))
