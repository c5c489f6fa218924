"""A recorded series, cut into episodes."""

import math

from ocogym.support import seeds
from ocogym.support.errors import UserError, count


class Recording:
    """If it holds two or more episodes, scoring seeds get the even ones and all others the odd."""

    def __init__(self, length: int, horizon: int | None, warmup: int | None) -> None:
        self.warmup = min(48, length // 10) if warmup is None else count("warmup", warmup, 0)
        if horizon is None and length <= self.warmup:
            raise UserError(f"warmup={warmup} leaves none of the {length} slots to score")
        self.horizon = length - self.warmup if horizon is None else count("horizon", horizon)
        self.slots = self.warmup + self.horizon
        if self.slots > length:
            raise UserError(
                f"warmup + horizon is {self.slots:,} slots, but the demand has only {length:,}; "
                "lower one, or leave horizon out to use them all"
            )
        self.episodes = length // self.slots

    def notes(self) -> list[str]:
        if self.episodes > 1:
            return [
                f"The demand holds {self.episodes} episodes. {(self.episodes + 1) // 2} are for "
                "scoring, and further seeds repeat them with other noise; tuning and training use "
                "the rest."
            ]
        return [
            f"Every episode plays the same demand, and the first {self.warmup} slots are not "
            "scored. Tuning, training and the constant decision see it too; set horizon so that "
            "it holds several episodes to keep them apart."
        ]

    def window(self, seed: int, start: int, length: int) -> slice:
        """Where a block of the seed's episode lies in the series."""
        pool = range(0 if seeds.is_scoring(seed) or self.episodes < 2 else 1, self.episodes, 2)
        # A golden-ratio stride spreads any few consecutive seeds over the whole series.
        stride = round(0.382 * len(pool))
        while math.gcd(stride, len(pool)) != 1:
            stride += 1
        first = pool[seed * stride % len(pool)] * self.slots + start
        return slice(first, first + length)
