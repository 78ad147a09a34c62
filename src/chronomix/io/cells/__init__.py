"""Single cells in an AnnData, whose matrix is only ever read a block at a time."""
