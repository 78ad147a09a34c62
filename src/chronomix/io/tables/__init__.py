"""Fields to an `ExpressionTable`, whether the table is wide, turned, long or in several files."""
