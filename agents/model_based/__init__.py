"""Agents that see the last slot's whole constraints, or its whole problem."""
