"""Bytes to cells: unpacking, decoding, splitting, numbers and headers."""
