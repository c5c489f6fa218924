"""The grid's planner. A PyPSA network's linear plans go to HiGHS, in voltage angles."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ocogym.envs.grid.angles import Angles
from ocogym.envs.grid.dynamics import FIRST, REHEARSAL
from ocogym.envs.grid.fines import Fines
from ocogym.envs.grid.forecasts import BY_HOUR, DAY_HOURS, slots_per_hour
from ocogym.envs.grid.model import GridModel
from ocogym.envs.grid.planning.program import Answer, Program, Terms
from ocogym.envs.grid.planning.rounds import solve_in_rounds
from ocogym.problem.planner import Clock, Plan, Planner
from ocogym.readers.system import Grid
from ocogym.solvers.simplex import Figures, Simplex
from ocogym.support.arrays import Array

ERROR_HOURS = 4.0  # over which the present error of a forecast is taken to fade
ROUNDING = 1e-6  # of a stage: what is left of an episode only by rounding
WIDE = 500  # variables in a slot, from which it pays to start from each slot's own optimum


def solve_in_angles(program: Program, angles: Angles) -> Answer:
    """The optimum of a `program` without quadratic costs, on the network of these `angles`."""
    slots = len(program.hours)
    each = sparse.eye_array(slots)
    equations = program.equations
    couplings = program.couplings
    driven = sparse.kron(each, angles.by_decision @ program.decision, "coo")
    if (efficiencies := program.model.efficiencies).vary:
        driven = driven + efficiencies.gain(
            angles.by_terminal, program.parameters, program.decision
        )
    matrix = sparse.block_array(
        [
            [equations.matrix, None],
            [couplings.matrix, None],
            [driven, sparse.kron(each, angles.own, "coo")],
        ],
        format="csr",
    )
    matrix.eliminate_zeros()
    upper = program.variables.upper.copy()
    upper[:, program.imbalances] = np.inf  # far bounds that only the kernel needs cost digits
    own = Figures(
        cost=program.variables.linear,
        lower=program.variables.lower,
        upper=upper,
        row_lower=np.hstack([equations.lower, couplings.lower]),
        row_upper=np.hstack([equations.upper, couplings.upper]),
    )
    of_angles = angles.figures(program.limits, program.line_prices[:, None])
    figures = Figures(*map(np.hstack, zip(own, of_angles, strict=True)))
    rows = _slot_by_slot(equations.lower, couplings.lower, of_angles.row_lower)
    columns = _slot_by_slot(own.cost, of_angles.cost)

    simplex = Simplex(matrix[rows][:, columns])
    if figures.cost.shape[1] >= WIDE:
        simplex.start_from_blocks(_unlinked(figures, program))
    values, multipliers = simplex.solve(Figures.joined(figures))
    by_slot = multipliers.reshape(slots, -1)
    return Answer(
        variables=values.reshape(slots, -1)[:, : program.width],
        multipliers=by_slot[:, : equations.lower.shape[1]],
        tolls=angles.multipliers(by_slot[:, own.row_lower.shape[1] :]),
    )


def _slot_by_slot(*groups: Array) -> Array:
    """The order that sorts consecutive `groups` by slot. Each has a row for each slot."""
    slots = [np.repeat(np.arange(len(group)), group.shape[1]) for group in groups]
    return np.argsort(np.concatenate(slots), kind="stable")


def _unlinked(figures: Figures, program: Program) -> Figures:
    """The slots without their couplings, and with levels that may be anything."""
    lower, upper, row_lower, row_upper = (field.copy() for field in figures[1:])
    lower[:, program.stored] = -np.inf
    upper[:, program.stored] = np.inf
    first = program.equations.lower.shape[1]
    couplings = slice(first, first + program.couplings.lower.shape[1])
    row_lower[:, couplings] = -np.inf
    row_upper[:, couplings] = np.inf
    return Figures(figures.cost, lower, upper, row_lower, row_upper)


class Course(NamedTuple):
    """The optimum of a `Program`, with a row for each slot.

    Attributes:
        parameters: of the slots, each from the levels that the course has reached.
        shares: by which their scores count.
        levels: after each slot; `values` are those of a further MWh then.
        prices: the multipliers of the islands' balances and then of the constraints, per hour. A
            slot that does not count has NaN.
    """

    parameters: Array
    shares: Array
    decisions: Array
    levels: Array
    values: Array
    prices: Array


class GridPlanner(Planner):
    """Plans for a `model` of a `grid`. Slots of no length, as after an episode, are left out.

    Attributes:
        slot_hours: the slots' mean length.
    """

    price_parameter = "storage_value"
    usual_stages = DAY_HOURS

    def __init__(self, model: GridModel, grid: Grid) -> None:
        self._model = model
        self._shortest = float(np.min(grid.series().get("hours", grid.slot_hours)))
        self.slot_hours = grid.slot_hours
        self.error_slots = ERROR_HOURS / grid.slot_hours
        goes_by_slot = model.named.by_slot and not model.named.shapes[BY_HOUR][0]
        self.stage_slots = 1 if goes_by_slot else slots_per_hour(grid)

    def clock(self, parameters: Array) -> Clock:
        into_hour, hours_left = self._model.named.view(parameters, "clock")
        return Clock(
            into_stage=max(round(into_hour * self.stage_slots), 1),
            slots_left=math.ceil(hours_left / self._shortest - ROUNDING),
        )

    def timed(self, stages: Array, seen: Array, delay: int) -> Array:
        named = self._model.named
        late = delay * named.view(seen, "hours")
        hours_left = max(
            named.view(seen, "clock")[1] - late, self._shortest
        )  # a plan needs a stage
        lengths = self.stage_slots * named.view(stages, "hours")
        within = np.clip(hours_left - (np.cumsum(lengths) - lengths), 0.0, lengths)
        within = np.where(within > (1 - ROUNDING) * lengths, lengths, within)
        named.view(stages, "hours")[...] = within * (within > ROUNDING * lengths)
        return stages

    def plan(self, parameters: Array, violation_weight: float, unscored: int = 0) -> Plan:
        model = self._model
        dynamics = model.dynamics
        parameters = parameters[model.named.view(parameters, "hours") > 0]
        if dynamics.has_phase and dynamics.origin(parameters)[0, -1] == REHEARSAL:
            return self._rehearsed(parameters, violation_weight, unscored)
        course = self.course(parameters, Terms(Fines(model.imbalance, violation_weight)), unscored)
        value = self.score(course, violation_weight)
        return Plan(
            course.decisions, value, state_prices=course.values[0], multipliers=course.prices
        )

    def _rehearsed(self, parameters: Array, violation_weight: float, unscored: int) -> Plan:
        """Nothing follows from a rehearsal, which is never scored, so it repeats the first slot."""
        dynamics = self._model.dynamics
        real = dynamics.at_state(parameters[1:], dynamics.origin(parameters)[0])
        dynamics.origin(real)[:, -1] = FIRST
        plan = self.plan(real, violation_weight, max(unscored - 1, 0))
        assert plan.multipliers is not None
        return plan._replace(
            decisions=np.vstack([plan.decisions[:1], plan.decisions]),
            multipliers=np.vstack([np.nan * plan.multipliers[:1], plan.multipliers]),
        )

    def score(self, course: Course, violation_weight: float) -> float:
        """The total of a `course`, with its overloads at the `violation_weight`."""
        losses = self._model.fined_loss(course.decisions, course.parameters, violation_weight)
        return float(course.shares @ losses)

    def course(self, parameters: Array, terms: Terms, unscored: int = 0) -> Course:
        """The best for slots with these `parameters`, under some `terms`.

        The `unscored` first slots cost nothing.
        """
        model = self._model
        shares, full_hours = self._shares(parameters)
        shares = shares * (np.arange(len(shares)) >= unscored)
        if self._is_slot_by_slot(terms):
            fine = model.overload_fine(terms.fines.overload, len(shares))
            solved = model.solve(model.program(parameters), parameters, fine)
            decisions = model.segments.join(solved.decision)
            nothing = decisions[:, :0]
            return Course(parameters, shares, decisions, nothing, nothing, solved.prices)

        program = Program(model, parameters, shares, terms)
        if model.angles and not program.variables.quadratic.any():
            answer = solve_in_angles(program, model.angles)
        else:
            answer = solve_in_rounds(program)
        levels = answer.variables[:, program.stored]
        parameters = parameters.copy()
        before = model.dynamics.levels.before(parameters)
        before[1:] = levels[:-1]
        wraps = model.system.storage.is_cyclic & terms.is_cyclic
        before[0] = np.where(wraps, levels[-1], before[0])
        prices = np.hstack([answer.multipliers[:, : len(model.signs)], answer.tolls])
        return Course(
            parameters=parameters,
            shares=shares,
            decisions=model.segments.join(answer.variables[:, program.segments]),
            levels=levels,
            values=-answer.multipliers[:, len(model.signs) :] * full_hours,
            prices=prices / np.where(shares > 0, shares, np.nan)[:, None],
        )

    def _shares(self, parameters: Array) -> tuple[Array, float]:
        """By how much each slot's score counts, and the hours of a slot that counts once."""
        if (weights := self._model.weights(parameters)) is not None:
            return weights, self.slot_hours
        hours = self._model.named.view(parameters, "hours")
        return hours / hours.max(), float(hours.max())

    def _is_slot_by_slot(self, terms: Terms) -> bool:
        """Whether nothing links the slots, and the model's own program for each is the best way."""
        model = self._model
        network = model.system.network
        has_ramps = np.isfinite([network.ramps, network.ramps_down]).any()
        is_curved = network.fleet.cost_quadratic.any() or model.imbalance.weight
        is_for_highs = model.angles and not is_curved
        is_own = terms.with_costs and terms.fines.imbalance == model.imbalance
        return is_own and not (model.system.storage.names or has_ramps or is_for_highs)
