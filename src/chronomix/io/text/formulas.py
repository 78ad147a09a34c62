"""Text that a spreadsheet would run as a formula, marked as text, and the way back."""

import re

# Apostrophes that were already there count, so that marking can always be undone.
_RISKY = re.compile(r"'*\s*[=+\-@]")
_HARMLESS = re.compile(r"-+|[+-]\d+(\.\d+)?")


def mark_as_text(field: str) -> str:
    """Put an apostrophe before a field such as `=SUM(A1)`."""
    return f"'{field}" if _RISKY.match(field) and not _HARMLESS.fullmatch(field) else field


def unmark(field: str) -> str:
    """Undo `mark_as_text`."""
    return field[1:] if field.startswith("'") and mark_as_text(field[1:]) == field else field
