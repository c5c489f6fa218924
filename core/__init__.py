"""Online convex optimisation under time-varying constraints, as Gymnasium environments.

Importing this package registers the environment ids. Everything else loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ocogym.support.interrupts import guard_command

if TYPE_CHECKING:
    from ocogym.mirrors import Entropy, Euclidean, Logit, VonNeumann
    from ocogym.problem.feedback import Feedback
    from ocogym.problem.metrics import hcfit
    from ocogym.sets import Ball, Box, Simplex, Spectrahedron
    from ocogym.support.errors import UserError

__version__ = "0.1.0"
__all__ = [
    "Ball",
    "Box",
    "Entropy",
    "Euclidean",
    "Feedback",
    "Logit",
    "Simplex",
    "Spectrahedron",
    "UserError",
    "VonNeumann",
    "hcfit",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in ("support.errors", "problem.feedback", "problem.metrics", "sets", "mirrors"):
            module = import_module(f"ocogym.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'ocogym' has no attribute {name!r}")


guard_command()  # before Gymnasium, whose import is most of the start-up
import_module("ocogym.registration").register_builtin()
