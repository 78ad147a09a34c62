"""The record of one run, from which the figures and the report are made."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self, TypeVar, Unpack

import numpy as np
import pandas as pd

from chronomix.annotation.gene_matching import name_columns
from chronomix.data.expression import Expression
from chronomix.data.rows import tells_rows_apart
from chronomix.data.time_course import TimeCourse
from chronomix.findings.summary import Asked, Summary
from chronomix.genes.contrasts import ContrastTable, GeneLists
from chronomix.genes.model.design import Design
from chronomix.genes.study import Study
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.profiles.record import Profiles
from chronomix.modules.ranking import CONSTANT, UNCLEAR
from chronomix.numerics.transforms import mean_profile
from chronomix.timing.measuring import order_of_events


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """The data of a `Result`, which describes the public fields. Each table is also a file.

    prepared: the rows as the model was given them. predicted: whether it is an earlier fit's.
    """

    expression: Expression
    prepared: Profiles
    model: TimeCourseMixture | None
    predicted: bool
    summary: Summary
    assignments: pd.DataFrame
    posteriors: pd.DataFrame
    clusters: pd.DataFrame
    cluster_descriptions: pd.DataFrame
    profiles: pd.DataFrame
    gene_statistics: pd.DataFrame
    modules: pd.DataFrame
    sample_quality: pd.DataFrame
    rhythms: pd.DataFrame | None = None
    contrasts: pd.DataFrame | None = None
    factor_tests: pd.DataFrame | None = None
    enrichment: pd.DataFrame | None = None
    module_enrichment: pd.DataFrame | None = None
    pathways: pd.DataFrame | None = None
    regulators: pd.DataFrame | None = None
    timing: pd.DataFrame | None = None
    module_timing: pd.DataFrame | None = None
    variance_shares: pd.DataFrame | None = None
    own_contrasts: pd.DataFrame | None = None
    own_pathways: pd.DataFrame | None = None
    outcomes: pd.DataFrame | None = None
    group_outcomes: pd.DataFrame | None = None
    pathway_rows: pd.DataFrame | None = None
    regulator_rows: pd.DataFrame | None = None

    def with_summary(self, **entries: Unpack[Summary]) -> Self:
        """Return a copy whose summary has these entries too. A summary is never edited."""
        return replace(self, summary=self.summary | entries)

    @property
    def course(self) -> TimeCourse:
        return self.expression.course

    @property
    def normalized(self) -> pd.DataFrame:
        return self.expression.values.reset_index(names="gene", allow_duplicates=True)

    @cached_property
    def gene_design(self) -> Design:
        """The model of each gene."""
        return Study.learn(self.expression).design

    @cached_property
    def values(self) -> pd.DataFrame:
        names = list(self.prepared.samples.names)
        return pd.DataFrame(self.prepared.rows.values, self.expression.genes, names)

    @cached_property
    def names(self) -> np.ndarray:
        """What a person calls each row: the organism's symbol, the table's own, or else its ID."""
        names = self.assignments["gene"].astype(str).to_numpy(dtype=object)
        own = name_columns(self.course.annotations).filter(regex=r"(?i)symbol|name|^assay$")
        columns = [column for _, column in own.items() if column.name != "row name"][::-1]
        columns = list(filter(tells_rows_apart, columns))
        # The last wins, and a protein's name in words is the least like a symbol.
        columns.sort(key=lambda column: "protein" not in str(column.name).lower())
        for column in (*columns, self.gene_statistics.get("symbol", pd.Series("", names))):
            short = column.str.len().between(1, 16)
            names = np.where(short.to_numpy(), column.to_numpy(dtype=object), names)
        return names

    def name_of(self, kind: str, number: int) -> str:
        """Return the name of a "cluster" or "module", or ""."""
        if kind == "module":
            return self.modules.iloc[number - 1].get("name", "")
        return self.summary.get("cluster_names", {}).get(str(number), "")

    @cached_property
    def modules_to_show(self) -> pd.DataFrame:
        """The modules that are no artefacts: each family's head first, and the unclear last."""
        sound = self.modules[~self.modules["artefact"] & (self.modules["size"] > 0)]
        if "family" not in sound:
            return sound
        pattern, is_kin = sound["pattern"], sound["family"] != sound["module"]
        return sound.iloc[np.lexsort((pattern == CONSTANT, is_kin, pattern == UNCLEAR))]

    def leaders(self, rows: np.ndarray) -> np.ndarray:
        """Return a group's rows, those first that move furthest along its mean course."""
        changes = self.prepared.log2_changes(rows)
        along = np.nan_to_num(changes) @ np.nan_to_num(mean_profile(changes))
        return rows[np.argsort(-along, kind="stable")]

    @cached_property
    def contrast_arrays(self) -> ContrastTable | None:
        if self.contrasts is None or self.contrasts.empty:
            return None
        return ContrastTable.of(self.contrasts, self.expression, self.least_change)

    @property
    def questions(self) -> Asked:
        """What the user has asked, with the fit or since."""
        return self.summary.get("questions", Asked(contrasts=[], outcomes=[], min_fold=1))

    @property
    def least_change(self) -> float:
        """The size of the smallest log2 change that is counted or listed."""
        return float(np.log2(self.questions["min_fold"]))

    @property
    def cut_off(self) -> str:
        """What a gene must pass to be counted or listed, in words."""
        fold = self.questions["min_fold"]
        return "q < 0.05" + f" and {fold:g}-fold or more" * (fold > 1)

    @cached_property
    def own_lists(self) -> GeneLists:
        """The user's contrasts, then the outcomes, whose change is that across their range."""
        n_genes, outcomes = len(self.assignments), self.questions["outcomes"]
        names = [each["name"] for each in (*self.questions["contrasts"], *outcomes)]
        parts = [np.empty((0, 3))]
        if self.own_contrasts is not None:
            parts.append(self.own_contrasts[["log2_fold_change", "p_value", "q_value"]].to_numpy())
        if self.outcomes is not None:
            spans = np.repeat([[each["span"], 1, 1] for each in outcomes], n_genes, axis=0)
            parts.append(spans * self.outcomes[["slope", "p_value", "q_value"]].to_numpy())
        change, p, q = np.vstack(parts).T.reshape(3, len(names), n_genes)
        return GeneLists(names, change, p, q, self.least_change)

    @cached_property
    def all_lists(self) -> GeneLists:
        """Those of contrasts.tsv.gz, and then the `own_lists`."""
        own, table = self.own_lists, self.contrast_arrays
        if table is None or not own.names:
            return table or own
        change, p, q = (
            np.vstack([getattr(table, k), getattr(own, k)]) for k in ("change", "p", "q")
        )
        return GeneLists([*table.names, *own.names], change, p, q, own.least)

    @cached_property
    def events(self) -> pd.DataFrame:
        return order_of_events(self.module_timing, self.prepared.samples.arms)

    @cached_property
    def has_values(self) -> bool:
        """False for a folder from before normalized.tsv.gz was written."""
        return bool(np.isfinite(self.expression.rows.log2).any())

    @property
    def labels(self) -> np.ndarray:
        """Each row's cluster, from 0 as in scikit-learn; −1 if it is unassigned."""
        return self.assignments["cluster"].fillna(0).to_numpy(dtype=int) - 1

    @property
    def module_labels(self) -> np.ndarray:
        return self.gene_statistics["module"].fillna(0).to_numpy(dtype=int) - 1

    def members(self, kind: str, number: int) -> np.ndarray:
        """(n_genes,): which rows are in a "cluster" or "module", numbered from 1."""
        return (self.labels if kind == "cluster" else self.module_labels) == number - 1

    @property
    def analysed(self) -> np.ndarray:
        """(n_genes,): the rows that the model was given."""
        return self.prepared.rows.kept


TABLES = tuple(field.name for field in fields(Findings) if "DataFrame" in str(field.type))

AnyFindings = TypeVar("AnyFindings", bound=Findings)
_COMPRESSED: tuple[str, ...] = ("contrasts", "factor_tests", "normalized", "variance_shares")
_COMPRESSED += ("own_contrasts", "pathway_rows", "regulator_rows")


def file_name(table: str) -> str:
    """The tables with many rows for each gene, or many numbers, are compressed."""
    return f"{table}.tsv" + ".gz" * (table in _COMPRESSED)
