"""Prints the benchmark as a Markdown table. Arguments name the cases to run; by default all."""

import sys

from threadpoolctl import threadpool_limits

from ocogym.bench.report.tables import figure
from ocogym.bench.speed import dispatch, grid, problems
from ocogym.support.errors import choice

CASES = (
    *(dispatch.optimum, dispatch.stepping, dispatch.comparing, dispatch.training),
    *(problems.other_problems, problems.own_problems, grid.grid),
    *(dispatch.importing, dispatch.compiling),
    *(dispatch.scaling, grid.grid_scaling, grid.reporting, dispatch.memory),
)
cases = {case.__name__: case for case in CASES}
chosen = [cases[choice("case", name, cases)] for name in sys.argv[1:]] or CASES
print("| Work | Measured | Figure | Target | Met |\n|---|---|--:|---|---|")
missed = False
with threadpool_limits(1):
    for row in (row for case in chosen for row in case()):
        cells = row.work, row.detail, figure(row.value), f"{row.relation} {row.target:g}"
        print("|", " | ".join([*cells, "yes" if row.met else "NO"]), "|", flush=True)
        missed |= not row.met
sys.exit(missed)
