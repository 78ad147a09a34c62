"""Sample sheets, and the tables of samples that files hold: matching, reading and writing them."""
