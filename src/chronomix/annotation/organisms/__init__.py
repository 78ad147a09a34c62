"""What public sources say of an organism's genes: their names, terms and regulators."""
