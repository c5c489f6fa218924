"""What was asked, checked before any work: from a Request to an Experiment."""
