"""Text that a spreadsheet would run as a formula, marked as text, and the way back."""

import re

# Apostrophes that were already there count, so that marking can always be undone.
_RISKY = re.compile(r"'*\s*[=+\-@]")
_HARMLESS = re.compile(r"-+|[+-]\d+(\.\d+)?")


def mark_as_text(cell: str) -> str:
    """Put an apostrophe before a cell such as `=SUM(A1)`."""
    return f"'{cell}" if _RISKY.match(cell) and not _HARMLESS.fullmatch(cell) else cell


def unmark(cell: str) -> str:
    """Undo `mark_as_text`."""
    return cell[1:] if cell.startswith("'") and mark_as_text(cell[1:]) == cell else cell
