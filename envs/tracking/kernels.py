"""A tracking slot, compiled. A row of parameters is the origin, the target, and the limits."""

import math

from ocogym.support.arrays import Array
from ocogym.support.compiling import inner, kernel


@inner
def _reached(system: Array, u: Array, parameters: Array, i: int) -> float:
    """Entry i of A origin + B u, where `system` is [A B]."""
    states, total = len(system), 0.0
    for j in range(states):
        total += system[i, j] * parameters[j]
    for j in range(len(u)):
        total += system[i, states + j] * u[j]
    return total


@inner
def _loss(system: Array, smoothness: float, u: Array, parameters: Array, gradient: Array) -> float:
    states, loss = len(system), 0.0
    for j in range(len(u)):
        gradient[j] = 0.0
    for i in range(states):
        reached = _reached(system, u, parameters, i)
        error, move = reached - parameters[states + i], reached - parameters[i]
        loss += error * error + 0.5 * smoothness * move * move
        for j in range(len(u)):
            gradient[j] += system[i, states + j] * (2 * error + smoothness * move)
    return loss


@kernel
def fill_losses(
    system: Array, smoothness: float, u: Array, parameters: Array, losses: Array, gradients: Array
) -> None:
    for n in range(len(u)):
        losses[n] = _loss(system, smoothness, u[n], parameters[n], gradients[n])


@kernel
def fill_states(system: Array, u: Array, parameters: Array, states: Array) -> None:
    for n in range(len(u)):
        for i in range(len(system)):
            states[n, i] = _reached(system, u[n], parameters[n], i)


@kernel
def fill_optima(
    system: Array, smoothness: float, bounds: Array, parameters: Array, u: Array
) -> bool:
    """Where B'B is a multiple of I, the best control within the energy limit is the free one, cut
    to length. Returns whether that keeps the other limits in every row; where not, it is NaN.
    """
    states, curvature, is_complete = len(system), 0.0, True
    for i in range(states):
        curvature += (2 + smoothness) * system[i, states] ** 2
    for n in range(len(u)):
        best, energy, size = u[n], 0.0, 0.0
        for j in range(len(best)):
            best[j] = 0.0
        for i in range(states):
            coasting = _reached(system, best[:0], parameters[n], i)
            pull = 2 * (parameters[n, states + i] - coasting) + smoothness * (
                parameters[n, i] - coasting
            )
            for j in range(len(best)):
                best[j] += system[i, states + j] * pull / curvature
        for j in range(len(best)):
            energy += best[j] ** 2
        limit = parameters[n, 2 * states]
        share, is_inside = math.sqrt(limit / energy) if energy > limit else 1.0, True
        for j in range(len(best)):
            best[j] *= share
            size += abs(best[j])
            is_inside &= bounds[0, j] <= best[j] <= bounds[1, j]
        if not is_inside or (parameters.shape[1] > 2 * states + 1 and size > parameters[n, -1]):
            best[0], is_complete = math.nan, False
    return is_complete


@kernel
def fill_observations(
    system: Array,
    smoothness: float,
    u: Array,
    true: Array,
    seen: Array,
    observations: Array,
    values: Array,
    charges: Array,
) -> None:
    """`Model.reveal` in one pass, in the order of `Model.layout`."""
    size, rows = u.shape[1], values.shape[1]
    for n in range(len(u)):
        observation, gradient = observations[n], observations[n, size : 2 * size]
        charges[n, 0], charges[n, 1] = _loss(system, smoothness, u[n], true[n], gradient), 0.0
        _loss(system, smoothness, u[n], seen[n], gradient)
        for r in range(rows):
            load, jacobian = 0.0, observation[2 * size + rows + r * size :]
            for j in range(size):
                observation[j] = x = u[n, j]
                load += abs(x) if r else x * x
                jacobian[j] = (1.0 if x > 0 else -1.0 if x < 0 else 0.0) if r else 2 * x
            observation[2 * size + r] = values[n, r] = load - true[n, 2 * len(system) + r]
            charges[n, 1] += max(values[n, r], 0.0)
        for k in range(seen.shape[1]):
            observation[2 * size + rows * (1 + size) + k] = seen[n, k]
