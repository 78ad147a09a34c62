"""A result folder, read back into its `Result`."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression
from chronomix.data.samples import samples_of
from chronomix.data.sheet import covariates_in, design_in
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.findings.record import TABLES, file_name
from chronomix.findings.summary import Summary
from chronomix.mixture.profiles.flat_genes import SetAsideFlat
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.profiles.selection import Select
from chronomix.parallel.threads import one_thread
from chronomix.preprocessing.kinds import TRANSFORMS
from chronomix.preprocessing.new_tables import Normalization
from chronomix.results.migrations import input_of_format_3, timing_of_format_3
from chronomix.results.model_file import StoredFit, read_model
from chronomix.results.result import MODEL_FILES, Result
from chronomix.results.stored_records import DAMAGE, damaged
from chronomix.results.tables import INPUT_FILE, SHEET_FILE, read_input, read_sheet, read_table

_ALWAYS = ("assignments", "posteriors", "clusters", "profiles")
_OTHER_GENES = "its tables no longer have the same genes in the same order"


@one_thread()
def load(folder: str | os.PathLike[str]) -> Result:
    """Open a result that was saved, to draw it again, save it again or test gene sets on it.

    A folder from before version 0.3 has no normalised values. It opens with all of its tables and
    its model, and a figure that needs the values says so.

    Parameters
    ----------
    folder : path
        As written by `Result.save`, `chronomix fit` or `chronomix predict`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> logs = np.random.default_rng(0).normal(np.outer([1, -1] * 30, range(5)), 0.3)
    >>> chronomix.cluster(logs, 2).save("up_and_down")
    >>> chronomix.load("up_and_down").clusters["size"].tolist()
    [30, 30]
    """
    folder = Path(folder).expanduser()
    if not (folder / "summary.json").is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no summary.json. Give the folder that "
            "`chronomix fit` or Result.save wrote."
        )
    try:
        return _result(folder, json.loads((folder / "summary.json").read_bytes()))
    except InputError:
        raise
    except DAMAGE as error:
        raise damaged(folder, error) from None


def _result(folder: Path, summary: Summary) -> Result:
    paths = {name: folder / file_name(name) for name in TABLES}
    tables = {name: read_table(p) for name, p in paths.items() if name in _ALWAYS or p.is_file()}
    assignments, predicted = tables["assignments"], "new_samples" in summary["options"]
    model_file = folder / MODEL_FILES["predict" if predicted else "fit"]
    has_values = (folder / INPUT_FILE).is_file() or (folder / file_name("normalized")).is_file()
    stored = read_model(model_file) if has_values or model_file.is_file() else None
    values = _input_values(folder, stored, assignments["gene"]) if stored and has_values else None
    if "timing" in tables and "row" not in tables["timing"]:
        tables["timing"] = timing_of_format_3(tables["timing"], tables["gene_statistics"])
    _check_agreement(tables, summary)
    if has_values and (absent := [n for n in _absent_from_format_1(tables) if n not in tables]):
        raise ValueError(f"{absent[0]}.tsv is missing")

    expression = _expression(folder, summary, assignments, stored, values)
    pages = [folder / "report.html", *folder.glob("figures/*"), model_file]
    kept = [] if has_values else [path for path in pages if path.is_file()]
    return Result(
        expression=expression,
        prepared=_prepared(expression, stored, assignments["status"]),
        model=None if stored is None else stored.model,
        predicted=predicted,
        summary=summary,
        stored=stored,
        kept_files={path.relative_to(folder).as_posix(): path.read_bytes() for path in kept},
        **(_absent_from_format_1(tables) | tables),
    )


def _check_agreement(tables: dict[str, pd.DataFrame], summary: Summary) -> None:
    """Refuse tables of which one has been sorted or cut down since they were written."""
    assignments = tables["assignments"]
    for table in (tables["posteriors"], tables.get("gene_statistics")):
        if table is not None and table["gene"].tolist() != assignments["gene"].tolist():
            raise ValueError(_OTHER_GENES)
    for table in (tables.get("contrasts"), tables.get("factor_tests")):
        if table is not None and len(table) % len(assignments):
            raise ValueError("its tables of contrasts or factors no longer have every gene")
    asked: Any = summary.get("questions", {})
    for name, kind in (("own_contrasts", "contrasts"), ("outcomes", "outcomes")):
        if len(tables.get(name, ())) != len(asked.get(kind, ())) * len(assignments):
            raise ValueError(f"{file_name(name)} no longer has every gene for each question")
    timing = tables.get("timing", pd.DataFrame(columns=["gene", "row"]))
    if assignments["gene"].reindex(timing["row"] - 1).tolist() != timing["gene"].tolist():
        raise ValueError("timing.tsv has genes that assignments.tsv lacks")
    if "module" not in tables.get("gene_statistics", ["module"]):
        raise ValueError("gene_statistics.tsv has no column of modules")
    if not assignments["cluster"].dropna().isin(tables["clusters"]["cluster"]).all():
        raise ValueError("assignments.tsv has clusters that clusters.tsv lacks")


def _input_values(folder: Path, stored: StoredFit, genes: pd.Series) -> np.ndarray:
    """(n_genes, n_samples): the values as they were read."""
    if (folder / INPUT_FILE).is_file():
        values = read_input(folder / INPUT_FILE)
        are_the_genes = len(values) == len(genes)
    else:
        table = read_table(folder / file_name("normalized"))
        are_the_genes = table.iloc[:, 0].tolist() == genes.tolist()
        values = input_of_format_3(table.iloc[:, 1:].to_numpy(float), stored.normalization.steps)
    if not are_the_genes:
        raise ValueError(_OTHER_GENES)
    return values


def _absent_from_format_1(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables that later formats added, with nothing in them."""
    genes = tables["assignments"][["gene"]]
    return {
        "cluster_descriptions": tables["clusters"][["cluster", "size"]].assign(description=""),
        "gene_statistics": genes.assign(module=pd.Series(dtype="Int64")),
        "modules": pd.DataFrame(columns=["module", "cluster", "size", "description", "artefact"]),
        "sample_quality": pd.DataFrame(columns=["sample", "flagged", "reason"]),
    }


