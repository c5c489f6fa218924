"""Which agents play which cases."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ocogym.agents.presets.theory import THEORIES
from ocogym.agents.specs import parse_agent
from ocogym.bench.plan.entrants import by_name
from ocogym.bench.plan.request import Request
from ocogym.bench.plan.sweeps import at_horizons, lengths_of
from ocogym.envs.worst_case import CASES, WorstCase
from ocogym.support.errors import choice

HORIZONS = (250, 1000, 4000)
SEEDS = 8
# One for each way of treating constraints. All sixteen would take over twice as long.
RIVALS = ("ogd", "gomsp", "mosp", "drift-plus-penalty", "coldq", "polyak")


def requests_by_case(
    agents: Sequence[Any] | Mapping[str, Any] | None,
    cases: Iterable[str] | None,
    horizons: Iterable[int],
    seeds: int,
) -> dict[str, list[Request]]:
    """For each of the `cases`, a request for the `agents` and `seeds` at each of the `horizons`."""
    named = _with_rivals(by_name(agents or list(THEORIES)))
    lengths = lengths_of(horizons)
    requests = {}
    for case in [cases] if isinstance(cases, str) else cases or CASES:
        is_dynamic = CASES[choice("case", case, CASES)].regret == "regret"
        settings = {"case": case, "regret": is_dynamic}
        # An agent that cannot play one case, such as a policy of another size, plays the others.
        request = Request(
            WorstCase.env_id, named, settings, seeds=seeds, keep_decisions=0, lenient=True
        )
        requests[case] = at_horizons(request, lengths)
    return requests


def _with_rivals(named: dict[str, Any]) -> dict[str, Any]:
    """Whoever names a published algorithm has chosen the rivals."""
    if any(isinstance(each, str) and parse_agent(each)[0] in THEORIES for each in named.values()):
        return named
    return named | {rival: rival for rival in RIVALS if rival not in named}
