"""Problems stated in CVXPY: checked, scaled, compiled once, and then solved without it."""
