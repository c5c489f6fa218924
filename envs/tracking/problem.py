"""A robot that follows a target under limits on its control."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ocogym.envs.tracking.model import RobotDynamics, TrackingModel
from ocogym.envs.tracking.planner import TrackingPlanner
from ocogym.envs.tracking.systems import make_system
from ocogym.envs.tracking.targets import PATHS, RADIUS
from ocogym.problem.charts import Charts, History, Panel, against_limits, by_name
from ocogym.problem.domain import Allowed, Domain
from ocogym.problem.layout import ORIGIN
from ocogym.problem.problem import Names, Problem
from ocogym.readers.tables.options import ReadOptions
from ocogym.sets import Box
from ocogym.support import seeds
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, choice, count, finite_array, number

HORIZON = 400
ENOUGH_ENERGY = 0.6  # the share of a recording's slots in which the default limit suffices


class _Scale(NamedTuple):
    """The default `energy` limit and `noise`, and the `extent` of the target's path."""

    energy: float
    noise: float
    extent: float


class TrajectoryTracking(Problem):
    """`TrajectoryTracking-v0`.

    Action: the control u, between `control_min` and `control_max`.
    Observation: `state`, and of the last slot its `origin`, noisy `target` and `limits`.
    Reward: minus the squared error, the smoothness term and the weighted excess effort.
    Start: on the target. A state a million times further out than the target has diverged.
    Arguments: see docs/tracking.md.
    """

    env_id = "TrajectoryTracking-v0"

    def __init__(
        self,
        system: str | None = None,
        target: object = "figure-eight",
        A: ArrayLike | None = None,
        B: ArrayLike | None = None,
        horizon: int | None = None,
        warmup: int = 0,
        slot_seconds: float = 0.1,
        smoothness: float = 1.0,
        energy_limit: ArrayLike | None = None,
        one_norm_limit: ArrayLike | None = None,
        control_min: ArrayLike | None = None,
        control_max: ArrayLike | None = None,
        target_noise: float | None = None,
        violation_weight: float | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        date_order: str | None = None,
        positions: str | Sequence[str] | None = None,
        time_column: str | None = None,
        time_unit: str | None = None,
        length_unit: str | None = None,
    ) -> None:
        self._seconds = number("slot_seconds", slot_seconds, strict=True)
        options = ReadOptions(
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
            date_order=date_order,
            positions=positions,
            time_column=time_column,
            time_unit=time_unit,
            length_unit=length_unit,
        )
        self._path, notes = _load_target(target, self._seconds, options)
        recorded = None if isinstance(self._path, str) else self._path
        axes = None if recorded is None else recorded.shape[1]
        self._system = make_system(system, A, B, axes, self._seconds)

        # The defaults suit the named paths; a recorded one brings its own scale.
        scale = _Scale(energy=0.5 if self._system.has_velocity else 1.0, noise=0.05, extent=RADIUS)
        if recorded is not None:
            available = len(recorded) - 1 - count("warmup", warmup, 0)
            horizon = max(available, 1) if horizon is None else horizon
            if count("horizon", horizon) > available:
                raise UserError(f"the target has only {len(recorded) - 1} slots after its start")
            scale = self._scale_of(recorded)
            notes.append(
                "From the target's own motion, the default energy limit is about "
                f"{scale.energy:.3g} and the default noise {scale.noise:.3g}."
            )
        controls = _controls(control_min, control_max, scale, self._system.inputs.shape[1])
        has_one_norm = one_norm_limit is not None
        model = TrackingModel(
            self._system, controls, number("smoothness", smoothness), has_one_norm
        )
        if violation_weight is None:  # above the energy limit's shadow price on the named paths
            violation_weight = 10.0 if self._system.has_velocity else 2.0
        longest_move = float(np.abs(self._system.inputs * controls.upper).max())
        super().__init__(
            model,
            horizon=HORIZON if horizon is None else horizon,
            warmup=warmup,
            violation_weight=violation_weight,
            dynamics=RobotDynamics(model.named, self._system, max(scale.extent, longest_move)),
            planner=TrackingPlanner(model),
            charts=TrackingCharts(model),
            names=Names(decisions=[f"u{k + 1}" for k in range(controls.size)]),
        )
        self.notes = notes
        self._noise = scale.noise if target_noise is None else number("target_noise", target_noise)

        largest = np.maximum(controls.upper, -controls.lower)
        reach = np.array([largest @ largest, largest.sum()])[: model.constraint_count]
        self.domain = Domain(
            model.named, {"limits": Allowed(0.0, words="not negative", reach=reach)}
        )
        if energy_limit is None:
            energy_limit = scale.energy * (1 + 0.25 * np.sin(np.pi * np.arange(self.slots) / 45))
        limits = [self._limit("energy_limit", energy_limit)]
        if has_one_norm:
            limits.append(self._limit("one_norm_limit", one_norm_limit))
        self._limits = self.domain.admit({"limits": np.column_stack(limits)})["limits"]

    def _limit(self, name: str, values: object) -> Array:
        limit = finite_array(name, values, (self.slots,), infinite=True)
        if (limit < 0).any():
            raise UserError(f"{name} must not be negative")
        return limit

    def times(self, seed: int) -> Array:
        return self._seconds * np.arange(1, self.slots + 1)

    def _scale_of(self, positions: Array) -> _Scale:
        states = self._states(positions)
        wanted = states[1:] - states[:-1] @ self._system.transition.T
        energies = (np.linalg.lstsq(self._system.inputs, wanted.T)[0] ** 2).sum(axis=0)
        mean_move = float(np.linalg.norm(np.diff(positions, axis=0), axis=1).mean())
        return _Scale(
            energy=float(np.quantile(energies, ENOUGH_ENERGY)) or float(energies.mean()) or 1.0,
            noise=mean_move / 2,
            extent=float(np.abs(states).max()),
        )

    def _states(self, positions: Array) -> Array:
        """The target as states. Velocities look backwards, so they give nothing away."""
        plant = self._system
        states = np.zeros((len(positions), len(plant.transition)))
        if positions.shape[1] not in (plant.axes, states.shape[1]):
            raise UserError(f"the target has {positions.shape[1]} axes, the system {plant.axes}")
        states[:, : positions.shape[1]] = positions
        if plant.has_velocity and positions.shape[1] == plant.axes:
            states[1:, plant.axes :] = np.diff(positions, axis=0) / self._seconds
        return states

    def draw(self, stream: seeds.Stream, start: int, length: int) -> tuple[Array, Array]:
        if start == 0:
            positions = self._path
            if isinstance(positions, str):
                seconds = self._seconds * np.arange(self.slots + 1)
                positions = PATHS[positions](stream.series, seconds)[:, : self._system.axes]
            stream.memory["states"] = self._states(positions)
        states = stream.memory["states"]
        target = states[start + 1 : start + length + 1]
        noisy = target + self._noise * stream.noise.standard_normal(target.shape)
        exact = {ORIGIN: states[0], "limits": self._limits[start : start + length]}
        true = self.model.named.pack(length, {**exact, "target": target})
        observed = self.model.named.pack(length, {**exact, "target": noisy})
        return true, observed


