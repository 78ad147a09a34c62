"""A result, and its folder: written wholly or not at all, and read again."""
