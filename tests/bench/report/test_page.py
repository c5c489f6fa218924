"""Pages and tables."""

import csv

import gymnasium as gym
import pandas as pd

from ocogym.bench import compare

ENV = "EconDispatch-v0"


def test_users_text_stays_text(tmp_path, write, capsys):
    from ocogym.scripts.terminal import show_comparison

    name = "=1+1<script>$\\frac$[red]\x1b[2J"
    demand = write('time,"<img src=x>"\n2024-01-31 00:00,1\n2024-01-31 01:00,2\n')
    result = compare(ENV, {name: "sdg"}, settings={"demand": demand}, seeds=2, out=tmp_path / "run")
    report = (tmp_path / "run/report.html").read_text()
    report = report[: report.index("<h2>Metrics")]  # the charts' library follows
    assert "<script>" not in report and "<img src=x" not in report and "&lt;img src=x" in report
    assert "http://" not in report and "https://" not in report
    with (tmp_path / "run/summary.csv").open() as file:
        assert next(csv.DictReader(file))["agent"] == "'" + name.replace("\x1b", "\\x1b")
    show_comparison(result)
    assert "[red]\\x1b[2J" in capsys.readouterr().out
    fleet = write("name,pmin,pmax,cost_quadratic,cost_linear,cost_fixed,em\n$\\frac$,0,1,1,1,0,1\n")
    frame = pd.read_csv(fleet).rename(columns={"em": "$\\frac$"})
    env = gym.make(ENV, fleet=frame, caps={"$\\frac$": 1}, render_mode="rgb_array")
    env.reset(seed=0)
    assert env.render().any()
