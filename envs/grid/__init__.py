"""Dispatch on a DC network, with ramps, wind and batteries."""
