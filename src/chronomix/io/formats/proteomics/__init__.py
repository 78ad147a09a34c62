"""The tools that quantify proteins. `intensities.py` holds what they share."""
