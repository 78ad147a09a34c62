"""The linear model of each gene, and the tests made with it."""
