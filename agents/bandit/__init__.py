"""Agents that see values alone."""
