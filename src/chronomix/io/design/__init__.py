"""What each sample is: its time, condition and replicate, from sheets and names."""
