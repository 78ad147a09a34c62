"""The steps of `cluster`, each with what it notes. `predict` and `inspect` share some of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.description import course_in_words
from chronomix.data.expression import Expression
from chronomix.data.references import references
from chronomix.data.rows import FLAT, tally
from chronomix.data.samples import as_numbers
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, warn
from chronomix.findings.calls import recordable
from chronomix.genes.contrasts import contrast_table
from chronomix.genes.differential import GeneTests, gene_statistics
from chronomix.genes.factors import TERM, term_names
from chronomix.genes.hypotheses import MIN_TIMES, can_measure_noise
from chronomix.genes.outcome_column import headings_like
from chronomix.genes.own_contrasts import one_or_several
from chronomix.genes.shares import batches_with_time, variance_shares
from chronomix.genes.study import Study
from chronomix.io.gene_list import listed_rows
from chronomix.io.reading import read_with
from chronomix.limits import check_study_memory
from chronomix.messages import listing
from chronomix.mixture.clustering import build_model, may_condense
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.profiles.building import build_profiles, flat_question, row_transforms
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.profiles.selection import GeneChoice
from chronomix.mixture.summaries.stability import stability
from chronomix.options import record_of
from chronomix.parallel.progress import track
from chronomix.pipeline.log import Log
from chronomix.pipeline.options import GeneOptions, GroupOptions
from chronomix.preprocessing.kinds import TRANSFORMS
from chronomix.preprocessing.new_tables import Normalization
from chronomix.preprocessing.normalization import (
    ValueOptions,
    normalize,
    normalize_course,
    with_named_columns,
)
from chronomix.quality.advice import flagged_warning
from chronomix.quality.samples import sample_quality
from chronomix.results.model_file import StoredFit
from chronomix.rhythms.genes import ANY_PERIOD, RhythmTests, learn_rhythms
from chronomix.timing.measuring import Timer

# The columns of gene_statistics.tsv, by name.
Statistics = dict[str, np.ndarray]


def read_and_normalize(source: Any, arguments: Mapping[str, Any], log: Log) -> Expression:
    """arguments: those of `cluster`. An Expression is taken as it is."""
    named = (arguments["labels"], arguments["start_from"])
    classes = [name for name in dict.fromkeys(named) if name]
    if isinstance(source, Expression):
        _check_nothing_is_left_to_do(source, arguments, classes)
        log.note(course_in_words(source.course))
        check_study_memory(*source.course.values.shape)
        return source
    with track("Reading", None):
        course = read_course(source, {**arguments, "labels": classes or None})
    log.note(course_in_words(course))
    log.note(*course.notes)
    check_study_memory(*course.values.shape)
    return normalized_course(course, arguments)


def normalized_course(course: TimeCourse, arguments: Mapping[str, Any]) -> Expression:
    asked = record_of(GeneOptions, arguments)
    # A formula says which columns count, so the others raise no question. Nor does an outcome.
    settled = list(course.sheet) if asked.formula is not None else _outcomes(course, arguments)
    values = record_of(ValueOptions, arguments)
    return normalize_course(course, values, asked.reference is not None, settled)


def _outcomes(course: TimeCourse, arguments: Mapping[str, Any]) -> list[str]:
    """The columns of the sheet that were named as outcomes."""
    given = one_or_several(arguments.get("outcome"))
    return [name for each in given for name in headings_like(str(each), list(course.sheet))]


def read_course(source: Any, arguments: dict[str, Any]) -> TimeCourse:
    course = read_with(source, arguments)
    return with_named_columns(course, source, arguments, _outcomes(course, arguments))


def _check_nothing_is_left_to_do(
    expression: Expression, arguments: Mapping[str, Any], classes: list[str]
) -> None:
    for name, parameter in signature(normalize).parameters.items():
        if name in ("source", "labels"):
            continue
        if recordable(arguments[name]) != recordable(parameter.default):
            raise InputError(
                f"These values are normalised already. Give {name}= to chronomix.normalize."
            )
    if absent := [name for name in classes if name not in expression.course.annotations]:
        raise InputError(f"The table has no annotation {absent[0]!r}. Name it in --labels.")


def check_choice(
    expression: Expression, asked: GeneOptions, mixture: TimeCourseMixture, log: Log
) -> GeneChoice:
    """Return which genes are to be clustered and against what, and note how they are scaled."""
    listed = None
    if asked.gene_list is not None:
        listed = listed_rows(asked.gene_list, expression.genes, expression.course.annotations)
    choice = GeneChoice(
        reference=asked.reference,
        select=asked.select,
        fdr=asked.fdr,
        min_change=asked.min_change,
        listed=listed,
        find_flat=str(mixture.model) == "auto" and not asked.keep_flat,
        condense=may_condense(mixture),
    ).checked(expression.samples)
    notes = list(expression.notes)
    if expression.kind_note is not None:
        done = [step.name for step in expression.table.steps if step.name in TRANSFORMS]
        names = ",".join([*done, *row_transforms(expression, choice.reference is not None)])
        notes.insert(0, f"{expression.kind_note} (`--transform {names or 'none'}`).")
    log.note(*notes)
    return choice


def run_gene_tests(
    expression: Expression, formula: str | None, choice: GeneChoice, log: Log
) -> tuple[Study, Statistics]:
    """Fit each gene's model, and test it."""
    samples = expression.samples
    with track("Testing the genes", None):
        genes = Study.learn(expression, formula)
        question = flat_question(samples, choice.reference) if choice.find_flat else None
        statistics = gene_statistics(genes, plain=question)
    untested = [name for name in term_names(samples) if f"p_{TERM}{name}" not in statistics]
    if not genes.can_test:
        why = f"that takes replicates, or at least {MIN_TIMES} times"
        if can_measure_noise(samples):
            why = f"the model {genes.design.formula} leaves no noise to measure"
        log.note(f"The genes have no p-values for their changes: {why}.")
        return genes, statistics
    log.note(f"Each gene's model: {genes.design.formula}")
    log.note(batches_with_time(genes.design))
    if untested:
        log.note(f"The design can't estimate these terms, which are left out: {listing(untested)}.")
    return genes, statistics