def _controls(least: ArrayLike | None, most: ArrayLike | None, scale: _Scale, size: int) -> Box:
    upper = finite_array(
        "control_max", 2 * np.sqrt(scale.energy) if most is None else most, (size,)
    )
    lower = -upper if least is None else finite_array("control_min", least, (size,))
    if (lower > 0).any() or (upper < 0).any():
        raise UserError("control_min must be at most 0, and control_max at least 0")
    return Box(lower, upper)


def _load_target(
    target: object, seconds: float, options: ReadOptions
) -> tuple[str | Array, list[str]]:
    """A path's name, or one position for the start and for each slot; and notes on the reading."""
    if isinstance(target, str) and not any(mark in target for mark in "./\\"):
        return choice("target", target, PATHS), []
    if isinstance(target, str | os.PathLike):
        from ocogym.readers.trajectory.reader import read_trajectory

        return read_trajectory(target, seconds, options)
    positions = finite_array("target", target)
    if positions.ndim != 2 or len(positions) < 2 or not positions.size:
        raise UserError("a target array needs a row for the start and one for each slot")
    return positions, []


@dataclass(frozen=True)
class TrackingCharts(Charts):
    """The robot beside its target, and its effort against the limits."""

    model: TrackingModel

    def panels(self, history: History) -> list[Panel]:
        count = self.model.system.axes
        axes = list("xyz"[:count]) if count <= 3 else [f"x{k + 1}" for k in range(count)]
        robot = by_name(axes, history.state)
        target = self.model.named.view(history.parameters, "target")
        wanted = by_name([f"target {axis}" for axis in axes], target)
        limits = self.model.limits(history.parameters)
        return [
            Panel("Path", "m", robot if count > 1 else {}, wanted, "path"),
            Panel("Position", "m", robot, wanted),
            against_limits("Effort", "", ["energy", "1-norm"], history.constraints, limits),
        ]
