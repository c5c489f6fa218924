"""Finished units of work, each under its key. docs/format.md describes the folder."""

import io
import json
import sys
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ocogym.agents.rl.saved import Run
from ocogym.bench.store.episode import FORMAT_VERSION, Episode, read_episode, write_episode
from ocogym.support.errors import UserError
from ocogym.support.files import replacing, write_atomically

OUTPUTS = ("manifest.json", "summary.csv", "slots.parquet", "report.html")
_DAMAGED = (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile)


class Store:
    """Keeps results in memory, and in `folder` if there is one. A damaged unit counts as absent."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._episodes: dict[str, Episode] = {}
        self._others: dict[str, Any] = {}

    @classmethod
    def create(cls, folder: Path | None) -> "Store":
        if folder:
            if folder.exists() and not folder.is_dir():
                raise UserError(f"{folder} is a file; --out needs a folder")
            ours = (folder / "experiments").is_dir() and (folder / "units").is_dir()
            for name in () if ours else OUTPUTS:
                if (folder / name).exists():
                    raise UserError(f"{folder / name} is not from ocogym; choose another --out")
            for name in ("experiments", "units"):
                (folder / name).mkdir(parents=True, exist_ok=True)
            store = cls(folder)
            store.manifests()  # refuses a newer format before any work is done
            store._sweep_up()
        return cls(folder)

    def _path(self, key: str, suffix: str) -> Path:
        assert self.folder
        return self.folder / "units" / f"{key}{suffix}"

    def _sweep_up(self) -> None:
        """Remove what killed runs left half-written; a recent file may be another run's."""
        assert self.folder
        for place in (self.folder, self.folder / "units", self.folder / "experiments"):
            for path in place.glob(f".{'?' * 32}.partial"):
                try:
                    if time.time() - path.stat().st_mtime > 3600:
                        path.unlink()
                except FileNotFoundError:
                    continue

    def episode(self, key: str) -> Episode | None:
        if key not in self._episodes and self.folder:
            self.slots(key)
        return self._episodes.get(key)

    def slots(self, key: str) -> Any:
        """An episode's Arrow table, or None."""
        try:
            with self._path(key, ".parquet").open("rb") as file:
                self._episodes[key], table = read_episode(file)
        except _DAMAGED:
            return None
        return table

    def put_episode(self, key: str, episode: Episode) -> None:
        if self.folder:
            with replacing(self._path(key, ".parquet")) as file:
                write_episode(episode, file)
        self._episodes[key] = replace(episode, slots=None)

    def preparation(self, key: str) -> Run | dict[str, Any] | None:
        """A trained model, or the outcome of tuning."""
        if key not in self._others and self.folder:
            try:
                with zipfile.ZipFile(self._path(key, ".zip")) as archive:
                    facts = json.loads(archive.read("facts.json"))
                    is_model = "model.zip" in archive.namelist()
                    self._others[key] = Run(archive.read("model.zip"), facts) if is_model else facts
            except _DAMAGED:
                return None
        return self._others.get(key)

    def put_preparation(self, key: str, result: Run | dict[str, Any]) -> None:
        if self.folder:
            facts, packed = result.facts if isinstance(result, Run) else result, io.BytesIO()
            with zipfile.ZipFile(packed, "w") as archive:
                archive.writestr(
                    "facts.json", json.dumps({"format_version": FORMAT_VERSION, **facts})
                )
                if isinstance(result, Run):
                    archive.writestr("model.zip", result.archive)
            write_atomically(self._path(key, ".zip"), packed.getvalue())
        self._others[key] = result

    def put_manifest(self, manifest: dict[str, Any]) -> None:
        if self.folder:
            path = self.folder / "experiments" / f"{manifest['key']}.json"
            write_atomically(path, json.dumps(manifest, indent=1).encode())

    def manifests(self) -> list[dict[str, Any]]:
        """The folder's experiments, newest first, but for those that another one includes."""
        assert self.folder
        found = []
        for path in sorted((self.folder / "experiments").glob("*.json")):
            try:
                manifest = json.loads(path.read_bytes())
                version = manifest["format_version"]
            except _DAMAGED:
                print(
                    f"ocogym: {path} is damaged; repeat its command to restore it", file=sys.stderr
                )
                continue
            if version > FORMAT_VERSION:
                raise UserError(f"{path} has format version {version}; upgrade ocogym to open it")
            found.append(manifest)
        found.sort(key=lambda manifest: (manifest["created"], -manifest["position"]), reverse=True)
        claims = [_claims(manifest) for manifest in found]

        def included(at: int) -> bool:
            complete = not any(agent["error"] for agent in found[at]["agents"])
            return any(
                other["problem"] == found[at]["problem"]
                and (claims[at] <= claims[k] if k < at else complete and claims[at] < claims[k])
                for k, other in enumerate(found)
            )

        return [manifest for at, manifest in enumerate(found) if not included(at)]


def _claims(manifest: dict[str, Any]) -> set[tuple[str, str]]:
    agents = manifest["agents"]
    return {(agent["name"], key) for agent in agents for run in agent["units"] for key in run}
