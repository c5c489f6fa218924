"""From an Experiment to stored units of work, and a manifest that lists them."""
