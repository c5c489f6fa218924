"""`ocogym paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ocogym.scripts import options, terminal


def command(
    out: Annotated[
        Path | None, Option(help="A folder for the figures; runs/paper unless --json is given.")
    ] = None,
    as_json: options.Json = False,
    jobs: options.Jobs = 2,
) -> None:
    """Rerun the paper's numerical section, and test its claims."""
    from ocogym.bench.paper.run import reproduce

    folder = out or Path("runs/paper")
    findings = reproduce(out if as_json else folder, jobs)
    if as_json:
        terminal.show_json(findings.to_dict())
        return
    for title, table in findings.tables().items():
        terminal.say(title, "bold")
        terminal.show_table(*table, words=9)
    terminal.say(f"The figures are in {folder / 'report.html'}")
