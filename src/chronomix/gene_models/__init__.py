"""A linear model for each gene by itself, and the tests made with it. Knows arrays only."""
