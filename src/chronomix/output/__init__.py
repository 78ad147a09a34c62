"""The result folder and model.json."""
