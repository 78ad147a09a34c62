"""Every sentence about the findings, for the terminal, the tables and the report."""
