"""Mirror maps: Phi(y) = argmax <y, x> - psi(x) over a feasible set."""

from ocogym.mirrors.base import MirrorMap
from ocogym.mirrors.entropy import Entropy
from ocogym.mirrors.euclidean import Euclidean
from ocogym.mirrors.logit import Logit
from ocogym.mirrors.von_neumann import VonNeumann
from ocogym.sets import Box, FeasibleSet, Simplex, Spectrahedron
from ocogym.support.errors import UnsupportedError, choice

__all__ = ["Entropy", "Euclidean", "Logit", "MirrorMap", "VonNeumann", "mirror_map", "names_for"]


def names_for(region: FeasibleSet) -> list[str]:
    """The distinct mirror maps that a set has."""
    has_entropy = isinstance(region, Box | Simplex | Spectrahedron)
    return ["euclidean", "entropy"] if has_entropy else ["euclidean"]


def mirror_map(name: str, region: FeasibleSet, epsilon: float | None = None) -> MirrorMap:
    """A map by name. "entropy" is the set's own: smoothed, logit or von Neumann."""
    choice("mirror", name, ["euclidean", "entropy", "logit", "von-neumann"])
    if name == "euclidean":
        return Euclidean(region)
    if isinstance(region, Box) and name == "entropy":
        return Entropy(region, epsilon)
    if isinstance(region, Simplex) and name in ("entropy", "logit"):
        return Logit(region)
    if isinstance(region, Spectrahedron) and name in ("entropy", "von-neumann"):
        return VonNeumann(region)
    raise UnsupportedError(
        f"the {name} mirror map is not defined on a {type(region).__name__}; "
        f"use mirror={' or '.join(names_for(region))}"
    )
