"""The tools that count reads."""
