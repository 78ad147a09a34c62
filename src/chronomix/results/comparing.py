"""`compare`, and the record that it returns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from chronomix.errors import InputError
from chronomix.findings.comparison import SideBySide
from chronomix.io.design.given import with_unit
from chronomix.parallel.threads import one_thread
from chronomix.results.folder import result_folder
from chronomix.results.loading import load
from chronomix.results.result import Result
from chronomix.results.tables import write_table


class Comparison(SideBySide):
    """What `compare` returns.

    Attributes
    ----------
    genes, groups : DataFrame
        As compared_genes.tsv and compared_groups.tsv. Lags are in the first result's unit.
    """

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the two tables, the figure and report.html, wholly or not at all."""
        from chronomix.report.comparison_page import write_comparison_page

        with result_folder(folder, "compare") as staged:
            write_table(self.genes, staged / "compared_genes.tsv")
            write_table(self.groups, staged / "compared_groups.tsv")
            write_comparison_page(self, staged)

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.genes):,} shared rows, {len(self.groups)} pairs of groups>"


@one_thread()
def compare(
    a: Result | str | os.PathLike[str],
    b: Result | str | os.PathLike[str],
    *,
    conditions: Mapping[str, str] | str | None = None,
    names: Sequence[str] | str | None = None,
    time_unit: str | None = None,
) -> Comparison:
    """Set two results side by side: how alike their courses are, and how much later `b` is.

    Parameters
    ----------
    a, b : Result or path
        Their times and units may differ.
    conditions : dict, optional
        The condition of `b` for each of `a`, where their names differ.
    names : two str, optional
        What the page calls the studies. By default their folders' names, or else their tables'.
    time_unit : str, optional
        The unit of a study whose times are bare numbers.

    Returns
    -------
    Comparison
        With the tables `genes` and `groups`, and `save(folder)`.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> times, rng = np.repeat(np.arange(10), 2), np.random.default_rng(0)
    >>> def study(half):
    ...     logs = np.outer([1, -1] * 30, np.tanh(times - half))
    ...     return chronomix.cluster(rng.normal(logs, 0.1), 2, times=times)
    >>> round(chronomix.compare(study(3), study(5)).groups["lag"].median())
    2
    """
    first, second = _opened(a, "A"), _opened(b, "B")
    called = _default_names((a, b), (first, second)) if names is None else _given_names(names)
    studies = first.gene_study(), second.gene_study()
    first, second = (_in_unit(result, time_unit) for result in (first, second))
    return Comparison.of(first, second, studies, conditions, called)


def _in_unit(result: Result, unit: str | None) -> Result:
    if unit is None or result.course.time_unit:
        return result
    expression = replace(result.expression, course=with_unit(result.course, unit))
    return replace(result, expression=expression)


def _given_names(names: Sequence[str] | str) -> tuple[str, str]:
    parts = [str(name).strip() for name in (names.split(",") if isinstance(names, str) else names)]
    if len(parts) != 2 or not all(parts) or parts[0] == parts[1]:
        raise InputError("--names takes two different names, as in `--names RNA,protein`.")
    return parts[0], parts[1]


def _default_names(given: Sequence[object], results: Sequence[Result]) -> tuple[str, str]:
    """The first pair that tells them apart: of their folders, those above, or their tables."""
    paths = [
        Path(os.path.abspath(each)) if isinstance(each, str | os.PathLike) else Path()
        for each in given
    ]
    tables = [Path(next(iter(result.course.source), "")).name for result in results]
    pairs = (
        [path.name for path in paths],
        [path.parent.name for path in paths],
        [name.partition(".")[0] for name in tables],
    )
    return next(((a, b) for a, b in pairs if a and b and a != b), ("A", "B"))


def _opened(given: Result | str | os.PathLike[str], name: str) -> Result:
    result = load(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(result, Result):
        raise InputError(f"{name} is a {type(given).__name__}. Give a Result, or its folder.")
    if not result.has_values:
        raise InputError(
            f"{name} is from an earlier version of chronomix, which did not keep the values that "
            "a comparison needs. Fit its table again."
        )
    if result.expression.samples.times is None:
        raise InputError(f"{name} has no times. Fit it again with --times or --samples.")
    return result
