"""A module for each tool's format. `registry.py` lists them."""
