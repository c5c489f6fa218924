import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from ocogym.agents import SDG
from ocogym.bench import compare

TIMES = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin").tz_localize(None)
SETTINGS = {
    "fleet": pd.DataFrame({"name": ["=Süd", "cost", "cost"], "pmax": 5, "c1": [1, 2, 3], "c2": 1}),
    "demand": pd.Series([3.0, 4, 5, 4, 6, 2], TIMES),
}


def test_a_schedule_is_what_was_played(play):
    schedule = compare("EconDispatch-v0", ["sdg"], settings=SETTINGS, seeds=2).schedule("sdg")
    env = gym.make("EconDispatch-v0", **SETTINGS)
    infos = pd.DataFrame(play(env, SDG(env)))
    assert list(schedule)[:6] == ["slot", "time", "warmup", "=Süd", "cost #2", "cost #3"]
    assert schedule["time"].tolist() == TIMES.tolist()
    np.testing.assert_array_equal(schedule.iloc[:, 3:6], np.stack(infos["decision"]))
    np.testing.assert_array_equal(schedule.iloc[:, -3:], infos[["loss", "optimal_loss", "cost"]])


@pytest.mark.parametrize("read", [pd.read_csv, pd.read_parquet, pd.read_excel])
def test_export(cli, tmp_path, read):
    file = tmp_path / f"s.{read.__name__[5:].replace('excel', 'xlsx')}"
    arguments = "export", tmp_path / "run", "-a", "sdg", "--seed", 1, "--out", file
    compare("EconDispatch-v0", ["sdg"], settings=SETTINGS, seeds=2, out=tmp_path / "run")
    assert "--keep-decisions 2" in cli(*arguments)[2]
    result = compare(
        "EconDispatch-v0",
        ["sdg"],
        settings=SETTINGS,
        seeds=2,
        keep_decisions=2,
        out=tmp_path / "run",
    )
    assert cli(*arguments)[0] == 0
    assert read(file).columns[3] == "'" * (read is pd.read_csv) + "=Süd"
    np.testing.assert_allclose(read(file).iloc[:, 3:], result.schedule("sdg", 1).iloc[:, 3:])
