"""What a problem is: its model, its series, what an agent may know of it, and its metrics."""
