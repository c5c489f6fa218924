"""The self-contained HTML report."""

import base64
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2

from ocogym.bench.report import plots, tables
from ocogym.bench.report.comparison import Comparison
from ocogym.problem.metrics import MEANINGS
from ocogym.support.errors import printable


def render(template: str, **values: Any) -> str:
    """Fill a page of this package. Every value is escaped."""
    loader = jinja2.FunctionLoader(
        lambda name: (files("ocogym.bench.report.templates") / name).read_text("utf-8")
    )
    pages = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, finalize=_inert
    )
    return pages.get_template(template).render(colour=plots.colour, **values)


def _inert(value: object) -> object:
    return printable(value) if type(value) is str else value


def embedded(image: bytes, kind: str = "svg+xml") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def render_report(comparisons: Sequence[Comparison]) -> str:
    used = {metric for comparison in comparisons for metric in comparison.metrics}
    meanings = {name: meaning for name, meaning in MEANINGS.items() if name in used}
    return render(
        "report.html", sections=[_section(each) for each in comparisons], meanings=meanings
    )


def _section(comparison: Comparison) -> dict[str, Any]:
    figures, ranked = {}, comparison.ranked
    if ranked:
        figures["Regret against violation"] = embedded(plots.trade_off(comparison))
        if leaders := plots.crowded_leaders(comparison):
            figures["The leaders, close up"] = embedded(
                plots.trade_off(comparison, leaders=leaders)
            )
        for metric in ranked[0].episodes[0][0].curves:
            if metric != "slot":
                figures[plots.TITLES[metric]] = embedded(plots.over_time(comparison, metric))
    leading = list(
        dict.fromkeys(["score", comparison.regret, "taccv", "tadr", "taql", "switching"])
    )
    others = [metric for metric in comparison.metrics if metric not in leading]
    return {
        "manifest": comparison.manifest,
        "notes": comparison.notes,
        "caption": tables.caption(comparison),
        "remarks": tables.remarks(comparison),
        "leading": tables.metric_table(comparison, leading),
        "others": tables.metric_table(comparison, others),
        "gaps": tables.gap_table(comparison),
        "costs": tables.cost_table(comparison),
        "tuned": [standing.facts["tuned"] for standing in ranked if standing.facts["tuned"]],
        "figures": figures,
    }
