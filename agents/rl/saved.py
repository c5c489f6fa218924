"""Trained policies on disk. docs/format.md describes the folder."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ocogym.problem.description import Description
from ocogym.support.errors import UserError
from ocogym.support.files import write_atomically

FORMAT_VERSION = 3
CLIP = 10.0  # normalised observations stay within this many deviations


def spaces_of(description: Description) -> dict[str, Any]:
    """What a model for the problem of a `description` must have been made for."""
    model = description.model
    return {
        "observation": description.channel.layout.size,
        "action": model.feasible_set.actions,
        "parameters": list(model.named.shapes),
    }


@dataclass(frozen=True)
class Run:
    """One trained model: SB3's zip, and our metadata about it, which a user's own zip lacks."""

    archive: bytes
    metadata: dict[str, Any]

    @property
    def is_ours(self) -> bool:
        """Whether our trainer made it, which records the spaces that it was made for."""
        return "spaces" in self.metadata

    def save(self, folder: Path) -> None:
        """Write it into a `folder`."""
        write_atomically(folder / "model.zip", self.archive)
        metadata = {"format_version": FORMAT_VERSION, **self.metadata}
        write_atomically(folder / "model.json", json.dumps(metadata).encode())


def read_runs(path: Path) -> list[Run]:
    """The runs in a training folder, the one in a run's or checkpoint's folder, or an SB3 zip."""
    if path.is_file():
        if not zipfile.is_zipfile(path):
            raise UserError(f"{path} is not a Stable-Baselines3 zip file")
        ours = path.name == "model.zip" and path.with_suffix(".json").exists()
        return read_runs(path.parent) if ours else [Run(path.read_bytes(), {})]
    runs = []
    for file in sorted(path.glob("model.json")) or sorted(path.glob("run-*/model.json")):
        try:
            metadata = json.loads(file.read_bytes())
            version = metadata["format_version"]
            archive = file.with_suffix(".zip").read_bytes()
        except (ValueError, KeyError, TypeError, OSError) as error:
            raise UserError(f"the model in {file.parent} is damaged ({error}); retrain") from None
        if version > FORMAT_VERSION:
            raise UserError(f"{file} has format version {version}; upgrade ocogym to open it")
        runs.append(Run(archive, metadata))
    if not runs:
        raise UserError(f"{path} holds no trained model; make one with `ocogym train ... --out`")
    return runs
