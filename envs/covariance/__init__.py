"""A transmit covariance under a drifting MIMO channel."""

from ocogym.envs.covariance.problem import CovarianceControl

__all__ = ["CovarianceControl"]
