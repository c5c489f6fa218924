"""References: what needs no learning, and what knows too much."""
