import gymnasium as gym
import pytest


@pytest.fixture(scope="module")
def grid():
    return gym.make("GridDispatch-v0", horizon=21).unwrapped
