"""Dispatch a file row by row, stop, and go on: python examples/live.py [STATE_FILE] [ROWS]"""

import pickle
import sys
from pathlib import Path

import gymnasium as gym
import pandas as pd

from ocogym.agents import Controller

DATA = Path(__file__).parent / "data"
saved = Path(sys.argv[1] if sys.argv[1:] else "controller.pickle")
rows = int(sys.argv[2]) if sys.argv[2:] else 5

if saved.exists():
    controller = pickle.loads(saved.read_bytes())
else:
    env = gym.make("EconDispatch-v0", fleet=DATA / "units.csv", demand=DATA / "load.csv", caps=800)
    controller = Controller("foresight", env=env)

for time, demand in pd.read_csv(DATA / "load.csv").to_numpy()[controller.slot :][:rows]:
    outputs = controller.update(demand=demand)
    print(f"{time}: {demand} MW were used; next, run the units at {outputs.round(1)}")
saved.write_bytes(pickle.dumps(controller))
