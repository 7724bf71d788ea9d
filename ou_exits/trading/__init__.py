"""One spread's trade: when to enter, how much, at what cost, its exits and its forecast."""
