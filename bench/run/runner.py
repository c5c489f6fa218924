"""Runs experiments: first training and tuning, then scoring. Only what is not stored is done."""

from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from ocogym.bench.plan.experiment import Experiment, Request
from ocogym.bench.report.comparison import Comparison
from ocogym.bench.run.executors import Executor, open_executor
from ocogym.bench.run.progress import progress_bar
from ocogym.bench.run.rollout import Failure
from ocogym.bench.store.folder import Store

CLUSTER_SHARES = 8  # workers come and go, so a cluster's seeds are split this many ways


def run(
    requests: Sequence[Request], jobs: int, scheduler: str | None, out: Path | None, progress: bool
) -> list[Comparison]:
    experiments = [Experiment(request) for request in requests]
    with open_executor(jobs, scheduler) as execute:
        store = Store.create(out)
        _prepare(experiments, store, execute, progress)
        _score(experiments, store, execute, CLUSTER_SHARES if scheduler else jobs, progress)
    created = datetime.now(UTC).isoformat(timespec="microseconds")
    manifests = [each.manifest(created, position) for position, each in enumerate(experiments)]
    for manifest in manifests:
        store.put_manifest(manifest)
    if out:
        from ocogym.bench.report.outputs import write_outputs

        write_outputs(store)
    return [Comparison(manifest, store) for manifest in manifests]


def _prepare(experiments: list[Experiment], store: Store, execute: Executor, show: bool) -> None:
    needed = [(one, *preparation) for one in experiments for preparation in one.preparations()]
    missing = {key: task for *_, key, task in needed if not store.preparation(key)}
    keys, failures = list(missing), {}
    with (
        progress_bar("Training and tuning", len(keys), show) as advance,
        closing(execute(list(missing.values()), advance)) as results,
    ):
        for index, result in results:
            if isinstance(result, Failure):
                failures[keys[index]] = result
            else:
                store.put_preparation(keys[index], result)
    for experiment, entrant, key, _ in needed:
        experiment.adopt(entrant, store.preparation(key) or failures[key])


def _score(
    experiments: list[Experiment], store: Store, execute: Executor, workers: int, show: bool
) -> None:
    # An agent that kills its worker takes its whole task along, so what is left is tried alone.
    for alone in (False, True):
        work = [(one, *job) for one in experiments for job in one.rollouts(store, workers, alone)]
        with (
            progress_bar("Scoring", len(work), show) as advance,
            closing(execute([task for *_, task in work], advance)) as results,
        ):
            for index, result in results:
                experiment, agents, _ = work[index]
                if not isinstance(result, Failure):
                    experiment.keep(store, *result)
                elif len(agents) == 1:
                    experiment.fail(agents[0], result)
