"""The records that the steps hand on: a time course, its samples, and its normalised values."""
