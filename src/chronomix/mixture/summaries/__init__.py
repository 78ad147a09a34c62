"""What is reported of a fitted mixture: curves, intervals, stability and agreement."""
