"""The manifest of a finished contest. docs/format.md lists its keys."""

from typing import Any

from ocogym.agents.specs import format_agent
from ocogym.bench.plan import keys
from ocogym.bench.run.contest import Contest, Entry
from ocogym.bench.store.episode import FORMAT_VERSION
from ocogym.bench.store.manifests import Manifest


def manifest_of(contest: Contest, created: str, position: int) -> Manifest:
    experiment, problem = contest.experiment, contest.problem
    environment = experiment.environment
    agents = [_facts(contest, entry) for entry in contest.entries]
    notes = [
        f"{entry.entrant.name}: {note}"
        for entry in contest.entries
        for note in (*entry.notes, *(n for run in entry.runs for n in run.facts.get("notes", ())))
    ]
    if environment.settings and any(agent["origin"] == "preset" for agent in agents):
        notes.append(
            f"The presets were tuned for {environment.env_id} as it ships, not for these keywords "
            "or data; --tune 200 tunes for them."
        )
    return {
        "format_version": FORMAT_VERSION,
        "key": keys.digest([environment.key, [(each["name"], each["units"]) for each in agents]]),
        "problem": environment.key,
        "created": created,
        "position": position,
        "title": environment.title,
        "env": environment.env_id,
        "settings": environment.settings,
        "inputs": environment.inputs,
        "seeds": list(experiment.seeds),
        "kept": experiment.kept,
        "tune": experiment.trials,
        "horizon": problem.horizon,
        "warmup": problem.warmup,
        "constraint_count": problem.model.constraint_count,
        "violation_weight": problem.violation_weight,
        "loss_unit": problem.units[0],
        "constraint_unit": problem.units[1],
        "notes": [*problem.notes, *notes],
        "versions": keys.versions(*keys.NUMERICAL, *keys.OTHERS),
        "agents": agents,
        "frontier": [_facts(contest, entry) for entry in contest.frontier],
    }


def _facts(contest: Contest, entry: Entry) -> dict[str, Any]:
    entrant, runs = entry.entrant, max(len(entry.runs), 1)
    agents = [] if entry.error or entrant.skipped else list(entry.makers)
    is_tuned = entrant.origin in ("tuned", "preset")
    return {
        "name": entrant.name,
        "sees": entrant.sees,
        "origin": entrant.origin,
        "naive": getattr(entrant.maker and entrant.maker.source, "is_naive", False) is True,
        "knows_distribution": entrant.sees == "distribution",
        "tuned": format_agent(entrant.reference, entrant.settings) if is_tuned else None,
        "error": entry.error,
        "skipped": entrant.skipped,
        "runs": runs,
        "training_steps": sum(run.facts.get("steps", 0) for run in entry.runs) // runs,
        "training_seconds": sum(run.facts.get("seconds", 0.0) for run in entry.runs) / runs,
        "tuning_seconds": entry.tuning_seconds,
        "units": [[contest.unit(a, seed) for seed in contest.experiment.seeds] for a in agents],
    }