def _expression(
    folder: Path,
    summary: Summary,
    assignments: pd.DataFrame,
    stored: StoredFit | None,
    values: np.ndarray | None,
) -> Expression:
    """Return the input with the stored steps applied. Without `values`, all are missing."""
    given, genes = dict[str, Any](summary["input"]), pd.Index(assignments["gene"], name="gene")
    if values is None:
        values = np.full((len(genes), len(given["samples"])), np.nan)
    known = ["times", "conditions", "time_unit", "checksum", "subjects", "stages"]
    known += ["row_kind", "baseline", "zeitgeber"]
    course = TimeCourse(
        pd.DataFrame(values, genes, given["samples"]),
        annotations=assignments.iloc[:, 4:].set_axis(genes),
        source=tuple(given["files"]),
        factors=None if stored is None else stored.normalization.samples.factors,
        pooling=None if stored is None else stored.normalization.pooling,
        **{key: given[key] for key in known if key in given},
    )
    if "roles" in given:
        course = _with_sheet(course, folder / SHEET_FILE, given)
    if stored is None:
        samples = samples_of(course, np.arange(values.shape[1]), ())
        return Normalization(samples, (), from_zero=False).applied(course)
    scalings = tuple(step.name for step in stored.preparation if step.name in TRANSFORMS)
    return replace(stored.normalization.applied(course), row_transforms=scalings)


def _with_sheet(course: TimeCourse, path: Path, given: dict[str, Any]) -> TimeCourse:
    """Return the course with its table of samples, which folders keep from format 4 on."""
    if not path.is_file():
        raise ValueError(f"{path.name} is missing")
    roles = given["roles"]
    sheet = read_sheet(path, roles, course.stages is not None).set_axis(course.values.columns)
    stated = design_in(sheet, roles, course.stages)
    return replace(
        course,
        sheet=sheet,
        roles=roles,
        untimed=tuple(given["untimed"]),
        covariates=covariates_in(sheet, roles),
        replicates=stated["replicates"],
        subjects=stated["subjects"],
    )


def _prepared(expression: Expression, stored: StoredFit | None, status: pd.Series) -> Profiles:
    """Which genes were chosen is on record, so they are not tested again."""
    steps = () if stored is None else stored.preparation
    changing = (step for step in steps if not isinstance(step, Select | SetAsideFlat))
    table = Profiles.start(expression, {}).after(*changing)
    reasons = status.mask(status.isin(["clustered", "fits no cluster"]), "").to_numpy(dtype=object)
    return replace(table, rows=replace(table.rows, status=reasons), steps=steps)
