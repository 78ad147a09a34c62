"""What earlier releases stored, brought up to the present format."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.rows import Step
from chronomix.genes.hypotheses import QUESTIONS
from chronomix.mixture.model.directions import removed_directions
from chronomix.mixture.summaries.agreement import by_occurrence
from chronomix.numerics.arrays import Array
from chronomix.preprocessing.kinds import ROW_TRANSFORMS
from chronomix.preprocessing.steps import Counts, Log, ZscoreColumns

Record = dict[str, Any]

FORMAT_VERSION = 4


def upgraded(record: Record) -> Record:
    for migrate in (_from_1, _from_2, _from_3)[record["format_version"] - 1 :]:
        record = migrate(record)
    return record


def _from_1(record: Record) -> Record:
    """Format 1 has no modules and no tests, and keeps the flat test's noise beside its cut-off.

    It lists the directions that were fitted, where format 2 lists the few that were not.
    """
    steps = [dict(step) for step in record["transforms"]]
    for step in steps:
        if step["name"] == "flat" and (test := step["test"]) is not None:
            noise = {key: test[key] for key in ("levels", "log_variances", "prior_df")}
            limits = {key: test[key] for key in ("p_value", "max_spread")}
            step["test"] = {"test": {"within": {"noise": noise}}, "by_arm": True, **limits}
    later = [step["name"] in ("flat", *ROW_TRANSFORMS) for step in steps]
    steps.insert([*later, True].index(True), {"name": "tests"})
    model = dict(record["model"])
    basis = model.pop("basis")
    model["removed"] = [] if basis is None else removed_directions(np.array(basis, dtype=float)).T
    return record | {"transforms": steps, "model": model, "modules": None}


def _from_2(record: Record) -> Record:
    """Format 2 has one list of steps, with the tests in it between normalising and choosing."""
    steps = record["transforms"]
    place = [step["name"] for step in steps].index("tests")
    place -= place > 0 and steps[place - 1]["name"] == "covariates"
    (tests,) = (step for step in steps if step["name"] == "tests")
    rhythm, counts = tests.get("rhythm"), next((s for s in steps if s["name"] == "counts"), None)
    for step in steps:
        if step["name"] == "flat" and step["test"] and step["test"].get("weighted"):
            step["test"]["counts"] = counts
    return record | {
        "transforms": steps[:place],
        "from_zero": tests.get("from_zero", False),
        "dropout": None,
        "format2_tests": {"tests": {name: tests[name] for name in QUESTIONS if tests.get(name)}},
        "rhythms": rhythm and rhythm | {"control": tests["control"]},
        "preparation": [step for step in steps[place:] if step is not tests],
    }


def _from_3(record: Record) -> Record:
    """Format 3 has the tests of an earlier model of the gene. For its folder, see below."""
    return {"format3_tests" if key == "tests" else key: entry for key, entry in record.items()}


def input_of_format_3(normalized: Array, steps: tuple[Step, ...]) -> Array:
    """Return the values as they were read, by undoing the steps that led to normalized.tsv.gz."""
    values = normalized
    for step in reversed(steps):
        if isinstance(step, ZscoreColumns):
            values = values / step.spreads.mean() * step.spreads + step.means
        elif isinstance(step, Log):
            values = np.maximum(2**values - step.offset, 0)
        elif isinstance(step, Counts):
            values = values if step.dispersion is None else 2**values - step.offset
            values = values * step.size_factors
            is_whole = np.isclose(values, values.round(), 1e-6, 1e-4)
            values = np.where(is_whole, values.round() + 0.0, values)
    return values


def timing_of_format_3(timing: pd.DataFrame, genes: pd.DataFrame) -> pd.DataFrame:
    """Return timing.tsv with the column `row`. genes: gene_statistics.tsv.

    Where only some rows of a repeated ID were timed, they are taken to be those that change most
    surely. A gene that `genes` lacks gets the row 0.
    """
    ids, rows = genes.sort_values("p_time", kind="stable")["gene"], pd.Series(0, timing.index)
    for _, timed in timing.groupby("condition")["gene"]:
        chosen = ids[ids.groupby(ids).cumcount() < ids.map(timed.value_counts())].sort_index()
        numbers = pd.Series(chosen.index + 1, by_occurrence(pd.Index(chosen)))
        rows[timed.index] = numbers.reindex(by_occurrence(pd.Index(timed)), fill_value=0).to_numpy()
    return timing.assign(row=rows)


def with_parts(page: bytes, parts: dict[str, str]) -> bytes:
    """Return a report of format 1 or 2 with new parts on gene sets, between the marks it has.

    Its folder lacks the values to write it anew, and it is the only copy of them.
    """
    for name, html in parts.items():
        start, end = (f"<!--{side}enrichment_{name}-->".encode() for side in ("", "/"))
        if start in page and end in page:
            page = page.partition(start)[0] + start + html.encode() + end + page.partition(end)[2]
    return page
