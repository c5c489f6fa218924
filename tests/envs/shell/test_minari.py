import gymnasium as gym
import minari
import numpy as np
import pytest

from ocogym.bench.plan.plugins import import_plugin


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("env_id", ["EconDispatch-v0", "TrajectoryTracking-v0", "EVCharging-v0"])
def test_episodes_are_recorded_and_replayed(env_id, root, tmp_path, monkeypatch):
    import_plugin("examples/ev_charging.py", root)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(env_id, horizon=4, warmup=1), record_infos=True)
    for options in (None, {"minari_autoseed": False}):
        env.reset(seed=3, options=options)
        while not env.step(env.action_space.sample())[3]:
            pass
    env.create_dataset("mine-v0")
    dataset = minari.load_dataset("mine-v0")
    again, episode = dataset.recover_environment(), dataset[1]
    again.reset(seed=3)
    regrets = [again.step(action)[4]["regret"] for action in episode.actions]
    np.testing.assert_array_equal(regrets, episode.infos["regret"][1:])
