"""What the names of samples say of their times, conditions and replicates."""
