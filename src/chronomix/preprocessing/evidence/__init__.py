"""What each gene says by itself: its tests, the size of its change, and whether it is chosen."""
