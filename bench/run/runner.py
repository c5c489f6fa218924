"""Runs experiments: tuning, then training and plans, then scoring. Only what is new is done."""

from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime

from ocogym.bench.plan.experiment import Experiment
from ocogym.bench.run.contest import Contest, Need
from ocogym.bench.run.executors import Executor
from ocogym.bench.run.manifest import manifest_of
from ocogym.bench.run.progress import progress_bar
from ocogym.bench.run.tasks import Failure
from ocogym.bench.store.folder import Store
from ocogym.bench.store.manifests import Manifest


def tune_all(
    experiments: Sequence[Experiment], store: Store, execute: Executor, show: bool
) -> list[Contest]:
    contests = [Contest(experiment) for experiment in experiments]
    _prepare("Tuning", [need for each in contests for need in each.tunings()], store, execute, show)
    return contests


def run(
    experiments: Sequence[Experiment], store: Store, execute: Executor, workers: int, show: bool
) -> list[Manifest]:
    contests = tune_all(experiments, store, execute, show)
    needs = [need for each in contests for need in each.preparations()]
    _prepare("Training and planning", needs, store, execute, show)
    _score(contests, store, execute, workers, show)
    created = datetime.now(UTC).isoformat(timespec="microseconds")
    manifests = [manifest_of(each, created, position) for position, each in enumerate(contests)]
    for manifest in manifests:
        store.put_manifest(manifest)
    return manifests


def _prepare(title: str, needs: list[Need], store: Store, execute: Executor, show: bool) -> None:
    missing = {need.key: need.task for need in needs if not store.preparation(need.key)}
    keys, failures = list(missing), {}
    with (
        progress_bar(title, len(keys), show) as advance,
        closing(execute(list(missing.values()), advance)) as results,
    ):
        for index, result in results:
            if isinstance(result, Failure):
                failures[keys[index]] = result
            else:
                store.put_preparation(keys[index], result)
    for need in needs:
        if prepared := store.preparation(need.key):
            need.adopt(prepared)
        else:
            need.fail(failures[need.key])


def _score(
    contests: list[Contest], store: Store, execute: Executor, workers: int, show: bool
) -> None:
    # An agent that kills its worker takes its whole task along, so what is left is tried alone.
    for alone in (False, True):
        work = [(one, *job) for one in contests for job in one.rollouts(store, workers, alone)]
        is_whole = True
        with (
            progress_bar("Scoring", len(work), show) as advance,
            closing(execute([task for *_, task in work], advance)) as results,
        ):
            for index, result in results:
                contest, agents, _ = work[index]
                if isinstance(result, Failure):
                    is_whole = False
                    if len(agents) == 1:
                        contest.fail(agents[0], result)
                elif isinstance(result[2], Failure):
                    contest.fail(result[0], result[2])
                else:
                    store.put_episode(contest.unit(*result[:2]), result[2])
        if is_whole:
            return
