"""Small groups of tightly co-regulated genes. Knows arrays only."""
