"""The calls that chain several steps, and gather what they return."""
