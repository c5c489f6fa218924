"""A grid slot, in MW and money per hour.

x = (units and links, renewable sites, discharges, charges, spills),    within reach of the state
f(x) = fuel + each island's imbalance(output - load) + the cost of stored energy
g(x) = (flow - greatest flow, least flow - flow, emissions - caps) = matrix x - limits

Where a link's efficiency has a series, each slot has matrices of its own; see `efficiencies`.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ocogym.envs.common.balance import Imbalance
from ocogym.envs.common.segments import Segments
from ocogym.envs.grid.angles import Angles, SlotSolver
from ocogym.envs.grid.costs import Costs
from ocogym.envs.grid.decisions import Decisions
from ocogym.envs.grid.dynamics import GridDynamics
from ocogym.envs.grid.efficiencies import Efficiencies
from ocogym.envs.grid.fines import Fines
from ocogym.envs.grid.flows import Lines, island_members
from ocogym.problem.layout import ORIGIN, Parameters
from ocogym.problem.model import Model, Proximal, Solution
from ocogym.readers.system import Grid
from ocogym.solvers.interior.slots import SlotProgram
from ocogym.solvers.interior.solve import SlotSolution, Solver, solve, solve_hard
from ocogym.solvers.penalty import Penalty
from ocogym.support.arrays import Array, apply, combine, dot, positive

HARD_PRICE = 300.0  # times the dearest unit's cost: above nearly every multiplier
HARD_OVER_FINE = 3.0  # the same, in the highest fine that the best plan has been found to need
SIMPLEX_FROM = 50_000  # decisions x constraints, from which HiGHS solves a slot faster


class GridModel(Model):
    """Dispatch on a DC network.

    Args:
        grid: the network, what stands on it, and its series.
        named: a slot's parameters.
        fines: what imbalance costs.

    Attributes:
        decisions: what a decision holds.
        dynamics: which bound a slot's optimum.
        matrix: that of g, at the mean of any efficiency that varies.
        island_by_terminal: what a MW at each such terminal adds to each island's output.
        angles: the network in sparse form, once `use_simplex` has been called.
        typical: if HiGHS solves the slots too, the one from whose optimum it starts.
    """

    has_noisy_constraints = False

    def __init__(self, grid: Grid, named: Parameters, fines: Fines) -> None:
        self.system = system = grid.system
        network = system.network
        self.decisions = decisions = Decisions(grid)
        self.imbalance = fines.imbalance
        self.dynamics = GridDynamics(named, system, decisions)
        self.costs = Costs(grid, decisions, named, self.dynamics.levels)
        self.efficiencies = Efficiencies(network.terminals, decisions, named)
        self.lines = Lines(system, decisions, named, self.efficiencies)
        self._emissions = self._emission_rates()
        self.matrix = np.vstack([self.lines.matrix, self._emissions])
        self.fixed_jacobian = None if self.lines.by_terminal.any() else self.matrix
        super().__init__(decisions.box, len(self.matrix), named)

        self.segments = Segments(decisions.box, network.fleet.kinks)
        self.angles: Angles | None = None
        self.typical: Array | None = None
        self._simplex: SlotSolver | None = None
        self._segment_signs = np.ascontiguousarray(decisions.signs[:, self.segments.owners])
        self._caps = np.array(list(system.caps.values()))
        members = island_members(network)
        self._island_loads = members.T @ system.spread
        self._drains = network.drains @ members
        self.island_by_terminal = members.T[:, self.efficiencies.buses].astype(float)
        self._hard_price = max(HARD_PRICE * network.fleet.dearest(), HARD_OVER_FINE * fines.needed)

    def use_simplex(self, typical: Array) -> None:
        """From now on, let HiGHS solve linear programs. `typical` are one slot's parameters."""
        self.angles = Angles(self.system.network, self.decisions, self.lines, self.efficiencies)
        if self.matrix.size >= SIMPLEX_FROM:
            self.typical = typical
            slot = self.program(typical).with_penalty(self.overload_fine(self._hard_price, 1))
            self._simplex = SlotSolver(self.angles, self.segments.owners, slot)

    def _emission_rates(self) -> Array:
        """Per MW, so that emissions are linear, and exact at full output."""
        fleet = self.system.network.fleet
        rates = np.zeros((len(self.system.caps), self.decisions.size))
        for row, name in zip(rates, self.system.caps, strict=True):
            quadratic, linear = fleet.emissions[name]
            row[self.decisions.thermal] = quadratic * fleet.pmax + linear
        return rates

    @cached_property
    def _segment_matrix(self) -> Array:
        if len(self.segments.owners) == self.decisions.size:
            return self.matrix
        return np.ascontiguousarray(self.matrix[:, self.segments.owners])

    @property
    def signs(self) -> Array:
        """What each decision supplies to each island."""
        return self.decisions.signs

    def demand(self, parameters: Array) -> Array:
        """Each island's load in each slot."""
        loads = self.named.view(parameters, "loads")
        return np.asarray(apply(self._island_loads, loads) + self._drains)

    def surplus(self, decision: Array, parameters: Array) -> Array:
        """Each island's output less its load."""
        output = apply(self.decisions.signs, decision)
        if self.efficiencies.vary:
            injected = self.efficiencies.injected(decision, parameters)
            output += apply(self.island_by_terminal, injected)
        return np.asarray(output - self.demand(parameters))

    def signs_in(self, parameters: Array) -> Array:
        """The `signs`, with a leading axis of slots if they vary."""
        if not self.efficiencies.vary:
            return self.signs
        return self.efficiencies.each_slot(self.signs, self.island_by_terminal, parameters)

    def matrices(self, parameters: Array) -> Array:
        """Each slot's matrix of g."""
        if self.fixed_jacobian is None:
            return self.efficiencies.each_slot(self.matrix, self.lines.by_terminal, parameters)
        return np.broadcast_to(self.matrix, (len(parameters), *self.matrix.shape))

    def weights(self, parameters: Array) -> Array | None:
        is_weighted = "weight" in self.named.shapes
        return self.named.view(parameters, "weight")[:, 0] if is_weighted else None

    def limits(self, parameters: Array) -> Array:
        """Each slot's right-hand sides."""
        limits = self.lines.limits(parameters)
        if not self._caps.size:
            return limits
        return np.hstack([limits, np.tile(self._caps, (len(limits), 1))])

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        cost, slopes = self.operating(decision, parameters)
        surplus = self.surplus(decision, parameters)
        mean_price = self.imbalance.weight * surplus + self.imbalance.price * np.sign(surplus)
        marginal_price = mean_price + self.imbalance.weight * surplus
        gradient = slopes + combine(marginal_price, self.signs_in(parameters))
        return cost + dot(mean_price, surplus), gradient

    def operating(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        """f without the imbalance, and its gradient."""
        quadratic, linear = self.costs.of_decisions(parameters)
        rising = quadratic * decision
        cost = dot(rising + linear, decision) + self.costs.fixed(parameters)
        gradient = 2 * rising + linear
        if kinks := self.system.network.fleet.kinks:
            surcharges, slopes = kinks.surcharge(decision)
            return cost + surcharges, gradient + slopes
        return cost, gradient

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        return self.constraint_values(decision, parameters), self.matrices(parameters)

    def constraint_values(self, decision: Array, parameters: Array) -> Array:
        values = self.lines.values(decision, parameters)
        if self._caps.size:
            values = np.hstack([values, apply(self._emissions, decision) - self._caps])
        return values

    def overload_fine(self, weight: float, slots: int) -> Penalty:
        """The penalty `weight` sum [g]+, for the programs of so many `slots`."""
        return Penalty(np.full((slots, self.constraint_count), weight), hinge=True)

    def fined_loss(self, decision: Array, parameters: Array, weight: float) -> Array:
        """f + `weight` sum [g]+ of a `decision`, in slots with these `parameters`."""
        overloads = positive(self.constraint_values(decision, parameters)).sum(axis=1)
        return np.asarray(self.loss_value(decision, parameters) + weight * overloads)

    def program(self, parameters: Array, proximal: Proximal | None = None) -> SlotProgram:
        """The slots in segments, with a `proximal` term if one is given, and no penalty yet.

        Its matrices are at the mean of any efficiency that varies.
        """
        with_loss = not proximal or proximal.with_loss
        if with_loss:
            quadratic, linear = self.costs.of_decisions(parameters)
            quadratic = positive(quadratic)  # noise can make an observed cost concave
            lower, upper = self.dynamics.reach(parameters)
            ranges = self.dynamics.levels.ranges(parameters, upper)
        else:  # an agent that only takes steps knows nothing of the state, so it keeps to the box
            quadratic = linear = np.zeros((len(parameters), self.decisions.size))
            lower = self.decisions.box.lower[None]
            upper = self.decisions.box.upper[None]
            ranges = None
        if proximal:
            step = proximal.step[:, None]
            quadratic = quadratic + 0.5 / step
            linear = linear - proximal.point / step
        if ranges:
            by_segment = np.ascontiguousarray(ranges.matrix[:, self.segments.owners])
            ranges = ranges._replace(matrix=by_segment)
        quadratic, linear = self.segments.costs(quadratic, linear, kinked=with_loss)
        return SlotProgram.of(
            quadratic_cost=quadratic,
            linear_cost=linear,
            lower=self.segments.split(lower),
            upper=self.segments.split(upper),
            constraint_matrix=self._segment_matrix,
            constraint_limits=self.limits(parameters),
            signs=self._segment_signs,
            demand=self.demand(parameters),
            imbalance_weight=self.imbalance.weight if with_loss else 0.0,
            imbalance_price=self.imbalance.price if with_loss else 0.0,
            ranges=ranges,
        )

    def _solvable(
        self, program: SlotProgram, parameters: Array, simplex: SlotSolver | None = None
    ) -> Iterator[tuple[int | None, SlotProgram, Solver]]:
        """A `program` with its solver: whole, or by the index of each slot if efficiencies vary."""
        copies = program.signs.shape[1] // len(self.segments.owners)
        simplex = self._simplex if copies == 1 else simplex
        solver: Solver = simplex or solve
        if not self.efficiencies.vary:
            yield None, program, solver
            return
        owners = np.tile(self.segments.owners, copies)
        for index, slot in enumerate(parameters[:, None]):
            own = program.row(index)._replace(
                signs=np.ascontiguousarray(self.signs_in(slot)[0][:, owners]),
                constraint_matrix=np.ascontiguousarray(self.matrices(slot)[0][:, owners]),
            )
            if simplex and self.angles:
                whole = sparse.eye_array(self.decisions.size)
                gain = self.efficiencies.gain(self.angles.by_terminal, slot, whole)
                solver = partial(simplex, gain=gain)
            yield index, own, solver

    def _kept(self, program: SlotProgram, solver: Solver) -> Solution:
        """The solution of a `program` whose constraints are kept as far as they can be."""
        found, infeasible = solve_hard(program, self._hard_price, self.imbalance.is_exact, solver)
        return Solution(found.decision, infeasible, found.prices)

    def optimum(self, parameters: Array) -> Solution:
        parts = self._solvable(self.program(parameters), parameters)
        solutions = [self._kept(program, solver) for _, program, solver in parts]
        segments, infeasible, prices = map(np.concatenate, zip(*solutions, strict=True))
        return Solution(self.segments.join(segments), infeasible, prices)

    def minimise(
        self, parameters: Array, penalty: Penalty, proximal: Proximal | None = None
    ) -> Array:
        program = self.program(parameters, proximal)
        return self.segments.join(self.solve(program, parameters, penalty).decision)

    def solve(
        self,
        program: SlotProgram,
        parameters: Array,
        penalty: Penalty,
        simplex: SlotSolver | None = None,
    ) -> SlotSolution:
        """A `program` for slots with these `parameters`, under a `penalty`.

        Its variables may be several copies of the segments. It then needs a `simplex` of its own.
        """
        solutions = [
            solver(part.with_penalty(penalty if index is None else penalty.row(index)))
            for index, part, solver in self._solvable(program, parameters, simplex)
        ]
        return SlotSolution(*map(np.concatenate, zip(*solutions, strict=True)))

    def without_forecasts(self, parameters: Array) -> Array:
        """All of some slots' `parameters` that bears on the slots themselves."""
        return parameters[:, : self.named.slices[ORIGIN].stop]

    def summarise(self, parameters: Array) -> Array:
        """All that comes before the state and the forecast."""
        return parameters[:, : self.named.slices[ORIGIN].start].copy()

    def static_losses(self, summaries: Sequence[Array]) -> Array | None:
        """Of one output that every slot can deliver, with the stores idle."""
        if self.efficiencies.vary:  # each slot's balance would need a row of its own
            return None
        known = np.concatenate(summaries)
        slots = np.full((len(known), self.named.slices[ORIGIN].stop), np.nan)
        slots[:, : known.shape[1]] = known
        lower, upper = self.dynamics.reach(slots)
        most = upper.min(axis=0, keepdims=True)
        least = np.minimum(lower.max(axis=0, keepdims=True), most)
        weights = self.weights(slots)
        mean_slot = np.average(slots, axis=0, weights=weights, keepdims=True)
        program = self.program(mean_slot)._replace(
            lower=self.segments.split(least),
            upper=self.segments.split(most),
            constraint_limits=self.limits(slots).min(axis=0, keepdims=True),
        )
        weights = np.ones(len(slots)) if weights is None else weights
        program = with_mean_imbalance(program, self.demand(slots), weights, self.imbalance)
        found = self._kept(program, self._simplex or solve)
        best = self.segments.join(found.decision[:, : len(self.segments.owners)])
        return np.asarray(weights * self.losses_under(Solution(best, found.infeasible), slots))


def with_mean_imbalance(
    mean_slot: SlotProgram, demands: Array, weights: Array, imbalance: Imbalance
) -> SlotProgram:
    """The program whose first variables are the decision with the least mean cost.

    A squared imbalance is least at the mean demand. The mean of price |output - demand| is
    piecewise linear, with a kink at each demand, so an island's output is taken up piece by piece.

    Args:
        mean_slot: has the mean costs and demand, and the tightest limits.
        demands: each island's in each slot.
        weights: of the slots.
        imbalance: what it costs.
    """
    if not imbalance.is_exact:
        return mean_slot
    slots, islands = demands.shape
    sizes = np.maximum(np.abs(mean_slot.lower), np.abs(mean_slot.upper))
    extreme = apply(np.abs(mean_slot.signs), sizes) + np.abs(demands).max(axis=0)
    kinks = np.vstack([-extreme, np.sort(demands, axis=0), extreme])
    widths = np.diff(kinks, axis=0).T.ravel()
    below = np.cumsum(weights[np.argsort(demands, axis=0)], axis=0) / weights.sum()
    below = np.vstack([np.zeros(islands), below])  # the share of the demands below each piece
    slopes = imbalance.price * (2 * below.T.ravel() - 1)

    def widened(rows: Array, more: Array | float = 0.0) -> Array:
        return np.hstack([rows, np.broadcast_to(more, (len(rows), len(widths)))])

    return mean_slot._replace(
        quadratic_cost=widened(mean_slot.quadratic_cost),
        linear_cost=widened(mean_slot.linear_cost, slopes),
        lower=widened(mean_slot.lower),
        upper=widened(mean_slot.upper, widths),
        signs=widened(mean_slot.signs, -np.repeat(np.eye(islands), slots + 1, axis=1)),
        range_matrix=widened(mean_slot.range_matrix),
        constraint_matrix=widened(mean_slot.constraint_matrix),
        demand=-extreme,
    )
