"""A PyPSA network as a grid. docs/networks.md says what is modelled.

Whatever else it holds is refused or named in a note.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ocogym.readers.plant import Fleet, Network, joined_buses
from ocogym.readers.pypsa.branches import Branches, read_branches
from ocogym.readers.pypsa.components import NOMINAL, Components, varies, was_solved
from ocogym.readers.pypsa.source import open_network, quiet
from ocogym.readers.pypsa.stores import read_storage_units, read_stores
from ocogym.readers.pypsa.units import fleet_of, read_units, sites_of
from ocogym.readers.system import Grid, Profile, System
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, listing

KINDS = ("Load", *NOMINAL)
ALIKE = 1e-9  # the relative difference up to which snapshots' weights count as the same
SOLVE_FIRST = "for optimised sizes, solve the network first with network.optimize()"
# Attributes without a part in the dispatch of fixed capacities: labels, investment, power flow, and
# what applies only with committable, maintainable, delay or investment periods.
_HARMLESS = re.compile(
    r"name|type|carrier|control|unit|location|weight|[xy]|[rgb]|v_nom|v_mag_pu_\w+|q_set"
    r"|length|terrain_factor|num_parallel|tap_\w+|build_year|lifetime|efficiency"
    r"|[pes]_nom_(mod|min|max|set)|(capital|overnight|fom)_cost|discount_rate|\w+_per_period"
    r"|(start_up|shut_down|stand_by)_cost|min_(up|down)_time|(up|down)_time_before"
    r"|maintenance_\w+|cyclic_delay\d*"
)


def read_pypsa(source: object) -> Grid:
    """From a `source` that is a network, its netCDF file or its folder of CSVs.

    Where a size is infinite, the system has a stand-in, and the series stay infinite.
    """
    with quiet(), np.errstate(invalid="ignore"):
        network, cautions = open_network(source)
        refuse_structure(network)
        kinds = {kind: Components(network, kind) for kind in KINDS}
        grid = _grid_of(network, kinds)
        grid.notes += _inactive_notes(network)
        grid.cautions += cautions + left_out(network, kinds.values())
        _tell_of_extendables(grid, kinds, was_solved(network))
        return grid


def _grid_of(network: Any, kinds: Mapping[str, Components]) -> Grid:
    hours = _weightings(network, "stores")
    weights = _weightings(network, "objective")
    slot_hours = _mean(hours)
    slots = len(hours)

    loads = kinds["Load"]
    demand = np.broadcast_to(-loads.fixed("sign") * loads.series("p_set"), (slots, len(loads)))
    spread = np.equal.outer(np.arange(len(network.buses)), loads.buses()).astype(float)

    generators, links, processes = (read_units(kinds[k]) for k in ("Generator", "Link", "Process"))
    are_sites = generators.are_sites()
    are_sites[:1] &= not are_sites.all()  # released observations have a unit wherever one can be
    sites, available = sites_of(generators.take(are_sites), slots)
    groups = [generators.take(~are_sites), links, processes]
    fleet, terminals, of_units = fleet_of(groups)

    # The first stand-ins come from all that the other components could give or take, in MW.
    outside = float(np.abs(demand).sum(axis=1).max() + sites.capacities.sum())
    units = read_storage_units(kinds["StorageUnit"], hours, outside or 1.0)
    outside += units.storage.power.sum() + units.storage.charge_power.sum()
    fleet = _within_reach(fleet, of_units, outside)
    sizes = np.maximum(np.abs(fleet.pmin), fleet.pmax)[terminals.unit]
    stores = read_stores(kinds["Store"], hours, outside + sizes @ np.abs(terminals.factor) or 1.0)
    of_stores = [p._replace(members=p.members + len(units.storage.names)) for p in stores.profiles]
    storage = units.storage + stores.storage
    if not (fleet.names or storage.names):
        raise UserError("the network has nothing to dispatch: no active Generator, Link or store")

    branches = read_branches(network, kinds["Line"], kinds["Transformer"])
    used = np.concatenate([loads.buses(), terminals.bus, sites.buses, storage.buses])
    islands = joined_buses(len(network.buses), branches.ends)
    live = np.isin(islands, islands[used])
    carries = live[branches.ends[:, 0]]
    ramps = np.hstack([group.ramps for group in groups]) / slot_hours
    places = network.buses[["x", "y"]].to_numpy(float)
    system = System(
        Network(
            buses=[str(bus) for bus in network.buses.index],
            live=live,
            loads=spread @ demand.mean(axis=0),
            drains=np.zeros(len(live)),
            branches=branches.names,
            ends=branches.ends,
            susceptances=branches.susceptances * carries,
            shifts=branches.shifts,
            limits=np.outer(np.where(carries, branches.ratings.max(axis=0), np.inf), [-1, 1]),
            fleet=fleet,
            terminals=terminals,
            ramps=ramps[0],
            ramps_down=ramps[1],
            ramp_hours=slot_hours if varies(hours) else None,
            fuels=[carrier for group in groups for carrier in group.carriers],
            places=places if np.isfinite(places).all() and np.ptp(places, axis=0).any() else None,
        ),
        sites=sites,
        storage=storage,
        spread=spread,
        caps={},
    )
    others = [*of_units, *units.profiles, *of_stores, _ratings(branches, carries)]
    profiles = [Profile("loads", loads.names, demand), available]
    profiles += [profile for profile in others if len(profile.names)]
    stamps = _stamps(network)
    return Grid(
        system=system,
        profiles=profiles + _timing(hours, weights),
        slot_hours=slot_hours,
        slot_weight=_mean(weights),
        stamps=stamps,
        notes=_time_notes(stamps, hours, weights),
        cautions=[text for group in groups for text in group.cautions] + branches.notes,
    )


def _within_reach(fleet: Fleet, profiles: list[Profile], outside: float) -> Fleet:
    """The `fleet` with stand-ins, which leave room for the outputs that its `profiles` force."""
    forced_up = fleet.pmin.copy()
    forced_down = fleet.pmax.copy()
    for profile in profiles:
        if profile.parameter == "minimum":
            forced_up[profile.members] = profile.values.max(axis=0)
        elif profile.parameter == "maximum":
            forced_down[profile.members] = profile.values.min(axis=0)
    near = fleet.within_reach(outside or 1.0)
    pmin = np.minimum(near.pmin, forced_down)
    pmax = np.maximum(near.pmax, forced_up)
    return replace(near, pmin=np.maximum(pmin, fleet.pmin), pmax=np.minimum(pmax, fleet.pmax))


def _ratings(branches: Branches, carries: Array) -> Profile:
    members = np.flatnonzero(varies(branches.ratings) & carries)
    names = [branches.names[k] for k in members]
    return Profile("ratings", names, branches.ratings[:, members], members)


def _weightings(network: Any, column: str) -> Array:
    values = np.asarray(network.snapshot_weightings[column].to_numpy(float))
    return np.full(len(values), values[0]) if np.ptp(values) <= ALIKE * values.max() else values


def _mean(values: Array) -> float:
    """Exact if the `values` are all the same."""
    return float(values.mean() if varies(values) else values[0])


def _timing(hours: Array, weights: Array) -> list[Profile]:
    """The slots' weights and lengths, unless all slots are alike."""
    if not (varies(hours) or varies(weights)):
        return []
    return [
        Profile("weight", ["weight"], weights[:, None] / weights.mean()),
        Profile("hours", ["hours"], hours[:, None]),
    ]


