"""The figures of a comparison."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ocogym.bench.report.comparison import Comparison
from ocogym.bench.report.statistics import Estimate, margin
from ocogym.support.arrays import Array

_PAIRS = matplotlib.colormaps["tab20"](np.r_[0:20:2, 1:20:2])
COLOURS = [matplotlib.colors.to_hex(tuple(colour)) for colour in _PAIRS]
TITLES = {
    "tadr": "Time-average dynamic regret",
    "horizon_regret": "Regret per slot against the best sequence",
    "mean_loss": "Time-average loss",
    "taccv": "Time-average violation",
    "taql": "Time-average queue length",
}
_STYLE: Any = {
    "text.parse_math": False,  # names are users' text
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.hashsalt": "ocogym",
}


def colour(rank: int) -> str:
    return COLOURS[rank % len(COLOURS)]


@contextmanager
def canvas(width: float = 5.0, height: float = 3.5) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width, height), layout="constrained")


def encode(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    blank = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    figure.savefig(buffer, format=kind, dpi=120, metadata=blank)
    return buffer.getvalue()


def set_scale(axes: Axes, axis: str, scale: str, **options: Any) -> None:
    """Change an axis's scale. Its default labels are mathtext, which is switched off."""
    getattr(axes, f"set_{axis}scale")(scale, **options)
    ticks = getattr(axes, f"{axis}axis")
    ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("e+0", "e")))
    ticks.set_minor_formatter(NullFormatter())


def fit_scale(axes: Axes, axis: str, values: Sequence[float] | Array) -> None:
    """Where a few large values would flatten the rest, go logarithmic away from zero."""
    sizes = np.abs(values)
    sizes = sizes[sizes > 1e-7 * sizes.max(initial=0.0)]
    if len(sizes) and sizes.max() > 30 * (small := np.quantile(sizes, 0.2)):
        # At exactly 1000, Matplotlib's logarithm rounds down and crowds ticks around zero.
        threshold = 1.001 * 10 ** np.floor(np.log10(small))
        set_scale(axes, axis, "symlog", linthresh=threshold, linscale=0.6)


def over_time(comparison: Comparison, metric: str, kind: str = "svg") -> bytes:
    with canvas() as figure:
        axes, means = figure.subplots(), []
        for rank, standing in enumerate(comparison.ranked):
            slots, values = standing.curves("slot")[0, 0], standing.curves(metric)
            mean, half = values.mean(axis=(0, 1)), margin(values)
            style = "--" if standing.facts["knows_distribution"] else "-"
            axes.plot(slots, mean, style, color=colour(rank), linewidth=1.4)
            axes.fill_between(slots, mean - half, mean + half, color=colour(rank), alpha=0.15, lw=0)
            means.append(mean)
        settled = np.array(means)[:, len(slots) // 20 :]  # the first averages swing widely
        fit_scale(axes, "y", settled[:, -1])
        low, high = settled.min(), settled.max()
        if high > low:
            pad = 0.05 * (high - low) if axes.get_yscale() == "linear" else 0.5 * abs(low)
            axes.set_ylim(low - pad, high + (pad if axes.get_yscale() == "linear" else abs(high)))
        axes.set(title=TITLES[metric], xlabel="scored slot")
        return encode(figure, kind)


def crowded_leaders(comparison: Comparison) -> int:
    """How many agents score so near the best that the full plot piles them up; 0 if it does not."""
    scores = np.array([standing.values("score").mean() for standing in comparison.ranked])
    near = int((scores - scores[0] < 0.1 * np.ptp(scores)).sum())
    return near if near >= 3 else 0


def trade_off(
    comparison: Comparison, kind: str = "svg", legend: bool = False, leaders: int | None = None
) -> bytes:
    """Regret against violation, with agents numbered by rank: all of them, or the `leaders`."""
    with canvas(7.0 if legend else 5.0, 4.0 if legend else 3.5) as figure:
        axes, metrics = figure.subplots(), ("taccv", comparison.regret)
        points = []
        for rank, standing in enumerate(comparison.ranked[:leaders]):
            x, y = (standing.estimate(metric) for metric in metrics)
            x, y = (Estimate(e.mean, *np.nan_to_num(e[1:], nan=e.mean)) for e in (x, y))
            spread = [[min(x.mean, x.mean - x.low)], [x.high - x.mean]]
            axes.errorbar(x.mean, y.mean, y.high - y.mean, spread, color=colour(rank), lw=1)
            name = f"{rank + 1}  {standing.name}" if legend else None
            layer = 10 + 2 * (len(comparison.ranked) - rank)  # the best lie on top
            marker: Any = {"color": colour(rank), "markersize": 10, "zorder": layer, "label": name}
            axes.plot(x.mean, y.mean, "o", markeredgecolor="white", markeredgewidth=0.5, **marker)
            ink: Any = {
                "color": "white" if rank % 20 < 10 else "black",
                "size": 6.5,
                "zorder": layer + 1,
            }
            axes.text(x.mean, y.mean, str(rank + 1), ha="center", va="center_baseline", **ink)
            points.append((x.mean, y.mean))
        for axis, values in zip("xy", np.transpose(points), strict=True):
            fit_scale(axes, axis, values)
        axes.autoscale_view()
        if leaders:
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # the frontier must not widen them
        if comparison.frontier:
            line = [[point.values(m).mean() for point in comparison.frontier] for m in metrics]
            axes.plot(*line, "--", color="0.3", linewidth=1, label="causal frontier")
        title = f"The best {leaders}, close up" if leaders else "Regret against violation"
        if axes.get_xscale() == "linear":
            axes.locator_params("x", nbins=6)
        axes.set(title=title, xlabel="taccv", ylabel=comparison.regret)
        if legend:
            figure.legend(loc="outside right upper", fontsize=9)
        elif comparison.frontier:
            axes.legend(fontsize=9)
        return encode(figure, kind)
