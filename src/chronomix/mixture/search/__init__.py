"""Many fits: starts, periods, harmonics, the number of clusters, and the default model."""
