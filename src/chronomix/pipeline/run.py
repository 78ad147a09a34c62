"""What `cluster` and `predict` know of a table before a model is applied."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from chronomix.annotation.known import Known
from chronomix.data.expression import Expression
from chronomix.genes.contrasts import contrast_table
from chronomix.genes.gene_model import GeneModel
from chronomix.mixture.profiles.record import Profiles
from chronomix.parallel.tasks import map_tasks
from chronomix.pipeline.log import Log
from chronomix.timing.measuring import Timer
from chronomix.timing.shapes import Shapes


@dataclass(frozen=True, eq=False)
class GeneTables:
    contrasts: pd.DataFrame | None = None
    contrast_notes: dict[str, str] = field(default_factory=dict)
    timing: pd.DataFrame | None = None
    group_shapes: Shapes | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """labels: the column of known classes. call: for the summary."""

    expression: Expression
    prepared: Profiles
    labels: str | None
    known: Known
    call: dict[str, Any]
    log: Log
    timer: Timer | None = None
    tables: GeneTables = field(default_factory=GeneTables)


def gene_tables(
    genes: GeneModel, timer: Timer | None, reference: str | None, n_jobs: int | None
) -> GeneTables:
    shared = genes, timer, reference
    names = "timing", "contrasts", "shapes"
    timing, contrasts, shapes = map_tasks(_table, names, shared=shared, n_jobs=n_jobs)
    return GeneTables(contrasts[0], contrasts[1], timing, shapes)


def _table(shared: tuple[GeneModel, Timer | None, str | None], name: str) -> Any:
    genes, timer, reference = shared
    if name == "contrasts":
        return contrast_table(genes, reference)
    return timer and (timer.genes() if name == "timing" else timer.group_shapes())
