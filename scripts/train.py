"""`ocogym train`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ocogym.scripts import options, terminal


def command(
    env: Annotated[str, Argument(help="An environment id, or FILE.py:ID.")],
    out: Annotated[Path, Option(help="A folder for the model.")],
    agent: Annotated[
        str, Option("--agent", "-a", help="ppo, sac, td3 or ppo-lagrangian, with [:key=value,...].")
    ] = "ppo",
    steps: Annotated[int | None, Option(help="Slots of experience for each run.")] = None,
    runs: Annotated[int | None, Option(help="Independent trainings; 3 by default.")] = None,
    settings: options.Settings = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Train an RL agent, which `compare -a FOLDER` then scores."""
    from ocogym import bench
    from ocogym.agents.specs import parse_settings

    bench.train(
        env,
        agent,
        out=out,
        steps=steps,
        runs=runs,
        settings=parse_settings(settings or []),
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    repeated = [word for setting in settings or [] for word in ("--set", setting)]
    terminal.say(f"The learning curve is {out / 'learning_curve.png'}. To score the model:")
    terminal.say(
        shlex.join(["ocogym", "compare", env, *repeated, "-a", str(out), "-a", "constant"])
    )
