"""The tables of Proteome Discoverer, Spectronaut, DIA-NN, FragPipe and MaxQuant."""

import numpy as np
import pandas as pd
import pytest

from chronomix.errors import InputError
from chronomix.io.reading import read

RUNS = ["wt_0h_r1", "wt_0h_r2", "wt_2h_r1", "wt_2h_r2"]
VALUES = 1000.5 * np.arange(1, 13).reshape(3, 4)
IDS = ["P1", "P2", "Cont_P3"]


@pytest.fixture
def saved(tmp_path):
    def saved(frame, **options):
        pd.DataFrame(frame).to_csv(tmp_path / "report.tsv", sep="\t", index=False)
        return read(tmp_path / "report.tsv", **options)

    return saved


def wide(template, values=VALUES):
    return {template.format(run, n=j + 1): values[:, j] for j, run in enumerate(RUNS)}


def long(run, protein, quantity, precursor, its_quantity):
    """Each protein's quantity stands beside each of its two precursors."""
    rows = [
        {run: name, protein: IDS[i], quantity: value, precursor: f"{k}{i}", its_quantity: value / 4}
        for j, name in enumerate(RUNS)
        for i, value in enumerate(VALUES[:, j])
        for k in "AB"
    ]
    return pd.DataFrame(rows)


def assert_proteins(course, values=VALUES):
    np.testing.assert_array_equal(course.values, values)
    assert (list(course.values.index), list(course.times)) == (IDS, [0, 0, 2, 2])
    assert (course.value_kind, course.row_kind) == ("intensities", "protein")
    assert list(course.excluded) == ["", "", "contaminant"]


@pytest.mark.parametrize(
    "template",
    [
        "Abundances (Normalized): F{n}: Sample, {}",
        "Abundances (Normalized): F1: 12{n}N, Sample, {}",
        "Abundances Normalized F{n} Sample {}",
    ],
)
def test_proteome_discoverer_gives_accessions_and_its_normalised_abundances(saved, template):
    front = {"Checked": "False", "Accession": IDS, "# PSMs": [5, 6, 7]}
    others = wide("Abundance: F{n}: Sample", 2 * VALUES) | wide("Abundances Count: F{n}: Sample")
    assert_proteins(saved(front | others | wide(template)))
    raw = saved(front | others | wide(template), layer="Abundance")
    np.testing.assert_array_equal(raw.values, 2 * VALUES)
    assert raw.times is None


def test_spectronauts_pivot_has_gaps_where_it_says_filtered(saved):
    fields = VALUES.astype(object)
    fields[1, 2] = "Filtered"
    counted = wide("[{n}] {}.raw.PG.NrOfPrecursorsIdentified", np.ones((3, 4)))
    course = saved({"PG.ProteinGroups": IDS} | counted | wide("[{n}] {}.raw.PG.Quantity", fields))
    assert_proteins(course, np.where(fields == "Filtered", np.nan, VALUES))


@pytest.mark.parametrize(
    ("names", "q_value"),
    [
        ("Run Protein.Group PG.MaxLFQ Precursor.Id Precursor.Normalised", "Q.Value"),
        ("R.FileName PG.ProteinGroups PG.Quantity EG.PrecursorId FG.Quantity", "EG.Qvalue"),
    ],
)
def test_a_long_report_gives_proteins_or_precursors_at_one_percent(saved, names, q_value):
    report = long(*names.split()).assign(**{"Genes": "g", "Protein.Names": "n", q_value: 0.001})
    assert_proteins(saved(report))
    assert_proteins(read(report))
    # One doubtful precursor leaves its protein, and two don't.
    report.loc[[0, 2, 3], q_value] = 0.04
    assert_proteins(saved(report), np.where(VALUES[1, 0] == VALUES, np.nan, VALUES))
    precursors = saved(report, layer=names.split()[-1], ignore="wt_0h_r1")
    np.testing.assert_array_equal(precursors.values, np.repeat(VALUES[:, 1:] / 4, 2, axis=0))
    assert precursors.row_kind == "precursor"


def test_spectronauts_conditions_give_the_design_and_runs_of_one_name_are_refused(saved):
    report = long("R.Condition", "PG.ProteinGroups", "PG.Quantity", "EG.PrecursorId", "FG.Quantity")
    report["R.FileName"] = report["R.Condition"].map(dict(zip(RUNS, "abcd", strict=True)))
    report["R.Condition"] = report["R.Condition"].str[3:5]
    assert_proteins(saved(report))
    with pytest.raises(InputError, match=r"line 2: P1 has different values of PG\.Quantity in a"):
        saved(report.replace({"R.FileName": {"b": "a"}}))


def test_fragpipe_keeps_a_sites_index_and_tells_references_and_ratios(saved):
    sites = ["P1_S10", "P1_S12", "P2_T3"]
    front = {"Index": sites, "Protein": "x", "Protein ID": "P1", "Best Localization Probability": 1}
    course = saved(front | wide("{} Intensity"))
    assert (list(course.values.index), course.row_kind) == (sites, "site")
    for reference, values, kind in (
        (2e7, VALUES / 5000, "intensities"),
        (24, VALUES / 500, "logs"),
    ):
        front = {"Index": IDS, "ReferenceIntensity": reference}
        course = saved(front | wide("{}", values) | {"RefInt_pool1": reference})
        assert (list(course.values), course.value_kind) == (RUNS, kind)


def test_the_multiplicities_of_maxquants_sites_are_no_samples(saved):
    front = {"Proteins": IDS, "Positions within proteins": 5, "Intensity___1": 9e3}
    course = saved(front | wide("Intensity {}") | wide("Intensity {}___1"))
    np.testing.assert_array_equal(course.values, VALUES)
