"""Writing files safely, and showing progress."""
