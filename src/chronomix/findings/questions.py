"""The user's own questions: read before any long work, and answered for genes and their groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtr

from chronomix.annotation.activities import MatchedSets
from chronomix.data.expression import Expression
from chronomix.errors import InputError
from chronomix.findings.gene_lists import recounted
from chronomix.findings.record import AnyFindings, Findings
from chronomix.findings.summary import Asked, AskedContrast, AskedOutcome
from chronomix.genes.estimates import Sums
from chronomix.genes.model.design import Design
from chronomix.genes.outcomes import Outcome
from chronomix.genes.own_contrasts import (
    OwnContrast,
    one_or_several,
    own_contrast_table,
    own_contrasts,
)
from chronomix.genes.set_scores import rank_scores, set_levels
from chronomix.genes.study import Study
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.transforms import center_rows, mean_profile
from chronomix.parallel.progress import track

Entry = TypeVar("Entry", AskedContrast, AskedOutcome)


@dataclass(frozen=True, eq=False)
class Questions:
    """outcomes: by what was typed for each."""

    contrasts: Sequence[OwnContrast] = ()
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    min_fold: float | None = None

    @classmethod
    def of(
        cls, expression: Expression, design: Design, contrast: Any, outcome: Any, min_fold: Any
    ) -> Self:
        is_fold = isinstance(min_fold, Real) and 1 <= float(min_fold) < np.inf
        if min_fold is not None and not is_fold:
            raise InputError(
                f"--min-fold can't be {min_fold!r}. Give a fold of 1 or more, and not its log: "
                "`--min-fold 2` lists the genes that double or halve."
            )
        if min_fold not in (None, 1) and not expression.is_log2_scale:
            raise InputError("These rows came scaled, and have no folds. Leave out --min-fold.")
        read = {str(o): Outcome.of(str(o), expression, design) for o in one_or_several(outcome)}
        distinct = {each.name: given for given, each in read.items()}.values()
        return cls(
            own_contrasts(contrast, expression, design),
            {given: read[given] for given in distinct},
            None if min_fold is None else float(min_fold),
        )


def answered(result: AnyFindings, questions: Questions, study: Callable[[], Study]) -> AnyFindings:
    """Return a copy with the answers. study: gives the fitted genes, if a contrast needs them."""
    if not (questions.contrasts or questions.outcomes or questions.min_fold):
        return result
    before = result.questions
    asked: Asked = {
        "contrasts": _merged(before["contrasts"], [*map(_contrast_entry, questions.contrasts)]),
        "outcomes": _merged(
            before["outcomes"], [_outcome_entry(*each) for each in questions.outcomes.items()]
        ),
        "min_fold": questions.min_fold or before["min_fold"],
    }
    names = {each["name"] for each in asked["contrasts"]}
    if twins := [each["name"] for each in asked["outcomes"] if each["name"] in names]:
        raise InputError(f"A contrast and an outcome are called {twins[0]!r}. Rename the contrast.")
    result = result.with_summary(questions=asked)
    with track("Answering your questions", None):
        if questions.contrasts:
            table = own_contrast_table(study(), list(questions.contrasts))
            result = replace(result, own_contrasts=_joined(result.own_contrasts, table))
        if questions.outcomes:
            table = pd.concat([each.gene_table() for each in questions.outcomes.values()])
            result = replace(result, outcomes=_joined(result.outcomes, table))
        if questions.contrasts or questions.outcomes:
            result = with_group_answers(result)
    return recounted(result) if questions.min_fold else result


def _merged(earlier: list[Entry], new: list[Entry]) -> list[Entry]:
    names = {each["name"] for each in new}
    return [each for each in earlier if each["name"] not in names] + new


def _joined(earlier: pd.DataFrame | None, new: pd.DataFrame) -> pd.DataFrame:
    """The same for tables, whose second column has the names."""
    if earlier is not None and (is_kept := ~earlier.iloc[:, 1].isin(new.iloc[:, 1])).any():
        new = pd.concat([earlier[is_kept], new])
    return new.reset_index(drop=True)


def _contrast_entry(contrast: OwnContrast) -> AskedContrast:
    return {
        "name": contrast.name,
        "text": contrast.text,
        "weights": [
            {"condition": str(arm), "time": float(time), "weight": float(weight)}
            for (arm, time), weight in contrast.weights.items()
        ],
    }


def _outcome_entry(given: str, outcome: Outcome) -> AskedOutcome:
    return {
        "name": outcome.name,
        "given": given,
        "column": outcome.column.heading,
        "per": outcome.labels["per"],
        "compared": outcome.labels["compared"],
        "span": float(np.ptp(outcome.values)),
        "n_samples": len(outcome.values),
        "formula": str(outcome.design.formula),
    }


def with_group_answers(result: AnyFindings) -> AnyFindings:
    """Return a copy in which the groups have answered all the questions that the genes have."""
    if result.own_contrasts is None and result.outcomes is None:
        return result
    pathways, parts = stored_sets(result), []
    for asked in result.questions["outcomes"]:
        outcome = Outcome.of(asked["given"], result.expression, result.gene_design)
        if len(levels := module_levels(result, outcome)):
            names = [result.name_of("module", number) for number in levels]
            tests = outcome.of_means(np.array(list(levels.values())))
            parts.append(_rows(outcome, "module", list(map(str, levels)), names, tests))
        if pathways is not None:
            parts.append(_of_pathways(result, outcome, pathways))
    return replace(
        result,
        own_pathways=None if pathways is None else _own_pathways(result, pathways),
        group_outcomes=pd.concat(parts, ignore_index=True) if parts else None,
    )


def stored_sets(
    result: Findings, kind: str = "pathway", terms: pd.Series | None = None
) -> MatchedSets | None:
    """Return the members of each pathway or regulator, or of those `terms`, without signs."""
    table = getattr(result, f"{kind}_rows")
    if table is None or len(table) < 2:
        return None
    try:
        table = table if terms is None else table[table["term"].isin(["", *terms])]
        return MatchedSets.from_table(table, len(result.assignments))
    except (LookupError, ValueError):
        raise InputError(
            f"{kind}_rows.tsv.gz is damaged. Give the gene sets to `chronomix enrich` once more."
        ) from None


def module_levels(result: Findings, outcome: Outcome) -> dict[int, Array]:
    """By number: the mean of each module's genes in the samples that have the outcome."""
    labels, log2 = result.module_labels, result.expression.rows.log2[:, outcome.kept]
    numbers = np.unique(labels[labels >= 0]) + 1
    return {n: mean_profile(center_rows(log2[labels == n - 1])) for n in numbers.tolist()}


