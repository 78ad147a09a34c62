"""Array helpers and statistics that several analyses share."""
