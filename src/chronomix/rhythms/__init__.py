"""Which genes and groups are rhythmic, at what period, and when they peak. Knows arrays only."""
