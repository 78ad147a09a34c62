from itertools import product

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.genes.factors import _amount

SHEET = pd.DataFrame(
    product(["WT", "KO"], ["drug", "mock"], [1, 2, 4], [1, 2, 3]),
    columns=["genotype", "treatment", "time", "replicate"],
).assign(sample=lambda sheet: [f"s{i}" for i in sheet.index])
CODES = {
    "genotype": np.where(SHEET["genotype"] == "WT", 1, -1),
    "treatment": np.where(SHEET["treatment"] == "drug", 1, -1),
    "time": np.log2(SHEET["time"].to_numpy()) - 1,
}
TERMS = ["genotype", "treatment", "genotype:treatment"]
TERMS += [f"{term}:time" for term in TERMS]
pytestmark = pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")


def fit(effects, sheet=SHEET, **options):
    """Each of the `effects` is in 40 genes, and 400 have none."""
    values = np.random.default_rng(0).normal(8, 0.3, (40 * len(effects) + 400, len(sheet)))
    values[: 40 * len(effects)] += np.repeat(effects, 40, axis=0) * np.resize(
        [1, -1], (40 * len(effects), 1)
    )
    table = pd.DataFrame(values, [f"g{i}" for i in range(len(values))], sheet["sample"].tolist())
    return chronomix.cluster(table, 2, samples=sheet, n_init=1, **options)


def pure(term):
    return 0.6 * np.prod([CODES[name] for name in term.split(":")], axis=0)


def shares(result, term):
    """Of each 40 genes, those that are called."""
    called = result.factor_tests.query("term == @term")["q_value"].to_numpy() < 0.05
    return called.reshape(-1, 40).mean(axis=1)


@pytest.fixture(scope="module")
def result():
    return fit([pure(term) for term in TERMS])


def test_each_term_finds_its_own_genes_and_no_others(result):
    assert result.factor_tests["term"].unique().tolist() == TERMS
    for place, term in enumerate(TERMS):
        assert shares(result, term)[place] > 0.95
        assert np.delete(shares(result, term), place).mean() < 0.015


def test_a_level_sets_each_genotype_against_its_own_mock(result):
    named = fit([pure(term) for term in TERMS], reference="mock")
    pd.testing.assert_frame_equal(named.contrasts, result.contrasts)
    between = named.contrasts.query("condition != versus_condition")
    pairs = set(zip(between["condition"], between["versus_condition"], strict=True))
    assert pairs == {("WT_drug", "WT_mock"), ("KO_drug", "KO_mock")}
    # What differs between the genotypes alone is no difference from the reference.
    assert np.mean(named.labels[:40] >= 0) < 0.2 < 0.9 < np.mean(result.labels[:40] >= 0)


def test_a_guessed_reference_changes_no_cluster(result):
    renamed = fit([pure(term) for term in TERMS], SHEET.replace({"mock": "other", "WT": "XX"}))
    assert len(set(zip(renamed.labels, result.labels, strict=True))) == len(set(result.labels))


def test_any_term_selects_genes_and_an_unknown_one_lists_them():
    effects = [pure("genotype"), pure("genotype:treatment")]
    found = fit(effects, select="genotype:treatment")
    assert np.mean(found.labels[40:80] >= 0) > 0.9
    assert np.sum(found.labels >= 0) < 48
    with pytest.raises(chronomix.InputError, match="genotype:treatment:time"):
        fit(effects, select="strain")


def test_a_term_that_the_design_lacks_is_named_and_left_out():
    kept = (SHEET["genotype"] == "WT") | (SHEET["treatment"] == "drug")
    found = fit([pure("genotype")[kept]], SHEET[kept])
    assert not found.factor_tests["term"].str.startswith("genotype:treatment").any()
    assert "left out: genotype:treatment, genotype:treatment:time" in " ".join(
        found.summary["notes"]
    )


def test_doses_are_put_in_order_across_units():
    doses = ["1 uM", "vehicle", "10 nM", "100 nM"]
    sheet = SHEET[["sample", "time", "replicate"]].assign(dose=np.repeat(doses, 9))
    found = fit(np.repeat([[1.5, 0, 0.5, 1], [0, 0, 1, 1]], 9, axis=1), sheet)
    assert shares(found, "dose")[:2].min() > 0.95
    assert shares(found, "dose trend")[0] > 0.95
    assert shares(found, "dose trend")[1] < 0.1


@pytest.mark.parametrize("spelled", ["0.5", "5E-01", "0,5", "０.５"])
def test_a_dose_is_the_same_however_it_is_spelled(spelled):
    assert _amount(f"{spelled} mM") == (0.0005, "M")


def test_both_tables_are_saved_and_loaded(result, tmp_path):
    result.save(tmp_path)
    loaded = chronomix.load(tmp_path)
    for name in ("contrasts", "factor_tests"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_dtype=False
        )
