"""Runs all the experiments, and writes their figures and report."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ocogym.bench.paper import studies
from ocogym.bench.paper.findings import Findings
from ocogym.bench.run.executors import open_executor
from ocogym.bench.run.tasks import Advance, Failure, progress_bar
from ocogym.support.errors import UserError
from ocogym.support.files import write_atomically


def _task(study: Callable[[Any], studies.Curves], argument: Any, advance: Advance) -> Iterator[Any]:
    yield study(argument)
    advance(1.0)


def reproduce(out: Path | None, jobs: int) -> Findings:
    """Run them in `jobs` processes. The figures go to the folder `out`, if there is one."""
    if out and (out / "report.html").exists() and not (out / "paper.json").exists():
        raise UserError(f"{out} holds another report; choose another --out")
    if out:
        out.mkdir(parents=True, exist_ok=True)
    plan: dict[Callable[[Any], studies.Curves], Any] = {
        studies.growth: studies.HORIZONS[::-1],  # the longest first
        studies.mirror_study: range(studies.PLANTS),
        studies.main_experiment: range(studies.PLANTS),
        studies.step_sweep: studies.STEPS,
        studies.cancellation: [5000],
    }
    calls = [(study, argument) for study, arguments in plan.items() for argument in arguments]
    with open_executor(jobs, None) as execute, progress_bar("Running", len(calls), True) as advance:
        results = dict(execute([partial(_task, *call) for call in calls], advance))
    for result in results.values():
        if isinstance(result, Failure):
            raise ArithmeticError(f"an experiment failed: {result.reason}")
    growth, mirror, main, sweep, (cancellation,) = (
        [results[index] for index, call in enumerate(calls) if call[0] is study] for study in plan
    )
    findings = Findings(main, mirror, sweep, growth[::-1], cancellation)
    if out:
        _write(findings, out)
    return findings


def _write(findings: Findings, out: Path) -> None:
    from ocogym.bench.paper.figures import draw_all
    from ocogym.bench.report.page import embedded, render

    images = draw_all(findings)
    write_atomically(out / "paper.json", json.dumps(findings.to_dict(), indent=1).encode())
    for name, image in images.items():
        write_atomically(out / f"{name}.png", image)
    figures = {name: embedded(image, "png") for name, image in images.items()}
    page = render("paper.html", tables=findings.tables(), figures=figures)
    write_atomically(out / "report.html", page.encode())
