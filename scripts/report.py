"""`ocogym report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ocogym.scripts import options, terminal


def command(
    folder: Annotated[Path, Argument(help="A folder that `compare --out` wrote.")],
    all_metrics: options.AllMetrics = False,
) -> int:
    """Rebuild the report from stored results."""
    from ocogym.bench.api import open_store
    from ocogym.bench.report.outputs import write_outputs

    results = write_outputs(open_store(folder))
    for result in results:
        terminal.show_comparison(result, all_metrics)
    terminal.say(f"The report is {folder / 'report.html'}")
    return int(any(result.failed for result in results))
