"""Users' agents and problems in workers, and their failures."""

import json

import pytest

from ocogym.bench import compare

ENV = "EconDispatch-v0"
SHORT = {"horizon": 30, "warmup": 5}
AGENTS = """
import os
import numpy as np
from helper import LEVEL

class Level:
    def __init__(self, env, trouble=None):
        self.shape, self.trouble, self.calls = env.action_space.shape, trouble, 0

    def predict(self, observation, state=None):
        self.calls += 1
        print("noise on standard output")
        if self.calls == 7 and self.trouble == "raise":
            raise RuntimeError("<b>boom</b>")
        if self.calls == 7 and self.trouble == "crash":
            os._exit(3)
        return np.full(self.shape, np.nan if self.trouble == "nan" else LEVEL / self.calls), state
"""


@pytest.fixture
def plugin(write, monkeypatch):
    import sys

    monkeypatch.delitem(sys.modules, "helper", raising=False)
    write("LEVEL = 0.5", "helper.py")
    return write(AGENTS, "mine.py") + ":Level"


def test_a_users_agent_runs_in_workers_with_the_same_result(plugin, cli, root):
    agents = [plugin, f"{root}/examples/my_agent.py:MyAgent", "mosp", "random"]
    here, there = (compare(ENV, agents, settings=SHORT, seeds=5, jobs=jobs) for jobs in (1, 2))
    assert not here.failed and here.rows() == there.rows()
    status, output, _ = cli(
        "compare", ENV, "-a", plugin, "--seeds", 1, "--set", "horizon=3", "--json"
    )
    assert status == 0 and json.loads(output)["agents"][0]["name"] == plugin


def test_a_users_problem_runs_in_workers(root):
    env, settings = f"{root}/examples/ev_charging_cvxpy.py:EVChargingCVXPY-v0", {"horizon": 5}
    here, there = (
        compare(env, ["sdg"], settings=settings, seeds=2, jobs=jobs, tune=2) for jobs in (1, 2)
    )
    assert not here.failed and here.rows() == there.rows()


@pytest.mark.parametrize(
    ("trouble", "reason", "jobs"),
    [("raise", "boom", 1), ("nan", "NaN", 1), ("crash", "crashed", 2)],
)
def test_one_failing_agent_leaves_the_others(plugin, cli, tmp_path, trouble, reason, jobs):
    agents = ["-a", f"{plugin}:trouble={trouble}", "-a", "sdg"]
    status, output, _ = cli(
        "compare", ENV, *agents, "--seeds", 1, "--jobs", jobs, "--out", tmp_path / "run", "--json"
    )
    broken, sound = json.loads(output)["agents"]
    assert status == 1 and reason in broken["error"] and "score" not in broken
    assert sound["score"]["mean"] == compare(ENV, ["sdg"], seeds=1).estimate("sdg").mean
    report = (tmp_path / "run/report.html").read_text()
    assert "FAILED" in report and "<b>boom" not in report
