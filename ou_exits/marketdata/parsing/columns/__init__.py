"""What each column holds, and its numbers."""
