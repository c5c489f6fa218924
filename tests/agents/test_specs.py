"""The text forms of agents and settings."""

import numpy as np

from ocogym.agents.specs import format_agent, parse_agent, parse_settings


def test_text_forms():
    assert parse_agent("a.py:B:x=1e-3,start=[0, 1],h=identity,on=true") == (
        "a.py:B",
        {"x": 1e-3, "start": [0, 1], "h": "identity", "on": True},
    )
    settings = {"step": 0.25, "projected": False, "start": [1, 2], "mirror": "entropy"}
    assert parse_agent(format_agent("gomsp", settings)) == ("gomsp", settings)
    assert parse_settings(["caps.co2=5", "where=a=b", "where=c=1", "column=1.50", "w=inf"]) == {
        "caps": {"co2": 5},
        "where": ["a=b", "c=1"],
        "column": "1.50",
        "w": np.inf,
    }
