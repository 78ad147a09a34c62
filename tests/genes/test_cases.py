"""The public cases of each kind of fault, on the defaults."""

import pandas as pd
import pytest

import chronomix

PLANTED = {
    "irregular_visits": ["trend", "hump", "progressor_trend"],
    "mnar_proteins": ["change", "switched_on", "switched_off", "on_last_only"],
    "batch_partial": ["pulse", "late"],
    "age_covariate": ["time"],
    "low_counts": ["change", "off_to_8", "off_to_30"],
}


@pytest.mark.filterwarnings("ignore:Many genes follow RIN")
@pytest.mark.parametrize("name", PLANTED)
def test_nine_in_ten_planted_genes_are_called_and_under_a_tenth_of_the_calls_is_false(shared, name):
    folder = shared / "data/cases" / name
    table = folder / ("intensities.tsv" if name == "mnar_proteins" else "counts.tsv")
    expression = chronomix.normalize(table, samples=folder / "samples.tsv")
    called = chronomix.differential_expression(expression)["q_time"] < 0.05
    kinds = pd.read_csv(folder / "truth.tsv", sep="\t")["kind"]
    assert called.groupby(kinds).mean()[PLANTED[name]].min() >= 0.9
    assert kinds[called].isin(PLANTED[name]).mean() >= 0.9
