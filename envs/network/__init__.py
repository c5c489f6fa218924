"""Workload routing between mapping nodes and data centres."""

from ocogym.envs.network.problem import NetworkAllocation

__all__ = ["NetworkAllocation"]
