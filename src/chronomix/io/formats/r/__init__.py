"""R's .rds and .rda files. They are parsed as data, and nothing in them is ever evaluated."""
