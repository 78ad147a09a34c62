"""Tables 1 to 8 as Markdown, with each of our figures beside the paper's."""

from collections.abc import Mapping

import numpy as np

from chronomix.paper.designs import DESIGNS
from chronomix.paper.estimates import INDICES, SYMBOLS, Estimates, parameters, published
from chronomix.paper.study import Replicate
from chronomix.paper.yeast import Analysis

_NAMES = {"bayes": "Bayes limit", "wong": "Wong et al. 2007, as quoted"}

# Where a converged fit does not give the paper's figures, and why.
_REMARKS = {
    1: "The paper's `wire` indices are those of a fit stopped before convergence.",
    2: "The paper's `wire-ar1` estimates are not a converged point: the objective still rises "
    "from them, while the agreement with the five phases falls. Its `kim` indices are "
    "also passed on the way. Ours are run to convergence.",
}


def error_rate_table(study: dict[int, list[Replicate]]) -> str:
    rows: dict[str, dict[str, str]] = {}
    for number, replicates in study.items():
        for name, field in _index_fields(number, replicates, "error_rate").items():
            rows.setdefault(name, {})[str(number)] = field
    return f"## Mean error rates\n\n{markdown_table('Design', rows)}"


def simulation_table(number: int, replicates: list[Replicate]) -> str:
    design = DESIGNS[number]
    variances = {name: getattr(design, name) for name in SYMBOLS}
    rows = {}
    for quantity, truths in parameters(design.weights, design.coef, **variances).items():
        for h, truth in enumerate(truths):
            fields = _bias_fields(number, replicates, quantity, h, truth)
            rows[f"{SYMBOLS.get(quantity, quantity)}, {h + 1}"] = {"True": f"{truth:g}", **fields}
    rows |= {name: _index_fields(number, replicates, index) for index, name in INDICES.items()}
    unconverged = ", ".join(
        f"{fit} {sum(not replicate[fit]['converged'] for replicate in replicates)}"
        for fit in ("wire-ar1", "kim", "variational")
    )
    return (
        f"## Table {number}\n\n"
        f"Bias (root mean squared error) and mean indices over {len(replicates):,} data sets. "
        f"Fits that did not converge: {unconverged}.\n\n"
        f"{markdown_table('Parameter, cluster', rows)}"
    )


def yeast_index_table(analysis: Analysis) -> str:
    rows = _yeast_indices(analysis.data_set.table, analysis.estimates)
    return (
        f"## Yeast data set {analysis.data_set.number}\n\n"
        f"{len(analysis.values)} genes, period 85, started from the published classes. "
        f"{_REMARKS[analysis.data_set.number]}\n\n{markdown_table('Fit', rows)}"
    )


def yeast_table(analysis: Analysis) -> str:
    rows = _yeast_parameters(analysis.data_set.table, analysis.estimates)
    return (
        f"## Table {analysis.data_set.table}\n\n"
        "σ² and θ² lie on a flat ridge, so compare the variance that they add up to.\n\n"
        f"{markdown_table('Cluster', rows)}"
    )


def _bias_fields(
    number: int, replicates: list[Replicate], quantity: str, h: int, truth: float
) -> dict[str, str]:
    fields = {}
    for fit in ("wire-ar1", "kim", "variational"):
        if quantity not in replicates[0][fit]:
            continue
        errors = np.array([replicate[fit][quantity][h] for replicate in replicates]) - truth
        fields[fit] = f"{errors.mean():z.3f} ({np.sqrt(np.mean(errors**2)):.3f})"
        if printed := published(number, fit, quantity, h + 1):
            fields[f"{fit}, paper"] = f"{printed.value} ({printed.bracket})"
    return fields


def _index_fields(number: int, replicates: list[Replicate], index: str) -> dict[str, str]:
    fields = {}
    for fit in replicates[0]:
        mean = np.mean([replicate[fit][index] for replicate in replicates])
        fields[_NAMES.get(fit, fit)] = f"{mean:.3f}"
        if printed := published(number, fit, index):
            fields[f"{fit}, paper"] = printed.value
    return fields


def _yeast_parameters(number: int, fits: dict[str, Estimates]) -> dict[str, dict[str, str]]:
    clusters = range(1, len(fits["wire-ar1"]["p"]) + 1)
    quantities = ("p", "a1", "b1", "sigma2", "theta2", "rho", "d2")
    paper = {
        quantity: [
            float(x.value) for h in clusters if (x := published(number, "wire-ar1", quantity, h))
        ]
        for quantity in quantities
    }
    sources = {"wire-ar1": fits["wire-ar1"], "paper": paper, "variational": fits["variational"]}
    rows = {}
    for h in clusters:
        for source, estimated in sources.items():
            values = {SYMBOLS.get(name, name): estimated[name][h - 1] for name in quantities}
            values["σ² + θ²/(1−ρ²)"] = values["σ²"] + values["θ²"] / (1 - values["ρ"] ** 2)
            rows[f"{h}, {source}"] = {name: f"{value:z.3f}" for name, value in values.items()}
    return rows


def _yeast_indices(number: int, fits: dict[str, Estimates]) -> dict[str, dict[str, str]]:
    rows = {}
    for fit in (*fits, "wong"):
        if fit in fits:
            rows[fit] = {name: f"{fits[fit][index]:.4f}" for index, name in INDICES.items()}
            note = "" if fits[fit]["converged"] else ", not converged"
            rows[fit]["Objective"] = f"{fits[fit]['objective']:.2f}{note}"
        printed = {name: x.value for i, name in INDICES.items() if (x := published(number, fit, i))}
        if printed:
            rows[_NAMES.get(fit, f"{fit}, paper")] = printed
    return rows


def markdown_table(corner: str, rows: Mapping[str, Mapping[str, str]]) -> str:
    """`rows` is {row: {column: field}}. Padded, so that it also reads well as plain text."""
    columns = list(dict.fromkeys(column for fields in rows.values() for column in fields))
    lines = [[corner, *columns]]
    lines += [
        [row, *(fields.get(column, "") for column in columns)] for row, fields in rows.items()
    ]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
