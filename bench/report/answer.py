"""Which agent to pick, in a table and a few computed sentences."""

from ocogym.bench.report.comparison import Comparison, Standing
from ocogym.bench.report.statistics import Estimate
from ocogym.bench.report.tables import Table, figure, label, with_margin


def answer_table(comparison: Comparison) -> Table:
    """`ties` gives the first row above from which a row cannot be told apart."""
    rows, ranked = [], comparison.ranked
    for place, standing in enumerate(ranked):
        first = place
        while first and _is_tie(comparison, standing, ranked[first - 1]):
            first -= 1
        ties = "" if first == place else f"{first + 1}" + f"-{place}" * (first < place - 1)
        regret = figure(standing.estimate(comparison.regret).mean)
        violation = figure(_violation(comparison, standing))
        score = with_margin(standing.estimate("score"))
        rows.append(
            [
                f"{place + 1} {label(standing)}",
                standing.facts["sees"],
                score,
                regret,
                violation,
                ties,
            ]
        )
    return Table(["agent", "sees", "score", "regret", "violation", "ties"], rows)


def _is_tie(comparison: Comparison, one: Standing, other: Standing) -> bool:
    return comparison.verdict(comparison.difference(one.name, other.name)) == "tie"


def _violation(comparison: Comparison, standing: Standing) -> float:
    """Per slot, summed over the constraints: the term that the score weighs."""
    return standing.estimate("taccv").mean * comparison.constraint_count


def _amount(gap: Estimate, unit: str) -> str:
    sign = -1 if gap.mean < 0 else 1
    size = with_margin(Estimate(sign * gap.mean, *sorted([sign * gap.low, sign * gap.high])))
    return f"{size} {unit}".strip()


def sentences(comparison: Comparison) -> list[str]:
    """The best agent, its lead over the naive rule, and its distance from the bound."""
    rivals, unit = comparison.contestants, comparison.manifest["loss_unit"]
    if not rivals:
        return []
    best, score = rivals[0], rivals[0].estimate("score")
    alike = [other for other in rivals[1:] if _is_tie(comparison, other, best)]
    tied = [each for each, rival in zip(alike, rivals[1:], strict=False) if each is rival]
    vague = alike[len(tied) :]
    verb, amount = "is best, with" if rivals[1:] else "has", f"{figure(score.mean)} {unit}".strip()
    ties = f", but ties with {', '.join(map(label, tied))}" * bool(tied)
    ties += f"; too variable to rule out: {', '.join(map(label, vague))}" * bool(vague)
    found = [f"{label(best)} {verb} a score of {amount}{ties}."]

    naive = next((each for each in rivals if each.facts["naive"]), None)
    if naive is best and rivals[1:]:
        found.append("No agent beats this naive rule.")
    elif naive and naive is not best:
        lead = comparison.difference(naive.name, best.name)
        doubt = {"real": "", "tie": ", which may be chance", "untested": ", untested"}
        found.append(
            f"It leads {naive.name} by {_amount(lead, unit)}{doubt[comparison.verdict(lead)]}."
        )

    bound = next((each for each in comparison.ranked if each.facts["knows_distribution"]), None)
    if bound:
        gap, what = (
            comparison.difference(best.name, bound.name),
            f"{bound.name}, the least that any policy can expect",
        )
    elif comparison.regret == "horizon_regret":
        gap, what = score, "the best plan in hindsight"
    else:
        gap, what = score, "the optimum in hindsight"
    side = "above" if gap.mean >= 0 else "below"
    reason = ", as its violations save more than they cost" * (gap.mean < 0 and not bound)
    return [*found, f"It is {_amount(gap, unit)} {side} {what}{reason}."]


def best_of_each_class(comparison: Comparison) -> str:
    """Agents that see less are not fairly ranked against those that see more."""
    leaders: dict[str, str] = {}
    for standing in comparison.contestants:
        leaders.setdefault(standing.facts["sees"], label(standing))
    named = "; ".join(f"{sees}: {name}" for sees, name in leaders.items())
    return f"Best by what it sees. {named}." if len(leaders) > 1 else ""
