"""What a planned trade should earn: simulated, then corrected by the scores of past trades."""