def _stamps(network: Any) -> Array | None:
    times = np.asarray(network.snapshots)
    return times.astype("datetime64[s]") if times.dtype.kind == "M" else None


def _time_notes(stamps: Array | None, hours: Array, weights: Array) -> list[str]:
    if varies(hours) or varies(weights):
        return [
            "The snapshots differ, so a slot's loss and violation count by its "
            f"snapshot_weightings.objective, over their mean of {weights.mean():g}."
        ]
    steps = np.zeros(0) if stamps is None else np.diff(stamps) / np.timedelta64(1, "h")
    if np.allclose(steps, hours[0]):
        return []
    return [
        f"A slot lasts {hours[0]:g} h, as snapshot_weightings.stores says, though the snapshots "
        "are not that far apart."
    ]


def _inactive_notes(network: Any) -> list[str]:
    counts = {
        kind: int((~network.components[kind].static["active"].astype(bool)).sum()) for kind in KINDS
    }
    inactive = [f"{count:,} {kind}" for kind, count in counts.items() if count]
    return [f"Not active, and so left out: {', '.join(inactive)}."] if inactive else []


def _tell_of_extendables(grid: Grid, kinds: Mapping[str, Components], is_solved: bool) -> None:
    counts = [
        f"{own.extendable.sum():,} {own.kind}" for own in kinds.values() if own.extendable.any()
    ]
    if not counts:
        return
    subject = f"extendable components ({', '.join(counts)})"
    if is_solved:
        grid.cautions.append(
            f"The {subject} have their optimised sizes, and the costs leave out investment."
        )
        return
    grid.cautions.append(
        f"Nothing is built, so the {subject} keep their stated sizes; {SOLVE_FIRST}."
    )
    grid.supply_advice = f"nothing is built of the {subject}, so {SOLVE_FIRST}"


def refuse_structure(network: Any) -> None:
    """Refuse a `network` that is more than one row of snapshots."""
    if getattr(network, "has_scenarios", False):
        raise UserError("the network has scenarios, which are not modelled; use get_scenario")
    if network.snapshots.nlevels > 1:
        raise UserError(
            "the network has investment_periods, which are not modelled; give one period as a "
            "network of its own"
        )
    for column in ("objective", "stores"):
        if column not in network.snapshot_weightings:
            raise UserError(f"snapshot_weightings has no column {column}; add it, in hours")
        weights = network.snapshot_weightings[column]
        if len(faulty := weights.index[~((weights > 0) & np.isfinite(weights))]):
            raise UserError(
                f"snapshot_weightings.{column} must be above zero, and is {weights[faulty[0]]:g} "
                f"at {faulty[0]}; give that snapshot a weight, or drop it with set_snapshots"
            )


def left_out(network: Any, kinds: Iterable[Components]) -> list[str]:
    """Cautions on all that was not read of a `network`'s `kinds` of components."""
    cautions = []
    for components in kinds:
        for attribute in components.piecewise():
            if attribute != "capital_cost":
                raise UserError(
                    f"a {components.kind} has a piecewise {attribute}, which is not modelled"
                )
        for attribute, chosen in components.unread().items():
            if not _HARMLESS.fullmatch(attribute):
                cautions.append(
                    f"{attribute} of {components.named(chosen)} is not modelled, so the best plan "
                    "may differ from PyPSA's."
                )
        for name, attribute in components.misspelt().items():
            cautions.append(
                f"{name!r} of a {components.kind} is left out, as PyPSA reads only {attribute}."
            )
    if len(limits := network.global_constraints.index):
        cautions.append(
            f"The global_constraints (GlobalConstraint {listing(limits, most=3)}) are not "
            "modelled, so the best plan may cost less than PyPSA's."
        )
    return cautions
