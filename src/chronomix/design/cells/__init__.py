"""Single cells as samples: pooled by time or pseudotime, condition and replicate."""
