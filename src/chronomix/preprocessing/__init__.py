"""Normalising, transforms and filters, recorded so that new genes can be prepared alike."""
