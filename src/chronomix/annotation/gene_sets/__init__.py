"""Terms and their genes, for enrichment. `reading.py` is the way in."""
