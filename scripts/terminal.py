"""Printing. Users' text is never read as markup or as control codes."""

import json
import shlex
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ocogym.support.errors import printable

if TYPE_CHECKING:
    from ocogym.bench import Comparison


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else 120, highlight=False)


def say(text: str = "", style: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    safe = printable(text).encode(encoding, "replace").decode(encoding)
    _console().print(Text(safe, style), soft_wrap=True)


def show_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: bool = True) -> None:
    encoding = sys.stdout.encoding or "utf-8"

    def cell(text: str) -> Text:
        return Text(printable(text).encode(encoding, "replace").decode(encoding))

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, name in enumerate(header):
        table.add_column(
            cell(name), justify="right" if place and numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(cell, row))
    _console().print(table)
    say()


def show_comparison(comparison: "Comparison", all_metrics: bool = False) -> None:
    from ocogym.bench.report import tables

    say(comparison.manifest["title"], "bold")
    for note in [tables.caption(comparison), *comparison.notes]:
        say(note, "dim")
    say()
    # As many metrics to a table as fit the terminal.
    header, rows = tables.metric_table(comparison, comparison.metrics)
    widths = [3 + max(map(len, column)) for column in zip(header, *rows, strict=True)]
    chosen: list[int] = []
    for place in range(1, len(header)):
        chosen.append(place)
        wanted = min(widths[0], 40) + sum(widths[chosen[0] : place + 2])
        if place == len(header) - 1 or wanted > _console().width:
            show_table(*_columns(header, rows, [0, *chosen]))
            chosen = []
    if (gaps := tables.gap_table(comparison)).rows:
        show_table(*gaps)
    for standing in comparison.ranked:
        if standing.facts["tuned"]:
            say(f"tuned: -a {shlex.quote(standing.facts['tuned'])}")
    for remark in tables.remarks(comparison):
        say(remark, "red")


def _columns(
    header: list[str], rows: list[list[str]], places: list[int]
) -> tuple[list[str], list[list[str]]]:
    return [header[place] for place in places], [[row[place] for place in places] for row in rows]
