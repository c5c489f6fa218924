"""A network's folder of CSVs, checked for edits that PyPSA would misread without a word."""

import csv
from pathlib import Path
from typing import Any

from ocogym.support.errors import UserError, listing

GENERAL = ("network", "snapshots", "investment_periods")  # the files that hold no components
OF_SNAPSHOTS = ("snapshot", "period", "timestep", "objective", "stores", "generators", "weightings")
SEPARATORS = {";": "semicolons", "\t": "tabs"}  # with which spreadsheets also save


def check_folder(folder: Path, empty_network: Any) -> list[str]:
    """Refuse a `folder` that PyPSA would misread, and return notes on what it does not read.

    An `empty_network` tells which files and attributes PyPSA knows.
    """
    kinds = {kind.list_name: kind for kind in empty_network.components.values()}
    unread = []
    for path in sorted(folder.glob("[!.]*.[cC][sS][vV]")):
        is_known = path.stem in GENERAL or path.stem.split("-")[0] in kinds
        if not is_known or path.suffix != ".csv":
            unread.append(path.name)
            continue
        first, *others = _headings(path)
        _refuse_separators(path, first)
        if path.stem in kinds and first != "name" and first in kinds[path.stem].defaults.index:
            raise UserError(
                f"{path} begins with the column {first}, which PyPSA would take for the names; "
                "put the names first"
            )
        if path.stem == "snapshots":
            unread += [f"{name} in {path.name}" for name in others if name not in OF_SNAPSHOTS]
    if not unread:
        return []
    return [f"PyPSA does not read {listing(unread, most=3)}, so that is left out."]


def _headings(path: Path) -> list[str]:
    """One that is empty if there are none to read, which PyPSA then reports."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return next(filter(None, csv.reader(file)), [""])
    except (OSError, csv.Error):
        return [""]


def _refuse_separators(path: Path, first_heading: str) -> None:
    for separator, word in SEPARATORS.items():
        if separator in first_heading:
            raise UserError(
                f"{path} has {word} between its columns, which PyPSA does not read; save it with "
                "commas, and with points in its numbers"
            )
