"""A fleet of generating units."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ocogym.support.arrays import Array
from ocogym.support.errors import UserError


class Kinks(NamedTuple):
    """Piecewise linear costs: above `output`, a unit's marginal cost is higher by `rise`."""

    unit: Array
    output: Array
    rise: Array


@dataclass
class Fleet:
    """Units in MW and money per hour.

    Attributes:
        emissions: for each pollutant, the rows (quadratic, linear) of coefficients.
        load: the demand that came with the fleet, if any.
    """

    names: list[str]
    pmin: Array
    pmax: Array
    cost_quadratic: Array
    cost_linear: Array
    cost_fixed: Array
    emissions: dict[str, Array] = field(default_factory=dict)
    kinks: Kinks | None = None
    load: float | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.names:
            raise UserError("the fleet has no unit in service")
        faults = {
            "has a pmin above its pmax": self.pmin > self.pmax,
            "has a non-convex cost: its quadratic term is negative": self.cost_quadratic < 0,
        }
        for pollutant, (quadratic, _) in self.emissions.items():
            faults[f"has non-convex {pollutant!r}: its quadratic term is negative"] = quadratic < 0
        for fault, units in faults.items():
            if units.any():
                raise UserError(f"unit {self.names[int(np.argmax(units))]!r} {fault}")

    def dearest(self) -> float:
        """The highest marginal cost of any unit at full output; 1 if all are free."""
        marginal = self.cost_linear + 2 * self.cost_quadratic * self.pmax
        if self.kinks:
            np.add.at(marginal, self.kinks.unit, self.kinks.rise)
        return float(np.abs(marginal).max()) or 1.0
