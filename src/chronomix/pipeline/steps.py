"""The links that `cluster`, `predict`, `find_modules` and `chronomix inspect` share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression
from chronomix.data.references import references
from chronomix.data.rows import FLAT, tally
from chronomix.data.samples import as_numbers
from chronomix.errors import warn
from chronomix.genes.differential import tested_genes
from chronomix.genes.factors import TERM, term_names
from chronomix.genes.gene_model import GeneModel
from chronomix.io.gene_list import listed_rows
from chronomix.messages import listing
from chronomix.mixture.profiles.building import build_profiles
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.profiles.scaling import row_transforms
from chronomix.mixture.profiles.selection import Choice
from chronomix.parallel.tasks import meanwhile
from chronomix.pipeline.log import Log
from chronomix.preprocessing.kinds import TRANSFORMS
from chronomix.preprocessing.new_tables import Normalization
from chronomix.quality.advice import flagged_warning
from chronomix.quality.samples import sample_quality
from chronomix.results.stored_fit import StoredFit
from chronomix.rhythms.genes import ANY_PERIOD, RhythmTests, learn_rhythms


def tested_and_prepared(
    model: GeneModel, given: Mapping[str, Any], log: Log, *, is_plan: bool = False
) -> tuple[StoredFit, Profiles]:
    """Test every gene, and prepare the rows to cluster. given: any arguments of `cluster`.

    is_plan: the genes' rhythms are tested only if that decides which are clustered.
    """
    expression = model.expression
    choice, samples = _choice(expression, given), expression.samples
    notes = list(expression.notes)
    if expression.kind_note is not None:
        done = [step.name for step in expression.table.steps if step.name in TRANSFORMS]
        names = ",".join([*done, *row_transforms(expression, choice.reference is not None)])
        notes.insert(0, f"{expression.kind_note} (`--transform {names or 'none'}`).")
    log.note(*notes)
    control = next(iter(references(samples, choice.reference).values()), None)
    period, within = _periods(given)

    def of_rhythms() -> tuple[RhythmTests | None, dict[str, np.ndarray]]:
        learnt = learn_rhythms(expression, period, within, control)
        is_spared = is_plan and choice.select != "rhythm"
        return learnt, {} if learnt is None or is_spared else learnt.statistics(expression)

    with meanwhile(of_rhythms) as tested_rhythms:
        tests, statistics = tested_genes(model, n_jobs=given.get("n_jobs"))
        rhythms, columns = tested_rhythms()
    if rhythms is not None and period is None and rhythms.found is None:
        log.note("The times are named ZT or CT, so rhythms of a day are looked for.")
    statistics |= columns
    if why := tests.why_untested(samples):
        log.note(f"The genes have no p-values for their changes: {why}.")
    elif lacking := [
        name
        for name in term_names(samples)
        if np.isnan(statistics.get(f"p_{TERM}{name}", np.nan)).all()
    ]:
        log.note(f"The design can't estimate these terms, which are left out: {listing(lacking)}.")
    prepared = build_profiles(expression, statistics, choice)
    if set_aside := tally(prepared.rows.status):
        hint = " (--keep-flat keeps the flat ones)" * (choice.find_flat and FLAT in set_aside)
        log.note(f"Set aside before the fit: {set_aside}{hint}.")
    return StoredFit(Normalization.of(expression), tests, rhythms, prepared.steps), prepared


def methods(expression: Expression, fit: StoredFit, prepared: Profiles) -> list[str]:
    """Return all that was done before the fit, in sentences."""
    tests = fit.tests.describe(expression.samples), fit.rhythms.describe() if fit.rhythms else None
    return [*expression.table.methods, *filter(None, tests), *prepared.methods]


def checked_samples(
    expression: Expression, given: Mapping[str, Any]
) -> tuple[pd.DataFrame, np.ndarray]:
    """As `sample_quality`, with a warning of the flagged samples."""
    table, explained = sample_quality(expression)
    if message := flagged_warning(table, expression.samples, given["ignore"]):
        warn(message)
    return table, explained


def _choice(expression: Expression, given: Mapping[str, Any]) -> Choice:
    course, gene_list = expression.course, given.get("gene_list")
    return Choice(
        **{name: given.get(name) for name in ("reference", "select", "fdr", "min_change")},
        listed=None
        if gene_list is None
        else listed_rows(gene_list, expression.genes, course.annotations),
        find_flat=str(given.get("model", "auto")) == "auto" and not given.get("keep_flat"),
    ).checked(expression.samples)


def _periods(given: Mapping[str, Any]) -> tuple[float | None, tuple[float, float] | None]:
    """Return the period of the rhythm tests, or the range in which one was asked for."""
    periods, grid = (_positive(given.get(name)) for name in ("period", "period_grid"))
    if len(periods) == 1 and given.get("period_search") != "simplex":
        return float(periods[0]), None
    if len(grid) > 1:
        return None, (float(grid[0]), float(grid[-1]))
    return None, ANY_PERIOD if given.get("select") == "rhythm" else None


def _positive(numbers: Any) -> np.ndarray:
    """Those that the fit would refuse are left for it to."""
    distinct = np.unique(as_numbers(np.array(numbers, dtype=object).ravel().astype(str)))
    return distinct[np.isfinite(distinct) & (distinct > 0)]
