"""Agents that see values and gradients at their own decision."""
