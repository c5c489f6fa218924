"""`GridBalancing-v0`: the grid's roles, each with the `Balancer` between schedule and output."""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ocogym.envs.grid import stand_ins
from ocogym.envs.grid.accounts import GridAccounts, GridInfo
from ocogym.envs.grid.balancer import Balancer, Premium
from ocogym.envs.grid.checks import without_noise
from ocogym.envs.grid.model import GridModel
from ocogym.envs.grid.problem import GridDispatch
from ocogym.problem.accounts import FINES, Accounts, Entries
from ocogym.problem.channel import Channel
from ocogym.problem.charts import Charts, History, Panel, by_name, grouped, told_apart
from ocogym.problem.dynamics import Dynamics
from ocogym.problem.model import Model, Proximal, Solution
from ocogym.readers.system import System
from ocogym.solvers.penalty import Penalty
from ocogym.support.arrays import Array, positive


class GridBalancing(GridDispatch):
    """Scheduling on RTS-GMLC, or on a PyPSA or MATPOWER network, in MW and money per hour.

    Action: a schedule for the units and links, the renewable sites, and each store's discharge and
        charge. The stores keep to it. The others are then moved, until the load is met.
    Observation: as in `GridDispatch-v0`, but the lines are part of the loss.
    Reward: minus fuel, the `premium` on the moves, what is left of imbalance and overload, and the
        fall of stored energy.
    Arguments: `premium`, and all of `GridDispatch-v0`; see docs/balancing.md.
    """

    env_id = "GridBalancing-v0"
    scale_slots = 4  # each takes a dozen linear programs
    lists_plan = True

    def __init__(self, network: object = None, premium: object = 0.5, **keywords: Any) -> None:
        shares = Premium.of(premium)
        if keywords.get("imbalance_weight") is None:  # an operator leaves no imbalance by choice
            keywords["imbalance_weight"] = math.inf
        super().__init__(network, **keywords)
        assert isinstance(self.model, GridModel) and isinstance(self.accounts, GridAccounts)
        # A plan is one of outputs, so it is played without balancing.
        self._of_plans = copy.copy(self)

        balancer = Balancer(self.model, self.violation_weight, shares)
        self.model = BalancingModel(balancer)
        self.dynamics = BalancingDynamics(balancer)
        self.channel = Channel(self.model, self.dynamics.size, self.slots)
        self.charts = BalancedCharts(balancer, self.charts)
        self.extra_info = BalancedInfo(balancer.grid, balancer)
        self.accounts = BalancedAccounts(balancer, self.accounts)
        self.is_optimum_a_bound = True
        self.without_static_regret = "the best fixed schedule would take all slots as one program"
        self.notes = [_note_on(shares, balancer.grid), *self.notes]

    def _with_room(self, system: System) -> System:
        return stand_ins.in_megawatts(system)

    @property
    def of_plans(self) -> GridDispatch:
        return self._of_plans


def _note_on(premium: Premium, grid: GridModel) -> str:
    fleet = grid.system.network.fleet
    note = (
        f"A unit that is moved from its schedule is paid {100 * premium.up:g}% of its own cost on "
        f"top for each MWh up, and {100 * premium.down:g}% for each MWh down; premium= sets that."
    )
    if fleet.kinks or fleet.cost_quadratic.any():
        note += " Where a cost rises with the output, only its linear term or first segment counts."
    return note


class BalancingModel(Model):
    """The loss is the `balancer`'s minimum. There are no long-term constraints."""

    has_noisy_constraints = False
    is_slow = True

    def __init__(self, balancer: Balancer) -> None:
        self._balancer = balancer
        self._grid = balancer.grid
        super().__init__(self._grid.feasible_set, 0, self._grid.named)

    @property
    def signs(self) -> Array:
        """What each decision supplies to each island."""
        return self._grid.signs

    def surplus(self, decision: Array, parameters: Array) -> Array:
        """What each island's schedule has beyond its load."""
        return self._grid.surplus(decision, parameters)

    def weights(self, parameters: Array) -> Array | None:
        return self._grid.weights(parameters)

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        balanced = self._balancer(decision, parameters)
        return balanced.loss, balanced.gradient

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        slots, size = decision.shape
        return np.zeros((slots, 0)), np.zeros((slots, 0, size))

    def optimum(self, parameters: Array) -> Solution:
        """The best schedule needs no balancing."""
        grid = self._grid
        fine = self._balancer.penalty(len(parameters))
        solution = grid.solve(grid.program(parameters), parameters, fine)
        is_infeasible = np.zeros(len(parameters), bool)
        return Solution(grid.segments.join(solution.decision), is_infeasible, solution.prices)

    def optimal_loss(self, optimum: Array, parameters: Array) -> Array:
        return self._balancer.fined_loss(optimum, parameters)

    def minimise(
        self, parameters: Array, penalty: Penalty, proximal: Proximal | None = None
    ) -> Array:
        if not proximal:
            return self.optimum(parameters).decision
        if not proximal.with_loss:
            return self.feasible_set.project(proximal.point)
        return self._balancer.proximal_schedule(parameters, proximal)

    def summarise(self, parameters: Array) -> None:
        return None


