"""Walk-forward searches of settings."""
