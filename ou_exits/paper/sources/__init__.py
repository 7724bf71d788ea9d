"""Where a paper run's bars come from."""
