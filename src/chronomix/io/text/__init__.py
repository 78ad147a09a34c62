"""Bytes to fields: unpacking, decoding, splitting, numbers and headers."""
