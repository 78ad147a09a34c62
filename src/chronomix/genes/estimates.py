"""Contrasts of the fitted genes: each estimate with the error and the p-value that belong to it.

Shapes: n genes that can be tested, c contrasts, x columns of the formula, m cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from chronomix.errors import InputError
from chronomix.genes.contrast_text import Weights
from chronomix.genes.model.design import Design
from chronomix.genes.model.fitted import Estimate
from chronomix.genes.model.responses import Counts
from chronomix.genes.study import LearntTest, Study
from chronomix.numerics.arrays import Array, dots
from chronomix.numerics.regression import by_rows

# One value is far more often wild than a mean is, so its test has tails as heavy as this.
LONE_DF = 6
# The degrees of freedom that stand for a normal law.
_NORMAL = 1e6


class Sums(NamedTuple):
    """plus, minus: (c, x), the two sides of each contrast, as sums of the formula's coefficients.

    cells: (c, m), the same as weights of the cells, as far as it lies on them.
    is_pair: (c,), whether each side is a level, so that the contrast is a plain fold change.
    """

    plus: Array
    minus: Array
    cells: Array
    is_pair: Array

    @classmethod
    def of(cls, design: Design, contrasts: list[Weights]) -> "Sums":
        places = list(dict.fromkeys(place for weights in contrasts for place in weights))
        weights = np.array([[each.get(place, 0.0) for place in places] for each in contrasts])
        cells = np.array([design.cells.at(*place) for place in places])
        columns = cells @ design.cell_columns
        if design.is_curve and (between := np.flatnonzero(cells.max(axis=1) < 1)).size:
            arms, times = map(np.array, zip(*(places[i] for i in between), strict=True))
            columns[between], cells[between] = design.columns_at(arms, times), 0
        sides = np.maximum(weights, 0), np.maximum(-weights, 0)
        is_pair = np.isclose(np.sum(sides, axis=2), 1).all(axis=0)
        return cls(sides[0] @ columns, sides[1] @ columns, weights @ cells, is_pair)

    @classmethod
    def of_columns(cls, design: Design, columns: Array) -> "Sums":
        """columns: (c, x), sums of the coefficients that are no comparison of cells."""
        no_cells = np.zeros((len(columns), len(design.cells)))
        return cls(columns, 0 * columns, no_cells, np.zeros(len(columns), dtype=bool))

    def require_measured(self, design: Design, what: str) -> None:
        columns = self.plus - self.minus
        if design.unmeasured(columns).any():
            raise InputError(
                f"The model {design.formula} can't estimate the {what}: another of its terms tells "
                "the same samples apart. For subjects or batches, write that as (1 | name)."
            )
        if np.abs(design.in_basis(columns)).max() < 1e-10:
            raise InputError(f"In the model {design.formula}, the {what} is zero for every gene.")


class Tested(NamedTuple):
    """Each is (n, c). The estimate ± 1.96 errors is a 95% interval."""

    estimate: Array
    error: Array
    p: Array


def tested(
    study: Study, sums: Sums, threshold: float = 0.0, holding: LearntTest | None = None
) -> Tested:
    """threshold: the test is for a change beyond this, either way (McCarthy and Smyth 2009).

    holding: a test that spans the sums, if those of time and condition don't.
    """
    design, columns = study.design, sums.plus - sums.minus
    rows = design.in_basis(columns)
    found = study.fitted.estimate(rows, sums.cells)
    found = _with_shared_noise(study, rows, found, [holding] if holding else study.sharing_tests())
    if isinstance(study.fitted.response, Counts):
        found = found._replace(variance=found.variance * _for_few_reads(study, sums))
    found = _with_lone_and_absent(study, sums, found)
    is_open = design.unmeasured(columns).any(axis=1) | (dots(rows, rows) < 1e-20)
    value, variance, df = (np.where(is_open, np.nan, each) for each in found)
    scale, size = np.sqrt(np.maximum(variance, 1e-300)), np.abs(value)
    p = by_rows(stdtr, df, (threshold - size) / scale)
    p += by_rows(stdtr, df, -(threshold + size) / scale) if threshold else p
    # The standard deviation of Student's t, so that ± 1.96 of it holds 95% at any df.
    return Tested(value, scale * np.sqrt(df / np.maximum(df - 2, df / 9)), p)


def _with_shared_noise(
    study: Study, rows: Array, found: Estimate, tests: list[LearntTest]
) -> Estimate:
    """Return errors that know how much of the noise that genes share lies in each estimate.

    A gene's residuals predict that, as the test that holds the contrast has learnt. The estimate
    stays what the samples show, so its error is what is predicted and what is left, together.
    """
    noise, is_open = study.fitted.noise, np.ones(len(rows), dtype=bool)
    _, variance, df = found
    for learnt in tests:
        mixes = rows @ np.linalg.pinv(learnt.asked.rows)
        is_held = np.abs(mixes @ learnt.asked.rows - rows).max(axis=1) < 1e-8
        held = np.flatnonzero(is_open & is_held & mixes.any(axis=1))
        is_open[held] = False
        directions = (mixes[held] / np.linalg.norm(mixes[held], axis=1, keepdims=True)).T
        weights = study.fitted.typical.sample_weights(directions.T @ learnt.asked.rows)
        for place, shared in enumerate(learnt.test.shared):
            if shared is None:
                continue
            genes, scores = noise.sharing(place)
            own, (evened, evened_df) = (
                np.ix_(genes, held),
                (part[genes, None] for part in noise.evened),
            )
            unit = variance[own] / noise.plain.value[genes, None]
            predicted = np.sqrt(unit) * (
                scores @ shared.predicts @ directions - noise.fills[genes] @ weights.T
            )
            left = np.sum(directions * (shared.covariance @ directions), axis=0)
            variance[own] = unit * left * evened + predicted**2
            df[own] = 1 / (1 / df[own] - 1 / noise.plain.df[genes, None] + 1 / evened_df)
    return found


def _for_few_reads(study: Study, sums: Sums) -> Array:
    """(n, c): factors for the variances of fold changes of counts.

    A level with no reads is vague only downwards, so that its error on the log scale would hide
    any change. The error is therefore that of the stretch between the two levels.
    """
    fitted, response = study.fitted, study.fitted.response
    assert isinstance(response, Counts)
    factors = np.ones((len(fitted), len(sums.plus)))
    plus, minus = (study.design.in_basis(side[sums.is_pair]) for side in (sums.plus, sums.minus))
    one, other = fitted.values(plus), fitted.values(minus)
    change, whole = fitted.sums(plus - minus)
    sizes, unit = (dots(plus, plus), dots(minus, minus)), response.unit[:, None]
    at_ends = (sizes[0] * response.log_noise(one) + sizes[1] * response.log_noise(other)) * unit**2
    apart = response.stabilised(one) - response.stabilised(other)
    is_apart = np.abs(apart) > 1e-6
    between = (change / np.where(is_apart, apart, 1)) ** 2 * (sizes[0] + sizes[1])
    rest = np.maximum(whole - at_ends, 0)
    factors[:, sums.is_pair] = np.where(is_apart, (between + rest) / (at_ends + rest), 1)
    return factors


def _with_lone_and_absent(study: Study, sums: Sums, found: Estimate) -> Estimate:
    """Mend the fold changes of which one side is a single value, or is absent because it is low."""
    design, expression = study.design, study.expression
    value, variance, df = found
    seen, log2 = np.isfinite(study.fitted.response.values), expression.rows.log2
    is_simple = sums.is_pair & (np.count_nonzero(sums.cells, axis=1) == 2) & (not design.is_curve)
    for column in np.flatnonzero(is_simple):
        pair = sums.cells[column].argmax(), sums.cells[column].argmin()
        for sign, cell, other in ((1, *pair), (-1, *pair[::-1])):
            members = design.cell_members[cell]
            if design.samples.order is None:
                is_lone = seen[:, members].sum(axis=1) == 1
                df[is_lone, column] = np.minimum(df[is_lone, column], LONE_DF)
            if study.absent is None or expression.dropout is None:
                continue
            is_absent, level = np.isfinite(study.absent[0]), study.levels[0]
            is_odd = is_absent[:, cell] & ~is_absent[:, other] & np.isfinite(level[:, other])
            genes = np.flatnonzero(is_odd)
            own = log2[expression.testable][genes], level[genes, other], members, design.samples
            chance = np.clip(expression.dropout.chance_of_absence(*own), 1e-300, 0.99)
            value[genes, column] = change = sign * (level[genes, cell] - level[genes, other])
            variance[genes, column], df[genes, column] = (change / ndtri(chance / 2)) ** 2, _NORMAL
    return found
