"""The mixture of linear mixed models: the rows that it is given, its fit, and its tables."""
