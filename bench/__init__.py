"""Rollouts, tuning, statistics, the result store and the report."""

from ocogym.bench.api import compare, load, sweep, train
from ocogym.bench.report.comparison import Comparison

__all__ = ["Comparison", "compare", "load", "sweep", "train"]