class BalancingDynamics(Dynamics):
    """A schedule stands as it is, but for what the stores' levels forbid. The outputs move on."""

    def __init__(self, balancer: Balancer) -> None:
        super().__init__(balancer.grid.named)
        self._balancer = balancer
        self._physics = balancer.grid.dynamics

    def deliver(self, decision: Array, parameters: Array) -> Array:
        stores = self._balancer.stores
        standing = decision.copy()
        standing[:, stores] = self.within_reach(decision, parameters)[:, stores]
        return standing

    def within_reach(self, decision: Array, parameters: Array) -> Array:
        return self._physics.deliver(decision, parameters)

    def advance(self, delivered: Array, parameters: Array) -> Array:
        return self._physics.advance(self._balancer(delivered, parameters).outputs, parameters)

    def without_state(self, parameters: Array) -> Array:
        return self._physics.without_state(parameters)


@dataclass(frozen=True)
class BalancedCharts(Charts):
    """The `plain` charts of a grid, drawn from the `balancer`'s outputs."""

    balancer: Balancer
    plain: Charts

    def panels(self, history: History) -> list[Panel]:
        outputs = self.balancer(history.decision, history.parameters).outputs
        constraints = self.balancer.grid.constraint_values(outputs, history.parameters)
        return self.plain.panels(history._replace(decision=outputs, constraints=constraints))


@dataclass(frozen=True)
class BalancedInfo(GridInfo):
    """Adds the `balanced` outputs, which drive the flows."""

    balancer: Balancer

    def blank(self, with_optimum: bool) -> dict[str, Array]:
        return super().blank(with_optimum) | {"balanced": np.zeros(self.model.decisions.size)}

    def values(
        self, delivered: Array, parameters: Array, best: Solution | None
    ) -> dict[str, Array]:
        outputs = self.balancer(delivered, parameters).outputs
        info = super().values(outputs, parameters, best)
        return info | {"delivered": delivered.copy(), "balanced": outputs}


@dataclass(frozen=True)
class BalancedAccounts(Accounts):
    """The `plain` accounts of the `balancer`'s outputs, with its premiums and moves."""

    balancer: Balancer
    plain: GridAccounts

    def costs(self, delivered: Array, parameters: Array) -> Entries:
        balanced = self.balancer(delivered, parameters)
        premiums = self.plain.hours(parameters) * balanced.premiums
        return self.plain.costs(balanced.outputs, parameters) | {"balancing_cost": premiums}

    def books(self, delivered: Array, parameters: Array) -> dict[str, Entries]:
        grid = self.balancer.grid
        balanced = self.balancer(delivered, parameters)
        carriers = [*grid.system.network.fuels, *grid.system.sites.kinds]
        energies = self.plain.hours(parameters)[:, None] * without_noise(grid, balanced.moves)
        sizes = grid.feasible_set.ranges
        costs = self.costs(delivered, parameters)
        is_fined = sum(costs[part] for part in FINES) > 0
        at_stand_ins = stand_ins.reached_by_units(grid.system, balanced.outputs)
        return {
            "costs": costs,
            "up": grouped(positive(energies), carriers, sizes, most=len(carriers)),
            "down": grouped(positive(-energies), carriers, sizes, most=len(carriers)),
            "capped": {name: is_fined & own for name, own in at_stand_ins.items()},
        }

    def details(self, delivered: Array, parameters: Array) -> Entries:
        outputs = self.balancer(delivered, parameters).outputs
        names = [f"{name} (balanced)" for name in told_apart(self.balancer.grid.decisions.names)]
        return by_name(names, outputs) | self.plain.details(outputs, parameters)
