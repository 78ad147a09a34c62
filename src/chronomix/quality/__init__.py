"""Bad, swapped and batched samples."""
