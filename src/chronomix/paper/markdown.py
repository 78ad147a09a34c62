"""Tables as Markdown."""

from collections.abc import Mapping


def markdown_table(corner: str, rows: Mapping[str, Mapping[str, str]]) -> str:
    """`rows` is {row: {column: field}}. Padded, so that it also reads well as plain text."""
    columns = list(dict.fromkeys(column for fields in rows.values() for column in fields))
    lines = [[corner, *columns]]
    lines += [
        [row, *(fields.get(column, "") for column in columns)] for row, fields in rows.items()
    ]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
