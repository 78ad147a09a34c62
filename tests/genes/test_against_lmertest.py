"""Against the results of lmerTest 3.1 and emmeans 1.8, which peers/mixed.R stored."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.genes.contrast_text import contrast_weights
from chronomix.genes.estimates import Sums
from chronomix.genes.model.fitted import Fitted, NoiseModel
from chronomix.genes.model.responses import Logs
from chronomix.genes.model.variances import VariancePrior, vague_prior

PEERS = Path(__file__).parent / "peers"
THEIRS = pd.read_csv(PEERS / "mixed_results.tsv", sep="\t")
SLOPES = "~ treatment * week + age + (1 + week | patient)"
NESTED = "~ treatment * C(week) + age + (1 | site/patient) + (1 | plate)"
CONTRASTS = {
    "end": "drug@12 - placebo@12",
    "change": "(drug@12 - drug@0) - (placebo@12 - placebo@0)",
}
NAMES = ["treatment:week", "age", *CONTRASTS]


@pytest.fixture(scope="module")
def fits():
    values = pd.read_csv(PEERS / "mixed_logs.tsv", sep="\t", index_col=0)
    sheet = pd.read_csv(PEERS / "mixed_samples.tsv", sep="\t", index_col=0)
    roles = {"week": "time", "treatment": "factor", "patient": "subject", "age": "measurement"}
    course = chronomix.TimeCourse.from_sheet(values, sheet.astype({"week": float}), roles)
    expression = chronomix.normalize(course, transform="none", gaps="random", covariates="none")
    return {formula: chronomix.fit_genes(expression, formula) for formula in (SLOPES, NESTED)}


@pytest.mark.parametrize("name", NAMES)
def test_without_its_priors_the_fit_is_lmertests(fits, name, monkeypatch):
    monkeypatch.setattr("chronomix.genes.model.noise_fit.WILD_ROUNDS", 0)
    monkeypatch.setattr("chronomix.genes.model.variances.CONVERGED", 1e-7)
    monkeypatch.setattr("chronomix.genes.model.variances.MOST_STEPS", 60)
    study = fits[NESTED if name in CONTRASTS else SLOPES].study
    design, prior = study.design, vague_prior(study.design.covariance)
    flat = NoiseModel(VariancePrior(study.fitted.model.prior.mean, 1e4 * prior.spread), ())
    fitted = Fitted.of_genes(design, Logs.of(study.expression.rows.log2), flat)
    if name in CONTRASTS:
        sums = Sums.of(design, [contrast_weights(CONTRASTS[name], design)])
        columns = sums.plus - sums.minus
    else:
        columns = np.eye(len(design.column_names))[design.terms[name].columns]
    theirs = THEIRS.query("name == @name")
    value, variance, df = (each[:, 0] for each in fitted.estimate(design.in_basis(columns)))
    np.testing.assert_allclose((value - theirs["estimate"]) / theirs["error"], 0, atol=0.02)
    np.testing.assert_allclose(np.sqrt(variance), theirs["error"], rtol=0.01)
    # Where a variance is 0, lmerTest takes it as known.
    ratios = (df / theirs["df"])[~theirs["singular"]]
    np.testing.assert_allclose(np.quantile(ratios, [0.1, 0.5, 0.9]), 1, atol=0.15)


@pytest.mark.parametrize("name", NAMES)
def test_with_them_estimates_and_errors_stay_near(fits, name):
    if name in CONTRASTS:
        ours = (
            fits[NESTED].contrast(CONTRASTS[name]).rename(columns={"log2_fold_change": "estimate"})
        )
    else:
        ours = fits[SLOPES].test(name)
    theirs = THEIRS.query("name == @name").reset_index()
    assert np.median(np.abs(ours["estimate"] - theirs["estimate"]) / theirs["error"]) < 0.15
    assert np.median(ours["standard_error"] / theirs["error"]) == pytest.approx(1, abs=0.07)
    assert np.corrcoef(np.log(ours["p_value"]), np.log(theirs["p"]))[0, 1] > 0.97
