"""Simulated experiments, for the demo and the manual."""