def search_rhythms(
    genes: Study, choice: GeneChoice, mixture: TimeCourseMixture, log: Log
) -> RhythmTests | None:
    """Return the tests at the period that was given, or else at the one that the genes show."""
    periods, grid = _positive(mixture.period), _positive(mixture.period_grid)
    period = within = None
    if len(periods) == 1 and mixture.period_search != "simplex":
        period = float(periods[0])
    elif len(grid) > 1:
        within = float(grid[0]), float(grid[-1])
    elif choice.select == "rhythm":
        within = ANY_PERIOD
    control = next(iter(references(genes.design.samples, choice.reference).values()), None)
    with track("Looking for rhythms", None):
        rhythms = learn_rhythms(genes, period, within, control)
    if rhythms is not None and period is None and rhythms.found is None:
        log.note("The times are named ZT or CT, so rhythms of a day are looked for.")
    return rhythms


def _positive(numbers: Any) -> np.ndarray:
    """Return the distinct positive numbers, sorted. The mixture refuses any others later."""
    distinct = np.unique(as_numbers(np.array(numbers, dtype=object).ravel().astype(str)))
    return distinct[np.isfinite(distinct) & (distinct > 0)]


def select_genes(
    expression: Expression,
    statistics: Statistics,
    choice: GeneChoice,
    rhythms: RhythmTests | None,
    log: Log,
) -> Profiles:
    """Return the rows as the mixture is given them."""
    period = None if rhythms is None else rhythms.period
    prepared = build_profiles(expression, statistics, replace(choice, period=period))
    if set_aside := tally(prepared.rows.status):
        hint = " (--keep-flat keeps the flat ones)" * (choice.find_flat and FLAT in set_aside)
        log.note(f"Set aside before the fit: {set_aside}{hint}.")
    return prepared


@dataclass(frozen=True, eq=False)
class Quality:
    """table: as sample_quality.tsv. components: the share of the variance in each component.

    flagged: the doubtful samples' positions in the table that was read.
    """

    table: pd.DataFrame
    components: np.ndarray
    flagged: np.ndarray


def check_quality(expression: Expression, ignored: Any) -> Quality:
    """Check the samples, and warn of those that are flagged. ignored: the argument `ignore`."""
    table, components = sample_quality(expression)
    if message := flagged_warning(table, expression.samples, ignored):
        warn(message)
    return Quality(table, components, expression.table.columns[table["flagged"].to_numpy()])


def fit_clusters(
    expression: Expression,
    prepared: Profiles,
    asked: TimeCourseMixture,
    options: GroupOptions,
    period: float | None,
    log: Log,
) -> tuple[TimeCourseMixture | None, pd.DataFrame | None]:
    """Return the fitted mixture, unless too few genes were selected; and its stability, if asked.

    period: that of the experiment's rhythm, if it has one.
    """
    mixture = build_model(expression.course, prepared, asked, options.start_from, period)
    if mixture is None:
        return None, None
    values = prepared.rows.values[prepared.rows.kept]
    mixture.fit(values)
    log.detail(*mixture.notes_)
    if len(mixture.selection_) > 1:
        log.detail(mixture.selection_reason_)
    if not options.stability:
        return mixture, None
    return mixture, stability(mixture, values, options.stability)


@dataclass(frozen=True, eq=False)
class Responses:
    """How far and when each gene responds. A prediction has none of it."""

    contrasts: pd.DataFrame | None = None
    contrast_notes: dict[str, str] = field(default_factory=dict)
    shares: pd.DataFrame | None = None
    timer: Timer | None = None
    timing: pd.DataFrame | None = None


def measure_responses(genes: Study, statistics: Statistics, reference: str | None) -> Responses:
    with track("Fold changes and timing", None):
        contrasts, notes = contrast_table(genes, reference)
        shares = variance_shares(genes) if genes.can_test else None
        timer = Timer.learn(genes, statistics, reference)
        return Responses(contrasts, notes, shares, timer, timer.genes() if timer else None)


def describe_methods(expression: Expression, fit: StoredFit, prepared: Profiles) -> list[str]:
    """Return all that was done before the mixture, in sentences."""
    tests = [fit.tests.describe(expression.samples)]
    if fit.rhythms is not None:
        is_mixed = isinstance(fit.tests, GeneTests) and "|" in fit.tests.formula
        tests.append(fit.rhythms.describe(expression.samples, is_mixed))
    return [*expression.table.methods, *filter(None, tests), *prepared.methods]


def plan_fit(
    course: TimeCourse, arguments: Mapping[str, Any], log: Log
) -> tuple[Expression, StoredFit, Profiles]:
    """Take the steps of `cluster` that decide which genes are clustered, with any `arguments`."""
    asked, mixture = record_of(GeneOptions, arguments), record_of(TimeCourseMixture, arguments)
    expression = normalized_course(course, arguments)
    choice = check_choice(expression, asked, mixture, log)
    genes, statistics = run_gene_tests(expression, asked.formula, choice, log)
    rhythms = search_rhythms(genes, choice, mixture, log)
    if rhythms is not None and choice.select == "rhythm":
        statistics |= rhythms.statistics(expression, genes)
    prepared = select_genes(expression, statistics, choice, rhythms, log)
    fit = StoredFit(Normalization.of(expression), GeneTests.of(genes), rhythms, prepared.steps)
    return expression, fit, prepared
