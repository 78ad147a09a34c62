"""Small groups of tightly co-regulated genes."""
