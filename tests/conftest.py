import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ocogym.scripts.main import main

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some sixty subprocesses compiles anew
settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("EXAMPLES", 40)),
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_collection_finish():
    """Spare the collector the millions of objects of torch and PyPSA, and most of its rounds."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def root():
    return Path(__file__).parents[1]


@pytest.fixture
def cli(capsys):
    """Runs the command in this process; returns its status, output and error output."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def play():
    """Plays one episode; returns its infos."""

    def run(env, agent, seed=0):
        observation, state, ended, infos = env.reset(seed=seed)[0], None, False, []
        while not ended:
            action, state = agent.predict(observation, state)
            observation, _, _, ended, info = env.step(action)
            infos.append(info)
        return infos

    return run


@pytest.fixture
def write(tmp_path):
    def to_file(text, name="file.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return str(tmp_path / name)

    return to_file
