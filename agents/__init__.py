"""Agents, all behind Stable-Baselines3's `predict`."""

from ocogym.agents.ader import Ader
from ocogym.agents.base import OnlineAgent, Range
from ocogym.agents.causal_limit import CausalLimit
from ocogym.agents.clipped_ogd import ClippedOGD
from ocogym.agents.coldq import COLDQ
from ocogym.agents.constant import Constant
from ocogym.agents.drift_plus_penalty import DriftPlusPenalty
from ocogym.agents.foresight import Foresight
from ocogym.agents.gomsp import GOMSP
from ocogym.agents.jenatton import Jenatton
from ocogym.agents.mahdavi import Mahdavi
from ocogym.agents.mosp import MOSP
from ocogym.agents.mpc import MPC
from ocogym.agents.random import Random
from ocogym.agents.recoo import RECOO
from ocogym.agents.rl.policy import load_policy
from ocogym.agents.sdg import SDG
from ocogym.agents.sinha_vaze import SinhaVaze

__all__ = [
    "COLDQ",
    "GOMSP",
    "MOSP",
    "MPC",
    "RECOO",
    "SDG",
    "Ader",
    "CausalLimit",
    "ClippedOGD",
    "Constant",
    "DriftPlusPenalty",
    "Foresight",
    "Jenatton",
    "Mahdavi",
    "OnlineAgent",
    "Random",
    "Range",
    "SinhaVaze",
    "load_policy",
]
