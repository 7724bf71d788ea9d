"""A bank of Kalman filters, averaged by their evidence. docs/adaptive.md gives the method."""
