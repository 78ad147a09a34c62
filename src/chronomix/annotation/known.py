"""What a run is told of the genes: from --organism, --gene-sets, --ontology and --regulons."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.gene_matching import match_genes
from chronomix.annotation.gene_sets.reading import read_gene_sets
from chronomix.annotation.gene_sets.record import GeneSets
from chronomix.annotation.gene_sets.regulons import read_regulons
from chronomix.annotation.organisms.finding import Unavailable
from chronomix.annotation.organisms.knowledge import learn_of_rows
from chronomix.data.expression import Expression
from chronomix.errors import InputError, warn


@dataclass(frozen=True, eq=False)
class Known:
    """symbols: (n_rows,), "" for a row that is no known gene. record: for summary.json."""

    gene_sets: GeneSets | None = None
    regulons: GeneSets | None = None
    symbols: np.ndarray | None = None
    record: dict[str, Any] = field(default_factory=dict)
    other_names: np.ndarray | None = None


def known_of(
    ids: pd.Index,
    others: pd.DataFrame | None,
    analysed: np.ndarray,
    given: dict[str, Any],
    is_needed: bool = True,
) -> Known:
    """Read, fetch and match all that is `given`, so that nobody waits to hear that no ID matches.

    others: the rows' annotations. Unless it `is_needed`, an organism that can't be downloaded is a
    warning.
    """
    own, ontology, organism, regulons = map(
        given.get, ("gene_sets", "ontology", "organism", "regulons")
    )
    if own is None and ontology is not None:
        raise InputError("--ontology names the terms of --gene-sets. Give those too.")
    sets = None if own is None else read_gene_sets(own, ontology)
    targets = None if regulons is None else read_regulons(regulons)
    found = Known(sets, targets)
    try:
        if organism is not None:
            own_sets = [each for each in (sets, targets) if each]
            knowledge = learn_of_rows(organism, ids, others, analysed, own_sets)
            record = {"name": knowledge.organism.latin, "note": knowledge.note}
            found = Known(
                knowledge.translated(sets) if sets else knowledge.gene_sets(),
                knowledge.translated(targets) if targets else knowledge.regulons(),
                knowledge.symbols,
                record | {"sources": knowledge.fetched.records},
                knowledge.other_names(),
            )
    except Unavailable as error:
        if is_needed:
            raise
        warn(f"{error} The genes go unnamed. `chronomix enrich` with --organism names them later.")
    if sets and found.gene_sets:
        match_genes(ids, found.gene_sets, others, "--gene-sets")
    if targets and found.regulons:
        match_genes(ids, found.regulons, others, "--regulons")
    return found


def known_genes(expression: Expression, given: dict[str, Any]) -> Known:
    """given: the arguments of `cluster` or `predict`."""
    course = expression.course
    return known_of(
        expression.genes, course.annotations, expression.rows.kept, given, is_needed=False
    )
