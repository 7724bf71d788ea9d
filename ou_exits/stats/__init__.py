"""Statistics of returns and trades: arrays in, numbers out."""
