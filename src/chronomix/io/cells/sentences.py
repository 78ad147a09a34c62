"""What the user is told of the pooling, and of what it means for the tests."""

from __future__ import annotations

from chronomix.data.pooling import Columns
from chronomix.errors import warn
from chronomix.io.cells.measures import LOGS, Measure
from chronomix.io.cells.sorting import TOO_SMALL, Sorted
from chronomix.io.formats.anndata import matrix_name
from chronomix.messages import listing

# To lose more of the cells than this to small pools deserves a warning.
_MANY = 0.1


def method(measure: Measure, found: Sorted) -> str:
    columns, sizes = found.columns, found.sizes
    keys = [*columns.conditions, *filter(None, [columns.unit])]
    if found.bins is None:
        way = f"by {listing([columns.time, *keys])}"
    else:
        way = f"in {len(set(found.places))} bins along {columns.time!r}"
        way += f", by {' and '.join(keys)}" * bool(keys)
    verb = "averaged" if measure.kind == LOGS else "summed"
    return (
        f"The {measure.kind} of {sizes.sum():,} cells ({matrix_name(measure.path)}) were {verb} "
        f"{way}: {len(sizes)} pools of {sizes.min():,} to {sizes.max():,} cells."
        + f" The replicates come from {columns.unit!r}."
        * (columns.unit is not None)
    )


def cautions(columns: Columns) -> tuple[str, ...]:
    split = (
        "With no donors or samples as replicates (--replicate-column), each "
        f"{'bin' if columns.is_pseudotime else 'time'}'s cells were split to measure the noise. "
        "So the p-values hold for these cells, and are too small for a claim about other "
        "individuals."
    )
    circular = "A pseudotime that was computed from the same genes flatters their p-values."
    return (split,) * (columns.unit is None) + (circular,) * columns.is_pseudotime


def left_out(found: Sorted) -> list[str]:
    """Return a note on the cells that are in no pool, or warn if the pooling lost many."""
    if not found.left_out:
        return []
    counts = ", ".join(f"{count:,} {reason}" for reason, count in found.left_out.items())
    note = f"Left out {sum(found.left_out.values()):,} of {len(found.pool):,} cells: {counts}."
    if found.left_out.get(TOO_SMALL, 0) <= _MANY * len(found.pool):
        return [note]
    fewer = "Fewer --bins" if found.bins else "Fewer conditions or replicates"
    warn(f"{note} {fewer} would keep more.")
    return []
