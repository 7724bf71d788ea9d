"""What to do at the next open."""
