"""A network's folder of CSVs, checked for edits that PyPSA would misread without a word."""

import csv
from pathlib import Path
from typing import Any

from ocogym.support.errors import UserError, listing

GENERAL = ("network", "snapshots", "investment_periods")  # the files that hold no components
SEPARATORS = {";": "semicolons", "\t": "tabs"}  # with which spreadsheets also save


def check_folder(folder: Path, empty_network: Any) -> list[str]:
    """Refuse a misreadable `folder`, and return notes on the CSVs that PyPSA does not read.

    An `empty_network` tells which files and attributes PyPSA knows.
    """
    kinds = {kind.list_name: kind for kind in empty_network.components.values()}
    unread = []
    for path in sorted(folder.glob("[!.]*.[cC][sS][vV]")):
        is_known = path.stem in GENERAL or path.stem.split("-")[0] in kinds
        if not is_known or path.suffix != ".csv":
            unread.append(path.name)
            continue
        first = _first_heading(path)
        for separator, word in SEPARATORS.items():
            if separator in first:
                raise UserError(
                    f"{path} has {word} between its columns, which PyPSA does not read; save it "
                    "with commas, and with points in its numbers"
                )
        if path.stem in kinds and first != "name" and first in kinds[path.stem].defaults.index:
            raise UserError(
                f"{path} begins with the column {first}, which PyPSA would take for the names; "
                "put the names first"
            )
    if not unread:
        return []
    return [f"PyPSA knows no file named {listing(unread, most=3)}, so that is left out."]


def _first_heading(path: Path) -> str:
    """Empty if there is none to read, which PyPSA then reports."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return next((row[0] for row in csv.reader(file) if row), "")
    except (OSError, csv.Error):
        return ""
