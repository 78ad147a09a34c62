"""Where tasks run, and how they report their progress. Nothing here knows of genes."""
