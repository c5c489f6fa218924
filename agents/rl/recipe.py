"""What to train, and for how long."""

from dataclasses import dataclass

from ocogym.support.errors import UserError, choice, count, number

MAX_STEPS, MAX_RUNS = 10**10, 1000
DEFAULT_STEPS = {"ppo": 1_000_000, "ppo-lagrangian": 1_000_000, "sac": 100_000, "td3": 100_000}


@dataclass
class Recipe:
    """The keywords of an RL agent.

    Attributes:
        steps: slots of experience for each run.
        runs: independent trainings, with the seeds `seed`, `seed` + 1, ...
        discount: by default 0, as no decision changes a later slot; 0.9 where there is a state.
        cost_limit: for ppo-lagrangian, the mean violation to aim at.
    """

    algorithm: str
    steps: int | None = None
    runs: int = 3
    seed: int = 0
    learning_rate: float = 2e-3
    discount: float | None = None
    cost_limit: float | None = None

    def __post_init__(self) -> None:
        default = DEFAULT_STEPS[choice("algorithm", self.algorithm, DEFAULT_STEPS)]
        self.steps = default if self.steps is None else count("steps", self.steps, most=MAX_STEPS)
        self.runs, self.seed = (
            count("runs", self.runs, most=MAX_RUNS),
            count("seed", self.seed, 0, 2**31),
        )
        number("learning_rate", self.learning_rate, strict=True)
        for name in ("discount", "cost_limit"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name))
        if (self.discount or 0) > 1:
            raise UserError(f"discount must be at most 1, not {self.discount}")


def episodes_for(recipe: Recipe) -> int:
    """How many episodes to play side by side."""
    return 64 if recipe.algorithm.startswith("ppo") else 16
