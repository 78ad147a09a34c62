"""One fit from one start: the pass over the genes, the M-step and the loop."""
