"""What every method stands on: the clock, the resources, the bounds and their checkpoint."""
