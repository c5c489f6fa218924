"""The lines and transformers of a PyPSA network."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.readers.plant import joined_buses
from ocogym.readers.pypsa.components import Components, scaled, varies
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, listing, one_line

KINDS = ("Line", "Transformer")


class Branches(NamedTuple):
    """As in a `Network`. The `ratings` have a row for each snapshot, or only one."""

    names: list[str]
    ends: Array
    susceptances: Array
    shifts: Array
    ratings: Array
    notes: list[str]


def read_branches(network: Any, lines: Components, transformers: Components) -> Branches:
    """The `lines` and then the `transformers` of a `network`."""
    kinds = (lines, transformers)
    ends = np.vstack([np.column_stack([own.buses("bus0"), own.buses("bus1")]) for own in kinds])
    worked_out = _with_dependent_values(network)
    carriers = _island_carriers(network, ends)
    reactances = []
    ratings = []
    for own in kinds:
        own.fixed("x")
        own.table = worked_out.components[own.kind].static.loc[own.table.index]
        reactances.append(_reactances(own, carriers, ends))
        sizes = own.capacity()
        shares = own.series("s_max_pu")
        own.refuse(shares < 0, "has a negative s_max_pu")
        own.refuse(
            np.isinf(sizes) & varies(shares == 0),
            "has an infinite s_nom, and an s_max_pu that is 0 at times; give it a finite s_nom",
        )
        ratings.append(scaled(shares, sizes))
    rows = max(map(len, ratings))
    is_twin = np.isin(transformers.names, lines.names)
    return Branches(
        names=lines.names
        + [
            name + " (transformer)" * twin
            for name, twin in zip(transformers.names, is_twin.tolist(), strict=True)
        ],
        ends=ends,
        susceptances=1 / np.concatenate(reactances),
        shifts=np.append(np.zeros(len(lines)), np.radians(transformers.fixed("phase_shift"))),
        ratings=np.hstack([np.broadcast_to(own, (rows, own.shape[1])) for own in ratings]),
        notes=_carrier_notes(carriers[ends[:, 0]]),
    )


def _with_dependent_values(network: Any) -> Any:
    """A network of the same branches, in which PyPSA has applied types and per-unit values.

    It does that in place, and the user's own network must stay as it is.
    """
    import pypsa

    copy = pypsa.Network(ignore_standard_types=True)  # the network's own types are copied
    for kind in ("Bus", "LineType", "TransformerType", *KINDS):
        copy.components[kind].static = network.components[kind].static.copy()
    try:
        copy.calculate_dependent_values()
    except (KeyError, ValueError) as error:
        raise UserError(f"a Line or Transformer has a wrong type: {one_line(error):.200}") from None
    return copy


def _island_carriers(network: Any, ends: Array) -> Array:
    """For each bus, the carrier that PyPSA takes for its whole island: that of the first bus."""
    islands = joined_buses(len(network.buses), ends)
    firsts = np.unique(islands, return_index=True)[1]
    return np.asarray(network.buses["carrier"].to_numpy(str)[firsts[islands]])


def _reactances(own: Components, carriers: Array, ends: Array) -> Array:
    """What shares out a loop's flows: as in PyPSA, x where the carrier is AC, and else r.

    Outside a loop it does not matter, and small models often leave it out.
    """
    own_ends = np.column_stack([own.buses("bus0"), own.buses("bus1")])
    is_alternating = carriers[own_ends[:, 0]] == "AC"
    values = np.where(is_alternating, own.table["x_pu_eff"], own.table["r_pu_eff"]).astype(float)
    own.refuse(~np.isfinite(values), "has no finite x in per unit; check v_nom and s_nom")
    in_loop = np.zeros(len(own), dtype=bool)
    for k in np.flatnonzero(values == 0):
        itself = np.flatnonzero((ends == own_ends[k]).all(axis=1))[0]
        start, end = joined_buses(len(carriers), np.delete(ends, itself, axis=0))[own_ends[k]]
        in_loop[k] = start == end
    own.refuse(
        in_loop & is_alternating,
        "lies in a loop and has x = 0; give it a reactance, or make it a Link",
    )
    own.refuse(
        in_loop,
        "lies in a loop and has r = 0, by which PyPSA shares out the flows unless the buses' "
        "carrier is AC; set that carrier, or give it a resistance",
    )
    usual = np.median(np.abs(values[values != 0])) if values.any() else 1.0
    return np.where(values == 0, usual, values)


def _carrier_notes(carriers: Array) -> list[str]:
    """Where the `carriers` at the branches are likely to be a mistake."""
    others = sorted(set(carriers.tolist()) - {"AC", "DC"})
    if not others:
        return []
    return [
        f"Lines between buses of the carrier {listing(others, most=3)} share their flows by r and "
        "not by x, as in PyPSA. For a power grid, set the buses' carrier to AC."
    ]
