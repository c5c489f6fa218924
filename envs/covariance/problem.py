"""A transmit covariance under a drifting MIMO channel."""

from dataclasses import dataclass

import numpy as np

from ocogym.envs.common.series import slot_numbers, wander
from ocogym.envs.covariance.model import CovarianceModel
from ocogym.problem.charts import Charts, History, Panel, against_limits, numbered
from ocogym.problem.domain import Allowed, Domain
from ocogym.problem.model import Model
from ocogym.problem.problem import Problem
from ocogym.support import seeds
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, count, number
from ocogym.support.limits import check_size

MAX_ANTENNAS = 16


class CovarianceControl(Problem):
    """`CovarianceControl-v0`.

    Action: a covariance X >= 0 with tr X <= 1, as a vector (see `Spectrahedron`).
    Observation: `channel` (H) with Gaussian noise, and `caps`.
    Reward: the rate log det(I + H X H'), less the weighted excess interference.
    Start: `instance` fixes the unit vectors v_r towards the protected receivers.
    Arguments: see docs/covariance.md.
    """

    env_id = "CovarianceControl-v0"
    units = ("nats", "")

    def __init__(
        self,
        antennas: int = 3,
        receivers: int = 3,
        constraints: int = 2,
        horizon: int = 200,
        warmup: int = 20,
        instance: int = 0,
        violation_weight: float = 10.0,
        snr: float = 4.0,
        coherence: float = 200.0,
        channel_noise: float = 0.2,
        cap_level: float = 0.2,
    ) -> None:
        self._shape = count("receivers", receivers), count("antennas", antennas)
        rows = count("constraints", constraints, 0)
        if max(self._shape) > MAX_ANTENNAS:
            raise UserError(f"too large: use at most {MAX_ANTENNAS} antennas and receivers")
        check_size(1, 1, rows)
        plant = seeds.plant_generator(count("instance", instance, 0))
        victims = plant.standard_normal((rows, self._shape[1]))
        victims /= np.linalg.norm(victims, axis=1, keepdims=True)
        model = CovarianceModel(self._shape[0], victims)
        super().__init__(
            model,
            horizon=horizon,
            warmup=warmup,
            violation_weight=violation_weight,
            charts=CovarianceCharts(model),
        )
        # The victims are unit vectors and the trace is at most 1, so no interference exceeds 1.
        caps = Allowed(lower=0.0, words="not negative", reach=np.ones(rows))
        self.domain = Domain(model.named, {"caps": caps})
        self._gain = np.sqrt(number("snr", snr, strict=True))
        self._correlation = 1 - 1 / number("coherence", coherence, 1.0, infinite=True)
        self._noise = number("channel_noise", channel_noise)
        self._cap_level = number("cap_level", cap_level, strict=True)
        self._phases = plant.uniform(0, 2 * np.pi, rows)

    def draw(self, stream: seeds.Stream, start: int, length: int) -> tuple[Array, Array]:
        channel = wander(stream, length, self._shape[0] * self._shape[1], self._correlation)
        estimate = channel + self._noise * stream.noise.standard_normal(channel.shape)
        wave = np.sin(np.pi * slot_numbers(start, length) / 50 + self._phases)
        caps = self._cap_level * (1 + 0.5 * wave)
        return np.hstack([self._gain * channel, caps]), np.hstack([self._gain * estimate, caps])


@dataclass(frozen=True)
class CovarianceCharts(Charts):
    """The rate, and the interference against its caps."""

    model: Model

    def panels(self, history: History) -> list[Panel]:
        rate = -self.model.loss_value(history.decision, history.parameters)
        caps = self.model.named.view(history.parameters, "caps")
        names = numbered("receiver", self.model.constraint_count)
        return [
            Panel("Rate", "nats", {"rate": rate}),
            against_limits("Interference", "", names, history.constraints, caps),
        ]