def pathway_levels(result: Findings, outcome: Outcome, pathways: MatchedSets) -> Array:
    log2 = pathways.by_gene(result.expression.rows.log2[:, outcome.kept])
    return set_levels(pathways.weights, log2, outcome.design.samples)


def _of_pathways(result: Findings, outcome: Outcome, pathways: MatchedSets) -> pd.DataFrame:
    """A pathway must also stand out from the other genes, as it must over time."""
    assert result.outcomes is not None
    genes = result.outcomes[result.outcomes["outcome"] == outcome.name]
    log2 = result.expression.rows.log2[:, outcome.kept]
    tests = outcome.of_means(pathway_levels(result, outcome, pathways))
    slopes = genes[["slope"]].to_numpy()
    p = pathways.scores(slopes, log2, outcome.slope_design, outcome.slope)[1][:, 0]
    of_shape = np.nan_to_num(pathways.by_gene(genes[["p_shape"]].to_numpy()), nan=0.5)
    p_shape = np.maximum(tests["p_shape"], ndtr(rank_scores(pathways.weights, of_shape))[:, 0])
    tests |= {"p_value": p, "q_value": q_values(p)}
    tests |= {"p_shape": p_shape, "q_shape": q_values(p_shape)}
    return _rows(outcome, "pathway", list(pathways.terms), list(pathways.names), tests)


def _rows(
    outcome: Outcome, group: str, terms: list[str], names: list[str], tests: dict[str, Array]
) -> pd.DataFrame:
    keys = {"group": group, "term": terms, "name": names, "outcome": outcome.name}
    return pd.DataFrame(keys | tests | outcome.labels)


def _own_pathways(result: Findings, pathways: MatchedSets) -> pd.DataFrame | None:
    if not (asked := result.questions["contrasts"]):
        return None
    weights = [{(w["condition"], w["time"]): w["weight"] for w in c["weights"]} for c in asked]
    design, changes = result.gene_design, result.own_lists.change[: len(asked)].T
    log2 = result.expression.rows.log2
    scores, p = pathways.scores(changes, log2, design, Sums.of(design, weights))
    parts = []
    for contrast, score, own in zip(asked, scores.T, p.T, strict=True):
        q = q_values(own)
        columns = {"term": pathways.terms, "name": pathways.names, "contrast": contrast["name"]}
        columns |= {"score": score, "q_value": q, "p_value": own, "size": pathways.sizes}
        columns["same_as"] = pathways.same_as(own[:, None], q[:, None])
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
