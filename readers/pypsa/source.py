"""Recognising and opening a PyPSA network, also one that an older release wrote."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ocogym.readers.pypsa.folder import check_folder
from ocogym.support.errors import UserError, one_line, require

NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")  # with which such a file begins
IF_A_CASE = "; if it is a MATPOWER case, write it with save('-v7', 'case.mat', 'mpc')"


def is_network(thing: object) -> bool:
    """Whether a `thing` is a `pypsa.Network`."""
    return any(
        kind.__name__ == "Network" and kind.__module__.startswith("pypsa")
        for kind in type(thing).__mro__
    )


def is_pypsa(source: object) -> bool:
    """Whether a `source` is a network, a netCDF file, or a folder, which can be nothing else."""
    if not isinstance(source, str | os.PathLike):
        return is_network(source)
    path = Path(source).expanduser()
    if not path.is_file():
        return path.is_dir()
    with path.open("rb") as file:
        return file.read(4) in NETCDF or path.suffix.lower() == ".nc"


@contextmanager
def quiet() -> Iterator[None]:
    """PyPSA logs each import. What matters of its warnings comes back as our notes and errors."""
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def open_network(source: Any) -> tuple[Any, list[str]]:
    """The `pypsa.Network` that a `source` is or holds, and notes on how it was read."""
    if is_network(source):
        return source, []
    path = Path(source).expanduser()
    if path.is_dir() and not (path / "buses.csv").is_file():
        raise UserError(f"{path} is a folder without buses.csv, so it is no PyPSA network")
    pypsa = require("pypsa", "pypsa", f"reading {path}")
    network = pypsa.Network()
    notes = check_folder(path, network) if path.is_dir() else []
    try:
        # PyPSA would otherwise ask the internet whether it has a newer release.
        with pypsa.option_context("general.allow_network_requests", False):
            if path.is_dir():
                network.import_from_csv_folder(path)
            else:
                network.import_from_netcdf(path)
    except Exception as error:  # its readers raise whatever their libraries do
        reason = one_line(error)
        raise UserError(f"PyPSA cannot read {path}, which may be damaged: {reason:.200}") from None
    if network.buses.empty:
        raise UserError(f"{path} holds no buses, so it is no PyPSA network{IF_A_CASE}")
    return network, notes + restore_meaning(network, path)


def contents(network: Any) -> list[Any]:
    """All of a `network`'s tables as plain arrays, by which to tell whether it has changed."""
    import pandas as pd

    tables = [network.snapshot_weightings]
    for component in network.components:
        if component.name not in ("SubNetwork", "Shape"):
            tables += [component.static, *component.dynamic.values()]
    filled = [table for table in tables if not table.empty]
    return [
        [list(map(str, table.columns)), pd.util.hash_pandas_object(table).to_numpy()]
        for table in filled
    ]


class Change(NamedTuple):
    """From the `release` on, a fixed value of an `attribute` binds components of these `kinds`."""

    release: tuple[int, int]
    attribute: str
    kinds: tuple[str, ...]
    unset: float  # the value that means today what any value meant before


CHANGES = (
    Change((1, 0), "p_set", ("Generator", "Link", "StorageUnit", "Store"), np.nan),
    # These two have always applied to a committable unit, but commitment is not modelled.
    Change((1, 1), "ramp_limit_start_up", ("Generator", "Link"), np.nan),
    Change((1, 1), "ramp_limit_shut_down", ("Generator", "Link"), np.nan),
    Change((1, 3), "phase_shift", ("Transformer",), 0.0),
)


def restore_meaning(network: Any, path: Path) -> list[str]:
    """Unset in a `network` what did not bind when its file at `path` was saved. Returns notes."""
    version = _saved_by(path)
    if not (numbers := re.match(r"(\d+)\.(\d+)", version)):
        return []
    release = (int(numbers[1]), int(numbers[2]))
    ignored = []
    for change in (change for change in CHANGES if release < change.release):
        for kind in change.kinds:
            table = network.components[kind].static
            values = table[change.attribute]
            if (values.notna() & (values != change.unset)).any():
                table[change.attribute] = change.unset
                ignored.append(f"{change.attribute} of a {kind}")
    if not ignored:
        return []
    return [
        f"The network was saved by PyPSA {version}, whose optimiser ignored a fixed "
        f"{', '.join(ignored)}; so that is left out here. To obey it as PyPSA does today, pass "
        "pypsa.Network(path), or save that again."
    ]


def _saved_by(path: Path) -> str:
    """The version in a file or a folder, which PyPSA forgets on import; empty if there is none."""
    import pandas as pd
    import xarray

    if not path.is_dir():
        with xarray.open_dataset(path) as dataset:
            return str(dataset.attrs.get("network_pypsa_version", ""))
    if not (path / "network.csv").is_file():
        return ""
    return str(pd.read_csv(path / "network.csv", dtype=str).iloc[0].get("pypsa_version", ""))
